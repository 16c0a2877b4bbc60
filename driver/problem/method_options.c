// Starts from the problem's own options. Each word of the method takes out those of its subject, and sets its
// own.
#include "driver/problem/method_options.h"

#include <string.h>

static void forget(json_t *options, const char *prefix) {
  const char *name;
  json_t *value;
  void *next;
  json_object_foreach_safe(options, next, name, value) {
    if (strncmp(name, prefix, strlen(prefix)) == 0) json_object_del(options, name);
  }
}

static void set_word(json_t *options, const char *name, const char *word) {
  json_object_set_new(options, name, json_sprintf("\"%s\"", word));
}

static void set_count(json_t *options, const char *name, int count) {
  json_object_set_new(options, name, json_sprintf("%d", count));
}

static void switch_on(json_t *options, const char *name) {
  json_object_set_new(options, name, json_string("true"));
}

static void set_geometric_smoother(json_t *options, Step sweep) {
  Smoother smoother = sweep.smoother;
  Text weight = {0};
  text_append_number(&weight, sweep.weight);
  json_object_set_new(options, "solver_smoother_damping", json_string(weight.data));
  text_free(&weight);

  if (smoother.order == ORDER_ZEBRA)
    set_word(options, "solver_smoother_lines", axes_name(smoother.line_axes));
  if (smoother.is_red_black) set_word(options, "solver_smoother_coloring", "red-black");
  if (smoother.order == ORDER_COLOURS) set_word(options, "solver_smoother_coloring", "auto");
  if (smoother.order == ORDER_PUBLISHED && !smoother.is_red_black)
    switch_on(options, "solver_smoother_jacobiType");
  if (smoother.is_decoupled) switch_on(options, "solver_smoother_decoupled");
  if (smoother.is_picard) set_word(options, "solver_smoother_nonlinear", "Picard");
  if (smoother.newton_steps > 1) set_count(options, "solver_smoother_newtonSteps", smoother.newton_steps);
}

static void set_cycle(json_t *options, ClassicalCycle cycle) {
  static const char *const SHAPES[] = {[SHAPE_V] = "V", [SHAPE_F] = "F", [SHAPE_W] = "W"};
  Smoother smoother = cycle.sweep.smoother;
  forget(options, "solver_smoother_");
  set_word(options, "solver_cycle", SHAPES[cycle.shape]);
  set_count(options, "solver_smoother_numPre", cycle.pre);
  set_count(options, "solver_smoother_numPost", cycle.post);
  if (smoother.order == ORDER_EXACT)
    set_word(options, "solver_smoother_lines", smoother.line_axes ? axes_name(smoother.line_axes) : "None");
  else
    set_geometric_smoother(options, cycle.sweep);
}

static void set_hierarchy(json_t *options, int hierarchy) {
  static const char *const GEOMETRIC_ONLY[] = {"solver_cgs",         "solver_useFMG", "solver_fmg_",
                                               "solver_smoother_",   "solver_cycle",  "solver_precision",
                                               "solver_doubleLevels"};
  if (hierarchy == HIERARCHY_AUTOMATIC) json_object_clear(options);
  if (hierarchy == HIERARCHY_GEOMETRIC) set_word(options, "solver_hierarchy", "Geometric");
  if (hierarchy != HIERARCHY_ALGEBRAIC) return;

  for (int i = 0; i < COUNT_OF(GEOMETRIC_ONLY); i++) forget(options, GEOMETRIC_ONLY[i]);
  set_word(options, "solver_hierarchy", "Algebraic");
}

// Steps that hold a start decide for themselves whether it is full multigrid.
static void set_start(json_t *options, const Cycle *cycle) {
  int cycles = cycle->method.fmg - FMG_NONE;
  if (cycle_first_repeated(cycle)) cycles = !cycle_lifts(cycle) ? 0 : cycles > 1 ? cycles : 1;
  if (cycles < 0) return;

  forget(options, "solver_useFMG");
  forget(options, "solver_fmg_numCycles");
  if (cycles) switch_on(options, "solver_useFMG");
  if (cycles > 1) set_count(options, "solver_fmg_numCycles", cycles);
}

static void set_coarsenings(json_t *options, const Method *method) {
  Text steps = {0};
  size_t used = 0;
  for (int i = 0; i < CHOOSING_LEVELS; i++) {
    text_printf(&steps, "%s%s", i ? "," : "", axes_name(method->levels[i].halved_axes));
    if (method->levels[i].halved_axes) used = steps.length;
  }
  if (used)
    json_object_set_new(options, "domain_firstCoarsenings", json_sprintf("\"%.*s\"", (int)used, steps.data));
  text_free(&steps);
}

json_t *options_in_force(const Problem *problem, const Cycle *cycle) {
  static const char *const OUTER_METHODS[] = {"", "None", "CG", "BiCGStab", "FGMRES"};
  static const char *const PRECISIONS[] = {"", "double", "mixed", "coarse"};
  const Method *method = &cycle->method;
  json_t *options = json_copy(problem->method_options);
  set_hierarchy(options, method->hierarchy);
  if (cycle_of_options(cycle).shape) set_cycle(options, cycle_of_options(cycle));
  set_start(options, cycle);
  if (method->krylov) set_word(options, "solver_outer", OUTER_METHODS[method->krylov]);

  if (method->precision) {
    forget(options, "solver_doubleLevels");
    set_word(options, "solver_precision", PRECISIONS[method->precision]);
  }
  if (method->double_levels > 1) set_count(options, "solver_doubleLevels", method->double_levels);
  set_coarsenings(options, method);
  return options;
}

// The variables of the smoother: the unknowns that are solved for together, the colours, and the sweeps.
#include "lang/generate/variables.h"

#include "lang/syntax/print.h"

#include <string.h>

// In the order of the choices in options.c.
enum { RED_BLACK = 1, AUTOMATIC_COLORING = 7 };

// The unknowns and equations, as colorOf takes them.
static const char *coupling_of(const Generator *generator) {
  const char *coupling = "";
  for (int i = 0; i < generator->problem.unknowns.count; i++) {
    const char *name = generator->problem.unknowns.items[i].name;
    coupling = arena_printf(generator->expansion.arena, "%s%sgen_x_%s, gen_eq_%s", coupling, i ? ", " : "",
                            name, name);
  }
  return coupling;
}

static void set_colors(Generator *generator) {
  static const struct {
    int dimensions, period;
  } schemes[] = {{0, 0}, {0, 2}, {1, 3}, {2, 2}, {3, 2}, {2, 3}, {3, 3}, {0, 0}};
  static const char *const parities[] = {"i0", "i0 + i1", "i0 + i1 + i2"};
  const char *name = "solver_smoother_coloring";
  int dimensions = generator->knowledge->domain.dimensions;
  int scheme = generator->chooses_smoother ? AUTOMATIC_COLORING : option_choice(generator, name);
  if (schemes[scheme].dimensions && schemes[scheme].dimensions != dimensions)
    report_error(generator->diagnostics, place_of_option(generator, name),
                 "the colouring \"%s\" is for %dD, not %dD", option_of(generator, name)->text,
                 schemes[scheme].dimensions, dimensions);
  Text colors = {0};
  const char *coupling = coupling_of(generator);
  if (scheme == AUTOMATIC_COLORING)
    text_printf(&colors, "colorOf(%s) %% colorCount(%s),", coupling, coupling);
  if (scheme == RED_BLACK) text_printf(&colors, "(%s) %% 2,", parities[dimensions - 1]);
  for (int axis = 0; axis < schemes[scheme].dimensions; axis++)
    text_printf(&colors, "i%d %% %d, ", axis, schemes[scheme].period);
  set_text(generator, "colors", text_string(&colors));
  set_text(generator, "coupling", coupling);
  text_free(&colors);
}

static void set_clauses(Generator *generator) {
  Text clauses = {0};
  int steps = (int)option_of(generator, "solver_smoother_newtonSteps")->number;
  if (option_is_on(generator, "solver_smoother_jacobiType")) text_append(&clauses, " with jacobi");
  if (option_is_on(generator, "solver_smoother_decoupled")) text_append(&clauses, " with decoupled");
  if (option_choice(generator, "solver_smoother_nonlinear")) text_append(&clauses, " with picard");
  if (steps > 1) text_printf(&clauses, " with newton %d", steps);
  set_text(generator, "clauses", text_string(&clauses));
  text_free(&clauses);
}

static void need_unknown(Generator *generator, const Expr *name) {
  Suggestion suggestion = {.wanted = name->name};
  for (int i = 0; i < generator->problem.unknowns.count; i++) {
    if (strcmp(generator->problem.unknowns.items[i].name, name->name) == 0) return;
    suggestion_consider(&suggestion, generator->problem.unknowns.items[i].name);
  }
  report_error(generator->diagnostics, name->at, "'%s' is not an unknown of this solver%s", name->name,
               suggestion_text(&suggestion));
}

static const Binding *sweep_of(Generator *generator, const SmootherStage *stage) {
  Arena *arena = generator->expansion.arena;
  ExprList unknowns = stage->unknowns.count ? stage->unknowns : generator->solver->solver->unknowns;
  const Expr *base = stage->loop_base ? stage->loop_base : unknowns.items[0];
  need_unknown(generator, base);
  Text entries = {0};
  for (int i = 0; i < unknowns.count; i++) {
    need_unknown(generator, unknowns.items[i]);
    for (int side = 0; side < 2; side++) {
      text_append(&entries, side ? " => gen_eq_" : " gen_x_");
      print_expression(
          &entries, &(Expr){EXPR_NAME, .name = unknowns.items[i]->name, .offset = unknowns.items[i]->offset});
    }
  }
  const Binding *row = bind_variable(arena, NULL, "entries", arena_strdup(arena, text_string(&entries)));
  text_free(&entries);
  return bind_variable(arena, row, "base", base->name);
}

// The default is V(2,2). Red-black takes the factor that suits Poisson's equation in each dimension. For more
// colours the best is from 1 (finite elements) to 1.3 (elasticity, fourth order), and one between serves all.
// Waves and nonlinear terms bear no over-relaxation.
static void set_sweeps(Generator *generator) {
  static const double red_black_relaxation[AXES] = {1, 1.15, 1.25}, other_relaxation = 1.12;
  static const char *const named[][2] = {{"before", "solver_smoother_numPre"},
                                         {"after", "solver_smoother_numPost"},
                                         {"relaxation", "solver_smoother_damping"}};
  set_flag(generator, "falls_back", generator->chooses_smoother);
  for (int i = 0; i < COUNT_OF(named); i++)
    set_number(generator, named[i][0], option_of(generator, named[i][1])->number);
  if (!generator->chooses_smoother) return;

  const Problem *problem = &generator->problem;
  bool is_gentle = problem->is_nonlinear || problem->is_complex;
  int last_axis = generator->knowledge->domain.dimensions - 1;
  set_number(generator, "before", 2);
  set_number(generator, "after", 2);
  set_text(generator, "relaxation", "gen_relaxation");
  set_number(generator, "red_black_relaxation", is_gentle ? 1 : red_black_relaxation[last_axis]);
  set_number(generator, "other_relaxation", is_gentle ? 1 : other_relaxation);
}

void set_smoother(Generator *generator) {
  const SolverRequest *request = generator->solver->solver;
  Table *sweeps = add_table(generator, "sweep");
  for (int i = 0; i < request->stages.count; i++)
    PUSH(generator->expansion.arena, *sweeps, sweep_of(generator, &request->stages.items[i]));
  if (!sweeps->count) PUSH(generator->expansion.arena, *sweeps, sweep_of(generator, &(SmootherStage){0}));
  set_colors(generator);
  set_clauses(generator);
  set_sweeps(generator);
  set_flag(generator, "smooths_before", option_is_on(generator, "solver_smoother_numPre"));
  set_flag(generator, "smooths_after", option_is_on(generator, "solver_smoother_numPost"));
}

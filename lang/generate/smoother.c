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
  if (scheme == AUTOMATIC_COLORING && generator->problem.mixes_centrings) scheme = RED_BLACK;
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

// ExaStencils' smoothers take ghost cells for data.
static bool sees_walls(const Generator *generator) {
  const Domain *domain = &generator->knowledge->domain;
  bool is_periodic = domain->periodic[0] || domain->periodic[1] || domain->periodic[2];
  if (is_periodic && domain->coarsened_axes == COARSEN_NARROWEST_AXES && !is_exaslang(generator)) return true;

  for (int i = 0; i < generator->problem.unknowns.count && !is_exaslang(generator); i++) {
    const Unknown *unknown = &generator->problem.unknowns.items[i];
    if (unknown->held_sides & generator->problem.sides & ~sides_with_nodes(unknown)) return true;
    if (unknown->open_sides && option_is_on(generator, "solver_boundaryWeights")) return true;
  }
  return false;
}

static void set_clauses(Generator *generator) {
  Text clauses = {0};
  int steps = (int)option_of(generator, "solver_smoother_newtonSteps")->number;
  if (option_is_on(generator, "solver_smoother_jacobiType")) text_append(&clauses, " with jacobi");
  if (option_is_on(generator, "solver_smoother_decoupled")) text_append(&clauses, " with decoupled");
  if (option_choice(generator, "solver_smoother_nonlinear")) text_append(&clauses, " with picard");
  if (sees_walls(generator)) text_append(&clauses, " with walls");
  if (steps > 1) text_printf(&clauses, " with newton %d", steps);
  set_text(generator, "clauses", text_string(&clauses));

  // Cells of one colour read each other's faces. If they read the old values, they can be done side by side.
  bool colours_meet = generator->problem.mixes_centrings && !is_exaslang(generator);
  bool is_jacobi = option_is_on(generator, "solver_smoother_jacobiType");
  set_text(generator, "color_clause", colours_meet && !is_jacobi ? " with jacobi" : "");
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

// The first unknown in cells, if the unknowns differ in centring. Else the first of all.
static int base_of(const Generator *generator) {
  const SolverProblem *problem = &generator->problem;
  for (int i = 0; i < problem->unknowns.count && problem->mixes_centrings; i++)
    if (problem->unknowns.items[i].centring == domain_all_axes(&generator->knowledge->domain)) return i;
  return 0;
}

// All the unknowns of a point. Those of a cell include its upper faces, which makes Vanka's smoother.
static ExprList block_of(const Generator *generator) {
  Arena *arena = generator->expansion.arena;
  const SolverProblem *problem = &generator->problem;
  int dimensions = generator->knowledge->domain.dimensions;
  ExprList block = {0};
  for (int i = 0; i < problem->unknowns.count; i++) {
    unsigned across =
        problem->unknowns.items[base_of(generator)].centring & ~problem->unknowns.items[i].centring;
    for (unsigned corner = 0; corner <= across; corner++) {
      if (corner & ~across) continue;
      Offset offset = {.count = dimensions};
      for (int axis = 0; axis < AXES; axis++) offset.values[axis] = (int)(corner >> axis & 1);
      Expr name = *generator->solver->solver->unknowns.items[i];
      name.offset = corner ? arena_copy(arena, &offset, sizeof offset) : NULL;
      PUSH(arena, block, arena_copy(arena, &name, sizeof name));
    }
  }
  return block;
}

static const Binding *sweep_of(Generator *generator, const SmootherStage *stage) {
  Arena *arena = generator->expansion.arena;
  ExprList unknowns = stage->unknowns.count ? stage->unknowns : block_of(generator);
  const Expr *base = stage->loop_base        ? stage->loop_base
                     : stage->unknowns.count ? unknowns.items[0]
                                             : generator->solver->solver->unknowns.items[base_of(generator)];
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

LocalSolveText describe_local_solve(Generator *generator) {
  const Binding *base = sweep_of(generator, &(SmootherStage){0});
  return (LocalSolveText){.base = base->value,
                          .entries = base->next->value,
                          .coupling = coupling_of(generator),
                          .sees_walls = sees_walls(generator),
                          .colours_meet = generator->problem.mixes_centrings && !is_exaslang(generator)};
}

// The default is V(2,2). Red-black takes the factor that suits Poisson's equation in each dimension. For more
// colours the best is from 1 (finite elements) to 1.3 (elasticity, fourth order), and one between serves all.
// Waves and nonlinear terms bear no over-relaxation. Vanka's smoother needs damping, and more of it the more
// cells are done side by side.
static void set_sweeps(Generator *generator) {
  static const double red_black_relaxation[AXES] = {1, 1.15, 1.25}, other_relaxation = 1.12;
  static const double vanka_relaxation = 0.65, lexicographic_vanka_relaxation = 0.7;
  static const char *const named[][2] = {{"before", "solver_smoother_numPre"},
                                         {"after", "solver_smoother_numPost"},
                                         {"relaxation", "solver_smoother_damping"}};
  set_flag(generator, "falls_back", generator->chooses_smoother);
  for (int i = 0; i < COUNT_OF(named); i++)
    set_number(generator, named[i][0], option_of(generator, named[i][1])->number);
  if (!generator->chooses_smoother) return;

  const SolverProblem *problem = &generator->problem;
  bool is_gentle = problem->is_nonlinear || problem->is_complex;
  int last_axis = generator->knowledge->domain.dimensions - 1;
  set_number(generator, "before", 2);
  set_number(generator, "after", 2);
  set_text(generator, "relaxation", "gen_relaxation");
  if (is_staggered_flow(problem)) {
    set_number(generator, "red_black_relaxation", vanka_relaxation);
    set_number(generator, "other_relaxation", vanka_relaxation);
    set_number(generator, "plain_relaxation", lexicographic_vanka_relaxation);
    return;
  }

  is_gentle |= problem->mixes_centrings;
  set_number(generator, "red_black_relaxation", is_gentle ? 1 : red_black_relaxation[last_axis]);
  set_number(generator, "other_relaxation", is_gentle ? 1 : other_relaxation);
  set_number(generator, "plain_relaxation", 1);
}

void set_smoother(Generator *generator) {
  const SolverRequest *request = generator->solver->solver;
  TemplateTable *sweeps = add_table(generator, "sweep");
  for (int i = 0; i < request->stages.count; i++)
    PUSH(generator->expansion.arena, *sweeps, sweep_of(generator, &request->stages.items[i]));
  if (!sweeps->count) PUSH(generator->expansion.arena, *sweeps, sweep_of(generator, &(SmootherStage){0}));
  set_colors(generator);
  set_clauses(generator);
  set_sweeps(generator);
  set_flag(generator, "smooths_before", option_is_on(generator, "solver_smoother_numPre"));
  set_flag(generator, "smooths_after", option_is_on(generator, "solver_smoother_numPost"));
}

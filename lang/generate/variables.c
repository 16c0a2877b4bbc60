// Decides which parts of lang/std a solver is made of, and spells out what depends on the problem.
#include "lang/generate/variables.h"

#include "lang/generate/options.h"
#include "lang/syntax/print.h"

#include <string.h>
#include <strings.h>

// In the order of the choices in options.c.
enum { OUTER_NONE, OUTER_CG, OUTER_BICGSTAB, OUTER_FGMRES };
enum { COARSE_SMOOTHER = 4 };
enum { RED_BLACK = 1, AUTOMATIC_COLORING = 7 };

static const Setting *option(const Generator *generator, const char *name) {
  return knowledge_value(generator->knowledge, name);
}

bool option_is_on(const Generator *generator, const char *name) {
  return option(generator, name)->number != 0;
}

static int choice(const Generator *generator, const char *name) {
  return solver_option_choice(generator->expansion.arena, option(generator, name));
}

bool has_outer_method(const Generator *generator) { return choice(generator, "solver_outer") != OUTER_NONE; }

// An option from the command line has no place of its own.
static Location place_of(const Generator *generator, const char *name) {
  Location at = option(generator, name)->at;
  return at.file ? at : generator->solver->at;
}

static void set_text(Generator *generator, const char *name, const char *value) {
  Arena *arena = generator->expansion.arena;
  names_put(arena, &generator->expansion.variables, name, arena_strdup(arena, value));
}

static void set_flag(Generator *generator, const char *name, bool value) {
  set_text(generator, name, value ? "1" : "");
}

static void set_number(Generator *generator, const char *name, double value) {
  Text text = {0};
  if (value >= 0 && value <= 2147483647 && value == (int)value)
    text_printf(&text, "%d", (int)value);
  else
    print_expression(&text, &(Expr){.kind = EXPR_REAL, .number = value});
  set_text(generator, name, text.data);
  text_free(&text);
}

static Table *add_table(Generator *generator, const char *name) {
  Table *table = NEW(generator->expansion.arena, Table);
  names_put(generator->expansion.arena, &generator->expansion.tables, name, table);
  return table;
}

static void set_options(Generator *generator) {
  for (int i = 0; solver_option_name(i); i++) {
    const Setting *setting = option(generator, solver_option_name(i));
    if (setting->kind == SETTING_BOOL)
      set_flag(generator, setting->name, setting->number != 0);
    else if (setting->kind == SETTING_STRING)
      set_text(generator, setting->name, setting->text);
    else
      set_number(generator, setting->name, setting->number);
  }
}

// What messages need to speak of a node and of the unknowns.
static void set_phrases(Generator *generator) {
  Text position = {0}, names = {0};
  for (int axis = 0; axis < generator->knowledge->domain.dimensions; axis++)
    text_printf(&position, "%s%c =\", vf_nodePos_%c", axis ? ", \", " : "\"", 'x' + axis, 'x' + axis);
  for (int i = 0; i < generator->problem.unknowns.count; i++)
    text_printf(&names, "%s'%s'", i ? " or " : "", generator->problem.unknowns.items[i].name);

  set_text(generator, "position", text_string(&position));
  set_text(generator, "names", text_string(&names));
  text_free(&position);
  text_free(&names);
}

static void set_output(Generator *generator) {
  bool is_silent = option_is_on(generator, "solver_silent");
  bool is_testing = option_is_on(generator, "testing_enabled");
  const Setting *field = option(generator, "l4_defAppl_FieldToPrint");
  if (field->text[strspn(field->text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789")])
    report_error(generator->diagnostics, field->at, "'%s' must be the name of a field", field->name);
  set_text(generator, "printed_field", field->text);
  set_flag(generator, "testing_enabled", is_testing);
  set_flag(generator, "prints_plainly", !is_silent && !is_testing);
  set_flag(generator, "prints_reduced",
           !is_silent && is_testing && option_is_on(generator, "testing_printRes"));
  set_flag(generator, "warns", !is_silent || generator->solver->at.file->layer);
  set_flag(generator, "application",
           !generator->has_application && option_is_on(generator, "l4_genDefaultApplication"));
}

// ---- The smoother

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
  int scheme = generator->chooses_smoother ? AUTOMATIC_COLORING : choice(generator, name);
  if (schemes[scheme].dimensions && schemes[scheme].dimensions != dimensions)
    report_error(generator->diagnostics, place_of(generator, name),
                 "the colouring \"%s\" is for %dD, not %dD", option(generator, name)->text,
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
  int steps = (int)option(generator, "solver_smoother_newtonSteps")->number;
  if (option_is_on(generator, "solver_smoother_jacobiType")) text_append(&clauses, " with jacobi");
  if (option_is_on(generator, "solver_smoother_decoupled")) text_append(&clauses, " with decoupled");
  if (choice(generator, "solver_smoother_nonlinear")) text_append(&clauses, " with picard");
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
    set_number(generator, named[i][0], option(generator, named[i][1])->number);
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

static void set_smoother(Generator *generator) {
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

// ---- Cycle and Krylov methods

static bool is_nonlinear(const Generator *generator) {
  const Problem *problem = &generator->problem;
  return (problem->is_nonlinear || problem->has_nonlinear_side) && option_is_on(generator, "solver_useFAS");
}

static void set_cycle(Generator *generator) {
  static const char *const methods[] = {"cg", "bicgstab", "minres", "cr", "relaxation"};
  const Domain *domain = &generator->knowledge->domain;
  int cycle = choice(generator, "solver_cycle");
  int method = choice(generator, "solver_cgs");
  bool is_integral = strncasecmp(option(generator, "discr_type")->text, "fd", 2) != 0 &&
                     strncasecmp(option(generator, "discr_type")->text, "finited", 7) != 0;
  set_text(generator, "restriction", is_integral ? "integral_linear" : "linear");
  int bottom = option_is_on(generator, "solver_boundaryWeights") ? generator->problem.resolved_level
                                                                 : domain->coarsest;
  generator->expansion.bottom = bottom;
  set_text(generator, "bottom",
           bottom > domain->coarsest ? arena_printf(generator->expansion.arena, "(coarsest to %d)", bottom)
                                     : "coarsest");
  set_flag(generator, "has_own_cycle", generator->has_own_cycle);
  set_flag(generator, "w_cycle", cycle == 1);
  set_flag(generator, "f_cycle", cycle == 2);
  set_flag(generator, "fas", option_is_on(generator, "solver_useFAS"));

  const Problem *problem = &generator->problem;
  set_flag(generator, "nonlinear", is_nonlinear(generator));
  set_flag(generator, "nonlinear_side", is_nonlinear(generator) && problem->has_nonlinear_side);
  set_flag(generator, "lacks_fas",
           !is_nonlinear(generator) && (problem->is_nonlinear || problem->has_nonlinear_side));

  set_flag(generator, "fmg", option_is_on(generator, "solver_useFMG") && domain->finest > bottom);
  set_text(generator, "coarse_method", methods[method]);
  set_flag(generator, "cgs_is_krylov", method != COARSE_SMOOTHER);
  set_flag(generator, "cgs_linearises", is_nonlinear(generator) && method != COARSE_SMOOTHER);
  set_text(generator, "scalar", type_spelling(generator->problem.is_complex ? TYPE_COMPLEX : TYPE_REAL));
}

// How many iterations without progress make a solve stagnant. The residuals of CG and BiCGStab may wander for
// about as many iterations as a wave needs steps to cross the grid, several times over.
static double patience_of(const Generator *generator, int method) {
  const Domain *domain = &generator->knowledge->domain;
  if (method == OUTER_NONE) return 20;
  if (method == OUTER_FGMRES) return 20 + 2 * option(generator, "solver_outer_restartAfter")->number;
  double cells = 0;
  for (int axis = 0; axis < domain->dimensions; axis++) cells += domain_cells(domain, domain->finest, axis);
  return 50 + 8 * cells;
}

static void check_outer_method(Generator *generator, int method) {
  if (method == OUTER_NONE && *option(generator, "solver_preconditioner")->text)
    report_error(generator->diagnostics, place_of(generator, "solver_preconditioner"),
                 "'solver_preconditioner' needs a Krylov method in 'solver_outer'");
  if (method == OUTER_NONE) return;
  if (option_is_on(generator, "solver_useFAS"))
    report_error(generator->diagnostics, place_of(generator, "solver_outer"),
                 "an outer Krylov method needs a linear equation, and a cycle without FAS");
  else if (!option_is_on(generator, "solver_overwriteSolutionFields") ||
           !option_is_on(generator, "solver_eliminateRHS"))
    report_error(generator->diagnostics, place_of(generator, "solver_outer"),
                 "an outer Krylov method needs 'solver_overwriteSolutionFields' and 'solver_eliminateRHS'");
}

static void set_outer_method(Generator *generator) {
  static const char *const methods[] = {"", "flexible_cg", "bicgstab", "fgmres"};
  Arena *arena = generator->expansion.arena;
  int method = choice(generator, "solver_outer");
  check_outer_method(generator, method);
  set_text(generator, "outer", methods[method]);
  set_text(generator, "own", method ? "all" : "(all but finest)");
  set_text(generator, "r", method == OUTER_CG ? "gen_rhs" : "gen_outerR");
  set_flag(generator, "outer_keeps_residual", method != OUTER_CG);
  set_number(generator, "patience", patience_of(generator, method));
  Table *basis = add_table(generator, "basis");
  for (int j = 0; method == OUTER_FGMRES && j < option(generator, "solver_outer_restartAfter")->number; j++)
    PUSH(arena, *basis, bind_variable(arena, NULL, "j", arena_printf(arena, "%d", j)));
}

// ---- Unknowns and their boundaries

static const Binding *row_of_unknown(Generator *generator, int index, bool weighs, bool projects) {
  Arena *arena = generator->expansion.arena;
  const Unknown *unknown = &generator->problem.unknowns.items[index];
  const char *const cells[][2] = {
      {"index", arena_printf(arena, "%d", index)},
      {"domain", unknown->domain},
      {"boundary_is_portable", unknown->boundary_is_portable ? "1" : ""},
      {"mass", weighs ? arena_printf(arena, "gen_mass_%s * ", unknown->name) : ""},
      {"root_mass", weighs ? arena_printf(arena, "sqrt(gen_mass_%s) * ", unknown->name) : ""},
      {"given_eq", unknown->equation},
      {"cycle_eq", unknown->cycle_equation},
      {"eq", projects ? arena_printf(arena, "gen_projected_%s", unknown->name) : unknown->equation},
      {"u", unknown->name},
  };
  const Binding *row = NULL;
  for (int i = 0; i < COUNT_OF(cells); i++) row = bind_variable(arena, row, cells[i][0], cells[i][1]);
  return row;
}

static void set_unknowns(Generator *generator) {
  static const char *const directions[SIDES] = {"west", "east", "south", "north", "bottom", "top"};
  Arena *arena = generator->expansion.arena;
  const Problem *problem = &generator->problem;
  bool weighs = problem->open_sides && option_is_on(generator, "solver_boundaryWeights");
  bool may_be_singular = problem->may_be_singular && !is_nonlinear(generator);
  bool projects = may_be_singular && option_is_on(generator, "solver_projectRhs");
  set_flag(generator, "weighs", weighs);
  set_flag(generator, "may_be_singular", may_be_singular);
  set_flag(generator, "projects", projects);
  set_text(generator, "probed", weighs ? "all" : "finest");
  set_flag(generator, "probes", weighs || may_be_singular);

  // An ExaSlang file stops where ExaStencils would, and is warned if an equation lags.
  set_number(generator, "unknowns", problem->unknowns.count);
  set_flag(generator, "system", problem->unknowns.count > 1);
  set_flag(generator, "awaits_each_equation",
           problem->unknowns.count > 1 && !generator->solver->at.file->layer);

  Table *unknowns = add_table(generator, "unknown");
  for (int i = 0; i < problem->unknowns.count; i++)
    PUSH(arena, *unknowns, row_of_unknown(generator, i, weighs, projects));
  Table *walls = add_table(generator, "wall");
  for (int side = 0; side < SIDES; side++)
    if (problem->open_sides >> side & 1)
      PUSH(arena, *walls, bind_variable(arena, NULL, "outward", directions[side]));
}

void set_variables(Generator *generator) {
  set_options(generator);
  set_output(generator);
  set_phrases(generator);
  set_smoother(generator);
  set_cycle(generator);
  set_outer_method(generator);
  set_unknowns(generator);
}

// Decides which hierarchies a solver carries. One that names no method gets the algebraic one beside the
// geometric if its coefficients may be rough, and chooses between them when it runs.
#include "lang/generate/variables.h"

#include "lang/generate/options.h"
#include "lang/syntax/build.h"
#include "runtime/solver_parts.h"

#include <string.h>
#include <strings.h>

// In the order of the choices in options.c.
enum { HIERARCHY_AUTO, HIERARCHY_GEOMETRIC, HIERARCHY_ALGEBRAIC };
enum { LINES_AUTO, LINES_NONE };

static int named_choice(const Generator *generator, const char *name) {
  return knowledge_find(generator->knowledge, name) ? option_choice(generator, name) : 0;
}

bool asks_for_lines(const Generator *generator) {
  return named_choice(generator, "solver_smoother_lines") > LINES_NONE;
}

bool option_names_method(const char *name) {
  static const char others[] =
      "solver_targetResReduction solver_absResThreshold solver_maxNumIts solver_silent "
      "solver_generateDbgOutputs solver_projectRhs solver_boundaryWeights "
      "solver_splitLocalSolveLoops";
  return find_word(name, others) < 0;
}

static bool names_method(const Generator *generator) {
  static const char tolerated[] = "solver_hierarchy solver_precision solver_doubleLevels";
  for (int i = 0; solver_option_name(i); i++) {
    const char *name = solver_option_name(i);
    if (knowledge_find(generator->knowledge, name) && option_names_method(name) &&
        find_word(name, tolerated) < 0)
      return true;
  }
  return false;
}

static bool replaces_parts(const Generator *generator, const SyntaxTree *tree) {
  for (int i = 0; i < tree->declarations.count; i++) {
    const Decl *own = tree->declarations.items[i];
    if (own->kind != DECL_SOLVER && is_solver_name(own->name) && strcmp(own->name, SOLVER_TOLERANCE) != 0 &&
        strcmp(own->name, SOLVER_MAX_ITERATIONS) != 0)
      return true;
  }
  return generator->solver->solver->modifiers.count || generator->solver->solver->stages.count;
}

static bool uses_parts(const SyntaxTree *tree) {
  static const char steering[] = SOLVER_SOLVE " " SOLVER_TOLERANCE " " SOLVER_MAX_ITERATIONS
                                              " gen_curIt gen_initRes gen_curRes gen_outcome";
  for (int i = 0; i < tree->solver_names.count; i++)
    if (find_word(tree->solver_names.items[i], steering) < 0) return true;
  return false;
}

// What rules out relaxing an unknown by its own equation's slope. That is needed for lines and for the
// algebraic hierarchy.
static const char *obstacle_to_slopes(const Generator *generator) {
  if (generator->problem.has_multiplier) return "an equation that lacks its own unknown";
  return generator->solver->solver->stages.count ? "smoother stages" : NULL;
}

bool has_slopes(const Generator *generator) { return !obstacle_to_slopes(generator); }

static const char *obstacle_to_algebraic(const Generator *generator) {
  if (generator->has_own_cycle) return "a cycle from the program or from a search";
  return generator->solver->solver->modifiers.count ? "modifiers" : obstacle_to_slopes(generator);
}

// ---- Options that do not fit

// Whether the algebraic hierarchy would ignore the option.
static bool is_geometric_option(const Generator *generator, const Setting *option) {
  static const char names[] = "solver_useFMG solver_stopAtDiscretizationError solver_cgs solver_cgs_restart "
                              "solver_cgs_absResThreshold "
                              "solver_cgs_maxNumIts solver_cgs_targetResReduction "
                              "solver_smoother_coloring solver_smoother_damping solver_smoother_jacobiType";
  if (strcmp(option->name, "solver_cycle") == 0) return strcasecmp(option->text, "F") == 0;
  return find_word(option->name, names) >= 0 && !has_usual_value(generator->expansion.arena, option);
}

static void check_lines(const Generator *generator) {
  if (!asks_for_lines(generator) && !generator->own.line_axes) return;
  Location at = place_of_option(generator, "solver_smoother_lines");
  if (obstacle_to_slopes(generator))
    report_error(generator->diagnostics, at, "line relaxation cannot take %s", obstacle_to_slopes(generator));
  for (int axis = generator->knowledge->domain.dimensions; axis < AXES; axis++)
    if (asks_for_axis(generator, axis))
      report_error(generator->diagnostics, at, "'solver_smoother_lines' names %c, which this grid lacks",
                   'x' + axis);
}

static void check_algebraic(const Generator *generator) {
  const char *obstacle = obstacle_to_algebraic(generator);
  if (obstacle)
    report_error(generator->diagnostics, place_of_option(generator, "solver_hierarchy"),
                 "the algebraic hierarchy cannot take %s; set solver_hierarchy = \"Geometric\"", obstacle);

  for (int i = 0; solver_option_name(i); i++) {
    const Setting *option = knowledge_find(generator->knowledge, solver_option_name(i));
    if (option && is_geometric_option(generator, option))
      report_warning(generator->diagnostics, place_of_option(generator, option->name),
                     "'%s' has no effect on the algebraic hierarchy", option->name);
  }
}

// ---- The decision

// Whether the user has left the coarsening open, and the algebraic hierarchy is better off with all axes
// halved. It needs ratios that are known, which code for any size has only then. And alone it has no use for
// the widths, since lines make up for flat cells.
static bool wants_all_axes(const Generator *generator) {
  const Domain *domain = &generator->knowledge->domain;
  return generator->has_algebraic && domain->coarsened_axes == COARSEN_NARROWEST_AXES &&
         (domain->is_open || !generator->has_geometric) &&
         !knowledge_find(generator->knowledge, "domain_coarsening");
}

// Coefficients that exist on the finest level alone leave no other choice, whatever options are named.
static void choose_for_itself(Generator *generator, const SyntaxTree *tree) {
  const Knowledge *knowledge = generator->knowledge;
  EquationTraits traits =
      examine_equations(generator->expansion.arena, tree, knowledge, generator->solver->solver);
  bool may_know_ratios = !knowledge->domain.is_open ||
                         knowledge->domain.coarsened_axes != COARSEN_NARROWEST_AXES ||
                         !knowledge_find(knowledge, "domain_coarsening");
  generator->is_automatic = !names_method(generator);
  generator->uses_parts = uses_parts(tree);
  generator->has_algebraic =
      traits.has_slopes && may_know_ratios && !obstacle_to_algebraic(generator) &&
      (traits.lacks_coarser_levels || (generator->is_automatic && traits.is_compact && traits.may_be_rough));
  generator->has_geometric = !generator->has_algebraic || !traits.lacks_coarser_levels;
  generator->is_even =
      traits.has_slopes && traits.is_compact && !traits.may_be_rough && !generator->problem.has_multiplier;
}

bool choose_hierarchies(Generator *generator, const SyntaxTree *tree, bool may_choose) {
  const Knowledge *knowledge = generator->knowledge;
  int named = named_choice(generator, "solver_hierarchy");
  generator->has_algebraic = named == HIERARCHY_ALGEBRAIC;
  generator->has_geometric = !generator->has_algebraic;
  if (named == HIERARCHY_AUTO && may_choose && !is_exaslang(generator) && !replaces_parts(generator, tree) &&
      !knowledge_find(knowledge, "solver_preconditioner"))
    choose_for_itself(generator, tree);
  if (wants_all_axes(generator)) return false;

  check_lines(generator);
  if (!generator->has_geometric) check_algebraic(generator);
  generator->chooses_outer = !knowledge_find(knowledge, "solver_outer");
  generator->chooses_cycle =
      !knowledge_find(knowledge, "solver_cycle") && !generator->own.has_algebraic_cycle;
  generator->chooses_lines =
      named_choice(generator, "solver_smoother_lines") == LINES_AUTO && !generator->own.has_algebraic_cycle;
  generator->chooses_sweeps = !knowledge_find(knowledge, "solver_smoother_numPre") &&
                              !knowledge_find(knowledge, "solver_smoother_numPost");
  return true;
}

void set_hierarchies(Generator *generator) {
  set_flag(generator, "geometric", generator->has_geometric);
  set_flag(generator, "algebraic", generator->has_algebraic);
  set_flag(generator, "hybrid", generator->has_geometric && generator->has_algebraic);
  set_flag(generator, "automatic", generator->is_automatic && generator->has_geometric);
  set_flag(generator, "may_be_algebraic", !obstacle_to_algebraic(generator));
  set_flag(generator, "smooths_lines", generator->has_geometric && asks_for_lines(generator));
  set_flag(generator, "has_lines",
           generator->has_geometric && (asks_for_lines(generator) || generator->own.line_axes));
  set_flag(generator, "has_coarser_level",
           generator->knowledge->domain.finest > generator->knowledge->domain.coarsest);

  set_text(generator, "why_algebraic",
           named_choice(generator, "solver_hierarchy") == HIERARCHY_AUTO
               ? "since the coefficients are on the finest level only"
               : "as asked");
  set_text(generator, "why_geometric",
           generator->is_even ? "since the couplings are constant and alike"
                              : "since the algebraic hierarchy does not suit this problem");
}

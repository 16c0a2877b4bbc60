// Decides which of a solver's hierarchies work in mixed precision, and spells the types of their fields.
#include "lang/generate/variables.h"

// In the order of the choices in options.c.
enum { CHOICE_AUTO, CHOICE_DOUBLE, CHOICE_MIXED, CHOICE_COARSE };

// Below these sizes the gain is less than the time to compile the further kernels. A geometric cycle gains
// only once its grid has left the caches.
static const double LEAST_CELLS_FOR_ALGEBRAIC = 5e4, LEAST_CELLS_FOR_GEOMETRIC = 1e6;

static bool has_double_unknowns(const Generator *generator) {
  bool is_real_double = knowledge_number(generator->knowledge, "useDblPrecision") != 0;
  for (int i = 0; i < generator->problem.unknowns.count; i++) {
    RealSpelling spelling = generator->problem.unknowns.items[i].spelling;
    if (spelling != SPELT_DOUBLE && (spelling != SPELT_REAL || !is_real_double)) return false;
  }
  return true;
}

static const char *obstacle_to_refining(const Generator *generator) {
  if (option_is_on(generator, "solver_useFAS"))
    return "a linear equation and a cycle without FAS, or solver_hierarchy = \"Algebraic\"";
  if (!option_is_on(generator, "solver_overwriteSolutionFields") ||
      !option_is_on(generator, "solver_eliminateRHS"))
    return "'solver_overwriteSolutionFields' and 'solver_eliminateRHS'";
  return NULL;
}

// Coefficients in double precision would keep the kernels in that. A program that uses the cycle's parts
// expects them to work on its unknowns.
static bool gains_by_refining(const Generator *generator) {
  const Domain *domain = &generator->knowledge->domain;
  return generator->is_automatic && generator->is_even && !generator->has_algebraic &&
         !generator->uses_parts && !domain->is_open && !generator->problem.open_node_sides &&
         cells_on(domain, domain->finest) >= LEAST_CELLS_FOR_GEOMETRIC;
}

static void choose_precision(Generator *generator) {
  const Domain *domain = &generator->knowledge->domain;
  int choice = option_choice(generator, "solver_precision");
  bool is_asked = choice == CHOICE_MIXED,
       may_choose = choice == CHOICE_AUTO && has_double_unknowns(generator);
  const char *obstacle = generator->has_geometric ? obstacle_to_refining(generator) : NULL;
  if (is_asked && obstacle)
    report_error(generator->diagnostics, place_of_option(generator, "solver_precision"),
                 "mixed precision needs %s", obstacle);

  generator->refines = generator->has_geometric && !obstacle &&
                       domain->finest > generator->expansion.bottom &&
                       (is_asked || (may_choose && gains_by_refining(generator)));
  generator->mixes_algebraic =
      generator->has_algebraic &&
      (is_asked || (may_choose && cells_on(domain, domain->finest) >= LEAST_CELLS_FOR_ALGEBRAIC));
  set_flag(generator, "asks_for_mixed", is_asked);
}

// The levels of the geometric hierarchy whose residuals are in single precision, or "". The coarsest solver's
// goal may be out of reach of that.
static const char *narrowed_levels(const Generator *generator) {
  const Domain *domain = &generator->knowledge->domain;
  Arena *arena = generator->expansion.arena;
  const char *bottom = names_find(&generator->expansion.variables, "bottom");
  if (generator->refines) return arena_printf(arena, "(all but (finest and %s))", bottom);
  if (option_choice(generator, "solver_precision") != CHOICE_COARSE) return "";

  const char *obstacle =
      generator->has_algebraic ? "solver_hierarchy = \"Geometric\"" : obstacle_to_refining(generator);
  if (obstacle)
    report_error(generator->diagnostics, place_of_option(generator, "solver_precision"),
                 "single precision on the coarse levels needs %s", obstacle);
  int wide = (int)option_of(generator, "solver_doubleLevels")->number;
  if (obstacle || domain->finest - wide <= generator->expansion.bottom) return "";
  return arena_printf(arena, "((coarsest to (finest - %d)) but %s)", wide, bottom);
}

void set_precision(Generator *generator) {
  choose_precision(generator);
  bool refines = generator->refines, mixes_algebraic = generator->mixes_algebraic;
  set_flag(generator, "refines", refines);
  set_flag(generator, "mixes_algebraic", mixes_algebraic);
  const char *narrowed = narrowed_levels(generator);
  set_text(generator, "narrowed", narrowed);
  set_flag(generator, "mixed", *narrowed || mixes_algebraic);
  set_text(generator, "is_mixed", *narrowed ? "true" : "gen_isAlgebraic");
  set_flag(generator, "keeps_guess", *narrowed || mixes_algebraic || generator->chooses_smoother);

  const char *narrow = mixes_algebraic ? "Mixed" : "Real";
  set_text(generator, "narrow",
           generator->problem.is_complex ? arena_printf(generator->expansion.arena, "Complex<%s>", narrow)
                                         : narrow);
  set_text(generator, "defect", refines ? "gen_defect" : "gen_residual");
  set_text(generator, "gain", refines ? "gen_gain * " : "");
  set_text(generator, "rounding", has_double_unknowns(generator) ? "2e-15" : "1e-6");
}

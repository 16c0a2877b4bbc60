// Says what can be known of a solver's equations before the program runs, so that a solver carries only the
// methods that it may need. It looks at the slope of each equation by its own unknown.
#include "lang/check/checker.h"

#include <math.h>
#include <stdlib.h>

// Up to this ratio between the axes, the cheap sweeps of a constant stencil beat any stored matrix.
static const double MOST_EVEN_RATIO = 10;
static const double ROUNDING = 1e-9;

// Variables get values from 1e-3 to 1e3, anew for each guess. A ratio that no guess upsets is free of them.
enum { GUESSES = 4 };

typedef struct {
  Checker *c;
  Unknowns unknowns;
  EquationTraits traits;
} Examination;

static bool is_unknown(Examination *exam, Term *field) { return depends_on(exam->c, field, &exam->unknowns); }

// Notes the data that the term reads, and says whether that or the position makes it vary.
static bool varies_by_data(Examination *exam, Term *term) {
  if (!has(term, VARIES)) return false;
  bool varies = term->kind == TERM_INDEX;
  for (int i = 0; i < term->operands.count; i++) varies |= varies_by_data(exam, term->operands.items[i]);
  if (term->kind != TERM_FIELD || is_unknown(exam, term)) return varies;

  exam->traits.may_be_rough = true;
  exam->traits.lacks_coarser_levels |=
      !state_of(term->access.field)->symbol->on_level[exam->c->domain->coarsest];
  return true;
}

// NaN for what depends on a field, or is not real.
static double guess_value(const Domain *domain, const Term *term, int guess) {
  double values[3] = {NAN};
  for (int i = 0; i < term->operands.count && i < COUNT_OF(values); i++)
    values[i] = guess_value(domain, term->operands.items[i], guess);

  switch (term->kind) {
  case TERM_CONSTANT: return term->imaginary == 0 ? term->real : NAN;
  case TERM_VARIABLE: return pow(1e3, sin((guess + 1.0) * (term->variable->id + 1.0)));
  case TERM_MEASURE: return domain_measure(domain, (Measure){term->measure, term->level, term->axis});
  case TERM_CONVERT: return values[0];
  case TERM_OPERATION: return operation_apply(term->operation, values[0], values[1], values[2]);
  default: return NAN;
  }
}

// Whether the couplings are alike in both directions and on all axes, as coarsening sees them.
static bool is_even(const Domain *domain, const Stencil *stencil, int guess) {
  double least = INFINITY, most = 0;
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    double pulls[3] = {0};
    for (int i = 0; i < stencil->weights.count; i++) {
      const Weight *weight = &stencil->weights.items[i];
      if (weight->offset[axis])
        pulls[weight->offset[axis] + 1] += guess_value(domain, weight->coefficient, guess);
    }
    if (!(fabs(pulls[0] - pulls[2]) <= ROUNDING * fabs(pulls[0]))) return false;

    double width = domain_follows_widths(domain) ? domain_width(domain, domain->finest, axis) : 1;
    least = fmin(least, fabs(pulls[0]) * width * width);
    most = fmax(most, fabs(pulls[0]) * width * width);
  }
  return most <= MOST_EVEN_RATIO * least;
}

static void examine_block(Examination *exam, Term *equation, FieldAccess unknown) {
  Checker *c = exam->c;
  Evaluated slope = jacobian_of(c, equation, unknown);
  exam->traits.has_slopes &= !is_error(slope);
  if (is_error(slope)) return;

  bool follows_unknowns = false, has_centre = false;
  for (int i = 0; i < slope.stencil->weights.count; i++) {
    const Weight *weight = &slope.stencil->weights.items[i];
    bool is_centre = is_origin(weight->offset), varies = varies_by_data(exam, weight->coefficient);
    has_centre |= is_centre;
    exam->traits.may_be_rough |= varies && !is_centre;
    follows_unknowns |= !is_centre && depends_on(c, weight->coefficient, &exam->unknowns);
    for (int axis = 0; axis < AXES; axis++) exam->traits.is_compact &= abs(weight->offset[axis]) <= 1;
  }

  exam->traits.has_slopes &= has_centre;
  for (int guess = 0; guess < GUESSES && exam->traits.is_compact && !follows_unknowns; guess++)
    exam->traits.may_be_rough |= !is_even(c->domain, slope.stencil, guess);
}

// A coupling to another unknown may be all that reads a coefficient.
static void examine_couplings(Examination *exam, Term *equation) {
  bool was_rough = exam->traits.may_be_rough;
  varies_by_data(exam, summands(exam->c, equation, &exam->unknowns, true));
  exam->traits.may_be_rough = was_rough;
}

EquationTraits examine_in(Checker *c, const SolverRequest *request) {
  Examination exam = {c, .traits = {.has_slopes = true, .is_compact = true}};
  const EquationTraits unknown = {0};
  FieldAccess *accesses = NEW_ARRAY(c->arena, FieldAccess, request->unknowns.count);
  c->scope = global_scope(c->domain->finest, NO_LEVEL);
  for (int i = 0; i < request->unknowns.count; i++) {
    if (!evaluate_field(c, request->unknowns.items[i], &accesses[i])) return unknown;
    PUSH(c->arena, exam.unknowns.fields, (Replacement){accesses[i].field->name, c->domain->finest, NULL});
  }

  c->scope.point = c->domain->finest;
  for (int i = 0; i < request->unknowns.count; i++) {
    Evaluated sides = evaluate(c, request->equations.items[i]);
    if (is_error(sides) || !sides.right) return unknown;
    Term *equation = binary(c, sides.term->at, OP_SUBTRACT, sides.term, sides.right);
    if (entries_in(equation) != field_entries(accesses[i].field)) return unknown;

    examine_couplings(&exam, equation);
    for (accesses[i].entry = 0; accesses[i].entry < entries_in(equation); accesses[i].entry++)
      examine_block(&exam, entry_of(equation, accesses[i].entry), accesses[i]);
  }
  return exam.traits;
}

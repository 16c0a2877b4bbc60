// The built-in functions that look into an equation: how large its summands are, and which nodes it couples.
#include "lang/check/checker.h"

#include <math.h>
#include <stdlib.h>

static bool is_operation(const Term *term, Operation operation) {
  return term->kind == TERM_OPERATION && term->operation == operation;
}

static bool is_addition(const Term *term) {
  return is_operation(term, OP_ADD) || is_operation(term, OP_SUBTRACT);
}

static Term *modulus(Checker *c, Term *term) {
  return make_conversion(c, term->at, unary(c, term->at, OP_ABS, term), TYPE_REAL);
}

// ---- The size of the summands

static bool holds_sum(const Term *term) {
  if (!has(term, HAS_EFFECT)) return false;
  for (int i = 0; i < term->operands.count; i++)
    if (holds_sum(term->operands.items[i])) return true;
  return term->kind == TERM_SUM;
}

static Term *magnitude_of(Checker *c, Term *term);

// What cancels in a formula of the position, such as the width of a stretched cell, does so alike every time.
static Term *magnitude_of_factor(Checker *c, Term *factor) {
  bool is_formula = has(factor, VARIES) && !node_of(factor)->field_levels && !holds_sum(factor);
  return is_formula ? modulus(c, factor) : magnitude_of(c, factor);
}

static Term *magnitude_of(Checker *c, Term *term) {
  Location at = term->at;
  Term **operands = term->operands.items;
  if (c->gave_up) return c->error;
  if (is_operation(term, OP_NEGATE) || (term->kind == TERM_CONVERT && term->type == TYPE_COMPLEX))
    return magnitude_of(c, operands[0]);

  if (is_addition(term)) {
    Term *left = magnitude_of(c, operands[0]);
    return binary(c, at, OP_ADD, left, magnitude_of(c, operands[1]));
  }
  if (is_operation(term, OP_MULTIPLY)) {
    Term *left = magnitude_of_factor(c, operands[0]);
    return binary(c, at, OP_MULTIPLY, left, magnitude_of_factor(c, operands[1]));
  }
  if (is_operation(term, OP_DIVIDE) && !holds_sum(operands[1]))
    return binary(c, at, OP_DIVIDE, magnitude_of_factor(c, operands[0]), modulus(c, operands[1]));
  if (is_operation(term, OP_SELECT) && !holds_sum(operands[0])) {
    Term *then = magnitude_of(c, operands[1]);
    return choose(c, at, operands[0], then, magnitude_of(c, operands[2]));
  }

  // A loop that runs point by point would take a sum again at each.
  return holds_sum(term) ? make_constant(c, at, TYPE_REAL, 0) : modulus(c, term);
}

static Term *magnitude_of_entry(Checker *c, Location at, int code, Term *entry, Term *same) {
  (void)at, (void)code, (void)same;
  return magnitude_of(c, entry);
}

static Evaluated magnitude(Checker *c, const Expr *call, int code) {
  Term *term = evaluate_number(c, call->arguments.items[0]);
  return value_of(add_entries(c, call->at, map_entries(c, call->at, magnitude_of_entry, code, term, term)));
}

// `least`, or a smaller modulus among the summands of `factor * term` that read no neighbour.
static Term *lower_to_summands(Checker *c, Term *term, Term *factor, Term *least) {
  Location at = term->at;
  Term **operands = term->operands.items;
  if (c->gave_up) return c->error;
  if (is_operation(term, OP_NEGATE)) return lower_to_summands(c, operands[0], factor, least);
  if (is_addition(term))
    return lower_to_summands(c, operands[1], factor, lower_to_summands(c, operands[0], factor, least));

  if (!has(term, READS_NEIGHBOURS)) {
    Term *size = modulus(c, binary(c, at, OP_MULTIPLY, factor, term));
    Term *is_zero = binary(c, at, OP_EQUAL, size, make_constant(c, at, TYPE_REAL, 0));
    return binary(c, at, OP_MIN, least,
                  choose(c, at, is_zero, make_constant(c, at, TYPE_REAL, INFINITY), size));
  }

  for (int free = 0; free < 2; free++) {
    bool distributes = is_operation(term, OP_MULTIPLY) || (is_operation(term, OP_DIVIDE) && free == 1);
    if (distributes && !has(operands[free], READS_NEIGHBOURS))
      return lower_to_summands(c, operands[1 - free], binary(c, at, term->operation, factor, operands[free]),
                               least);
  }
  return least;
}

static Evaluated least_summand(Checker *c, const Expr *call, int code) {
  (void)code;
  Term *one = make_constant(c, call->at, TYPE_REAL, 1),
       *least = make_constant(c, call->at, TYPE_REAL, INFINITY);
  Term *term = evaluate_number(c, call->arguments.items[0]);
  for (int i = 0; i < entries_in(term); i++) least = lower_to_summands(c, entry_of(term, i), one, least);
  return value_of(least);
}

// ---- Colourings

// More colours than this would each have too few nodes in a row to fill a vector.
enum { MOST_COLOURS = 64 };

// Where the equations at a node read the unknowns.
typedef struct {
  Unknowns unknowns;
  int reach[AXES];
  // Whether an offset keeps the sum of the indices modulo 2, and so leads from red to red; and modulo 4.
  bool joins_alike, joins_alike_of_four;
} Coupling;

static void add_couplings(Checker *c, Term *term, Coupling *coupling) {
  if (!has(term, READS_NEIGHBOURS) || !depends_on(c, term, &coupling->unknowns)) return;
  for (int i = 0; i < term->operands.count; i++) add_couplings(c, term->operands.items[i], coupling);
  if (term->kind != TERM_FIELD) return;

  int steps = 0;
  for (int axis = 0; axis < AXES; axis++) {
    int distance = abs(term->access.offset[axis]);
    if (distance > coupling->reach[axis]) coupling->reach[axis] = distance;
    steps += term->access.offset[axis];
  }
  coupling->joins_alike |= steps % 2 == 0;
  coupling->joins_alike_of_four |= steps % 4 == 0;
}

// The arguments are unknowns and equations, in any order. Returns false after an error.
static bool find_coupling(Checker *c, const Expr *call, Coupling *coupling) {
  TermList sides = {0};
  for (int i = 0; i < call->arguments.count; i++) {
    const Expr *argument = call->arguments.items[i];
    int level = NO_LEVEL;
    if (!level_of(c, argument, &level)) return false;
    Evaluated value = evaluate_at(c, argument, level == NO_LEVEL ? c->domain->finest : level);
    if (is_error(value)) return false;
    if (value.right) {
      PUSH(c->arena, sides, value.term);
      PUSH(c->arena, sides, value.right);
    } else if (value.term && names_field(value.term)) {
      const FieldAccess *access = &value.term->access;
      PUSH(c->arena, coupling->unknowns.fields,
           (Replacement){unknown_name(c, access), access->field->level, NULL});
    } else {
      fail(c, argument->at, "'%s' takes fields and equations", call->name);
      return false;
    }
  }
  for (int i = 0; i < sides.count; i++) add_couplings(c, sides.items[i], coupling);
  return true;
}

typedef struct {
  Term *colour;
  int count;
} Colouring;

// Splits each colour by `index % period`. The new remainder varies fastest.
static void refine(Checker *c, Location at, Colouring *colouring, Term *index, int period) {
  Term *modulus_term = make_constant(c, at, TYPE_INT, period);
  Term *remainder = binary(c, at, OP_REMAINDER, index, modulus_term);
  colouring->colour =
      binary(c, at, OP_ADD, binary(c, at, OP_MULTIPLY, modulus_term, colouring->colour), remainder);
  colouring->count *= period;
}

static Term *sum_of_indices(Checker *c, Location at) {
  Term *sum = make_index(c, at, 0, 0);
  for (int axis = 1; axis < c->domain->dimensions; axis++)
    sum = binary(c, at, OP_ADD, sum, make_index(c, at, axis, 0));
  return sum;
}

// Red-black, and where that is not enough, odd rows before even ones. It smooths better than the same
// colours in any other order.
static void colour_by_parity(Checker *c, Location at, const Coupling *coupling, Colouring *colouring) {
  refine(c, at, colouring, sum_of_indices(c, at), 2);
  for (int axis = c->domain->dimensions - 1; axis > 0 && coupling->joins_alike; axis--)
    refine(c, at, colouring, make_index(c, at, axis, 1), 2);
}

// Nodes of one colour lie further apart than the reach. A power of two goes evenly round a periodic axis,
// and in x it suits rows that are stored as odd and even nodes.
static void colour_by_axes(Checker *c, Location at, const Coupling *coupling, Colouring *colouring) {
  for (int axis = c->domain->dimensions - 1; axis >= 0; axis--) {
    int period = coupling->reach[axis] + 1;
    while ((axis == 0 || c->domain->periodic[axis]) && period & (period - 1)) period++;
    refine(c, at, colouring, make_index(c, at, axis, 0), period);
  }
}

typedef enum { COLOUR_OF_NODE, NUMBER_OF_COLOURS } ColouringPart;

static Evaluated colouring_part(Checker *c, const Expr *call, int code) {
  Location at = call->at;
  Coupling coupling = {0};
  if (!find_coupling(c, call, &coupling)) return value_of(c->error);

  const Colouring single = {make_constant(c, at, TYPE_INT, 0), 1};
  Colouring colouring = single;
  bool is_compact = coupling.reach[0] <= 1 && coupling.reach[1] <= 1 && coupling.reach[2] <= 1;
  if (is_compact || !coupling.joins_alike)
    colour_by_parity(c, at, &coupling, &colouring);
  else if (!coupling.joins_alike_of_four)
    refine(c, at, &colouring, sum_of_indices(c, at), 4);
  else
    colour_by_axes(c, at, &coupling, &colouring);
  if (colouring.count > MOST_COLOURS) colouring = single;
  return value_of(code == COLOUR_OF_NODE ? colouring.colour
                                         : make_constant(c, at, TYPE_INT, colouring.count));
}

const Builtin EQUATION_BUILTINS[] = {
    {"magnitude", 1, 1, magnitude, 0, false},
    {"leastSummand", 1, 1, least_summand, 0, false},
    {"colorOf", 2, ANY_NUMBER, colouring_part, COLOUR_OF_NODE, false},
    {"colorCount", 2, ANY_NUMBER, colouring_part, NUMBER_OF_COLOURS, false},
    {0},
};

// The 2-norm of values whose squares would underflow or overflow, in one pass.
// Each value is squared twice: once magnified, and once shrunk. The two sums travel as the parts of one
// complex sum, and the root is taken of the magnified one unless that has overflowed. The factors are powers
// of two, so an ordinary norm keeps every bit.
#include "lang/check/checker.h"

#include <float.h>

// The largest factor for which the shrunk sum has all its digits where the magnified one overflows. Norms
// from 1e-280 to 1e298 are then exact to rounding.
static const double MAGNIFICATION = 0x1p480;

typedef Term *Formula(Checker *c, Location at, Term *argument);

// Applies the formula in a function of its own, so that a sum or a call in `argument` is computed once.
static Term *apply_once(Checker *c, Location at, Formula *formula, Term *argument) {
  if (!has(argument, HAS_EFFECT)) return formula(c, at, argument);

  Variable *parameter = new_variable(c, "squares", argument->type);
  Term *value = formula(c, at, make_variable(c, at, parameter));
  if (has(value, IS_ERROR)) return value;

  Function *function = &new_function(c, "l2norm", at, NO_LEVEL, value->type)->function;
  Statement result = {STATEMENT_RETURN, at, .value = value};
  PUSH(c->arena, function->parameters, parameter);
  PUSH(c->arena, function->body, arena_copy(c->arena, &result, sizeof result));
  return make_call(c, at, function, &argument);
}

static Term *times(Checker *c, Location at, double factor, Term *term) {
  return binary(c, at, OP_MULTIPLY, make_constant(c, at, TYPE_REAL, factor), term);
}

// Without the modulus, the compiler would take the factor out of the square.
static Term *scaled_square(Checker *c, Location at, double factor, Term *z) {
  Term *total = make_constant(c, at, TYPE_REAL, 0);
  TermKind last = z->type == TYPE_COMPLEX ? TERM_IMAGINARY_PART : TERM_REAL_PART;
  for (TermKind part = TERM_REAL_PART; part <= last; part++) {
    Term *scaled = unary(c, at, OP_ABS, times(c, at, factor, make_part(c, at, part, z)));
    total = binary(c, at, OP_ADD, total, binary(c, at, OP_MULTIPLY, scaled, scaled));
  }
  return total;
}

static Term *both_squares(Checker *c, Location at, Term *z) {
  Term *magnified = scaled_square(c, at, MAGNIFICATION, z);
  return make_complex(c, at, magnified, scaled_square(c, at, 1 / MAGNIFICATION, z));
}

static Term *sounder_root(Checker *c, Location at, Term *sums) {
  Term *magnified = make_part(c, at, TERM_REAL_PART, sums);
  Term *shrunk = make_part(c, at, TERM_IMAGINARY_PART, sums);
  Term *is_finite = binary(c, at, OP_LESS_EQUAL, magnified, make_constant(c, at, TYPE_REAL, DBL_MAX));
  Term *small = times(c, at, 1 / MAGNIFICATION, unary(c, at, OP_SQRT, magnified));
  return choose(c, at, is_finite, small, times(c, at, MAGNIFICATION, unary(c, at, OP_SQRT, shrunk)));
}

Term *squares_for_norm(Checker *c, Location at, Term *z) { return apply_once(c, at, both_squares, z); }

Term *norm_of_squares(Checker *c, Location at, Term *sums) { return apply_once(c, at, sounder_root, sums); }

// Complex operations, spelt out in real ones. Whole powers become products here too.
#include "compiler/lower/complex.h"

#include <math.h>

enum { MAX_WHOLE_POWER = 64 };

static const Value *add(ValuePool *pool, const Value *a, const Value *b) {
  return value_binary(pool, OP_ADD, a, b);
}
static const Value *minus(ValuePool *pool, const Value *a, const Value *b) {
  return value_binary(pool, OP_SUBTRACT, a, b);
}
static const Value *times(ValuePool *pool, const Value *a, const Value *b) {
  return value_binary(pool, OP_MULTIPLY, a, b);
}
static const Value *over(ValuePool *pool, const Value *a, const Value *b) {
  return value_binary(pool, OP_DIVIDE, a, b);
}

static Number multiply(ValuePool *pool, Number a, Number b) {
  if (!a.imaginary && !b.imaginary) return (Number){times(pool, a.real, b.real), NULL};
  const Value *ai = number_part(pool, a, 1), *bi = number_part(pool, b, 1);
  // A number times its conjugate is real, but rounding in a fused multiply-add would hide that.
  bool is_square = a.real == b.real && ai == value_unary(pool, OP_NEGATE, bi);
  return (Number){minus(pool, times(pool, a.real, b.real), times(pool, ai, bi)),
                  is_square ? value_real(pool, 0)
                            : add(pool, times(pool, a.real, bi), times(pool, ai, b.real))};
}

// Smith's method, which does not square the divisor and so cannot overflow early.
static Number divide_scalars(ValuePool *pool, Number a, Number b) {
  const Value *ai = number_part(pool, a, 1);
  const Value *is_tall =
      value_binary(pool, OP_LESS, value_unary(pool, OP_ABS, b.real), value_unary(pool, OP_ABS, b.imaginary));
  const Value *large = value_select(pool, is_tall, b.imaginary, b.real);
  const Value *small = value_select(pool, is_tall, b.real, b.imaginary);
  const Value *p = value_select(pool, is_tall, ai, a.real), *q = value_select(pool, is_tall, a.real, ai);
  const Value *ratio = over(pool, small, large), *scale = add(pool, large, times(pool, small, ratio));
  const Value *imaginary = over(pool, minus(pool, q, times(pool, p, ratio)), scale);
  return (Number){over(pool, add(pool, p, times(pool, q, ratio)), scale),
                  value_select(pool, is_tall, value_unary(pool, OP_NEGATE, imaginary), imaginary)};
}

static Number divide(ValuePool *pool, Number a, Number b) {
  if (!b.imaginary || value_is(b.imaginary, 0))
    return (Number){over(pool, a.real, b.real),
                    a.imaginary || b.imaginary ? over(pool, number_part(pool, a, 1), b.real) : NULL};
  if (value_is_uniform(b.real) && value_is_uniform(b.imaginary)) {
    if (value_is_uniform(a.real) && value_is_uniform(number_part(pool, a, 1)))
      return divide_scalars(pool, a, b);
    return multiply(pool, a, divide_scalars(pool, (Number){value_real(pool, 1), NULL}, b));
  }
  const Value *scale = over(pool, value_real(pool, 1),
                            add(pool, times(pool, b.real, b.real), times(pool, b.imaginary, b.imaginary)));
  Number product = multiply(pool, a, (Number){b.real, value_unary(pool, OP_NEGATE, b.imaginary)});
  return multiply(pool, product, (Number){scale, NULL});
}

static Number exponential(ValuePool *pool, Number a) {
  Number turn = {value_unary(pool, OP_COS, a.imaginary), value_unary(pool, OP_SIN, a.imaginary)};
  return multiply(pool, (Number){value_unary(pool, OP_EXP, a.real), NULL}, turn);
}

static Number logarithm(ValuePool *pool, Number a) {
  const Value *imaginary = number_part(pool, a, 1);
  return (Number){value_unary(pool, OP_LOG, value_binary(pool, OP_HYPOT, a.real, imaginary)),
                  value_binary(pool, OP_ATAN2, imaginary, a.real)};
}

// The larger part comes from a sum without cancellation, and the smaller one from it.
static Number square_root(ValuePool *pool, Number a) {
  const Value *zero = value_real(pool, 0), *half = value_real(pool, 0.5);
  const Value *modulus = value_binary(pool, OP_HYPOT, a.real, a.imaginary);
  const Value *large =
      value_unary(pool, OP_SQRT, times(pool, half, add(pool, modulus, value_unary(pool, OP_ABS, a.real))));
  const Value *small = value_select(pool, value_binary(pool, OP_EQUAL, large, zero), zero,
                                    over(pool, times(pool, half, a.imaginary), large));
  const Value *is_left = value_binary(pool, OP_LESS, a.real, zero);
  const Value *signed_large = value_select(pool, value_binary(pool, OP_LESS, a.imaginary, zero),
                                           value_unary(pool, OP_NEGATE, large), large);
  return (Number){value_select(pool, is_left, value_unary(pool, OP_ABS, small), large),
                  value_select(pool, is_left, signed_large, small)};
}

static Number whole_power(ValuePool *pool, Number base, int exponent) {
  Number one = {value_real(pool, 1), base.imaginary ? value_real(pool, 0) : NULL};
  if (exponent < 0) return divide(pool, one, whole_power(pool, base, -exponent));
  if (exponent <= 1) return exponent ? base : one;
  Number root = whole_power(pool, base, exponent / 2), square = multiply(pool, root, root);
  return exponent % 2 ? multiply(pool, square, base) : square;
}

static Number power(ValuePool *pool, Number base, Number exponent) {
  if (exponent.real->kind == VALUE_CONSTANT && !exponent.imaginary) {
    double whole = exponent.real->constant;
    if (fabs(whole) <= MAX_WHOLE_POWER && whole == trunc(whole)) return whole_power(pool, base, (int)whole);
  }
  if (!base.imaginary && !exponent.imaginary)
    return (Number){value_binary(pool, OP_POW, base.real, exponent.real), NULL};
  Number zero = {value_real(pool, 0), NULL};
  return number_operation(pool, OP_SELECT, number_operation(pool, OP_EQUAL, base, zero, zero), zero,
                          exponential(pool, multiply(pool, exponent, logarithm(pool, base))));
}

// f(re) g(im) + i f'(re) g'(im), which is the shape of sin, cos, sinh and cosh.
static Number wave(ValuePool *pool, Number a, Operation f, Operation g, Operation f_odd, Operation g_odd) {
  const Value *imaginary =
      times(pool, value_unary(pool, f_odd, a.real), value_unary(pool, g_odd, a.imaginary));
  return (Number){times(pool, value_unary(pool, f, a.real), value_unary(pool, g, a.imaginary)),
                  f == OP_COS ? value_unary(pool, OP_NEGATE, imaginary) : imaginary};
}

static Number complex_function(ValuePool *pool, Operation operation, Number a) {
  switch (operation) {
  case OP_NEGATE:
    return (Number){value_unary(pool, OP_NEGATE, a.real), value_unary(pool, OP_NEGATE, a.imaginary)};
  case OP_SQRT: return square_root(pool, a);
  case OP_EXP: return exponential(pool, a);
  case OP_LOG: return logarithm(pool, a);
  case OP_SIN: return wave(pool, a, OP_SIN, OP_COSH, OP_COS, OP_SINH);
  case OP_COS: return wave(pool, a, OP_COS, OP_COSH, OP_SIN, OP_SINH);
  case OP_SINH: return wave(pool, a, OP_SINH, OP_COS, OP_COSH, OP_SIN);
  case OP_COSH: return wave(pool, a, OP_COSH, OP_COS, OP_SINH, OP_SIN);
  case OP_TAN: return divide(pool, complex_function(pool, OP_SIN, a), complex_function(pool, OP_COS, a));
  case OP_TANH: return divide(pool, complex_function(pool, OP_SINH, a), complex_function(pool, OP_COSH, a));
  default: return (Number){value_binary(pool, OP_HYPOT, a.real, a.imaginary), NULL}; // OP_ABS
  }
}

Number number_operation(ValuePool *pool, Operation operation, Number a, Number b, Number c) {
  if (operation == OP_POW) return power(pool, a, b);
  if (!a.imaginary && !b.imaginary && !c.imaginary)
    return (Number){value_operation(pool, operation, a.real, b.real, c.real), NULL};
  switch (operation) {
  case OP_ADD:
  case OP_SUBTRACT:
    return (Number){value_binary(pool, operation, a.real, b.real),
                    value_binary(pool, operation, number_part(pool, a, 1), number_part(pool, b, 1))};
  case OP_MULTIPLY: return multiply(pool, a, b);
  case OP_DIVIDE: return divide(pool, a, b);
  case OP_EQUAL:
    return (Number){
        value_binary(pool, OP_AND, value_binary(pool, OP_EQUAL, a.real, b.real),
                     value_binary(pool, OP_EQUAL, number_part(pool, a, 1), number_part(pool, b, 1))),
        NULL};
  case OP_SELECT:
    return (Number){value_select(pool, a.real, b.real, c.real),
                    value_select(pool, a.real, number_part(pool, b, 1), number_part(pool, c, 1))};
  default: return complex_function(pool, operation, a);
  }
}

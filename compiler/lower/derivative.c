// Symbolic differentiation, for the Jacobian of a local solve.
#include "compiler/lower/algebra.h"

#include <math.h>

typedef struct {
  ValuePool *pool;
  const Value *unknown, *zero, *one;
  bool is_picard;
  Map done;
} Derivation;

static const Value *derive(Derivation *derivation, const Value *value);

static const Value *times(ValuePool *pool, const Value *a, const Value *b) {
  return value_binary(pool, OP_MULTIPLY, a, b);
}

static const Value *over(ValuePool *pool, const Value *a, const Value *b) {
  return value_is(a, 0) ? a : value_binary(pool, OP_DIVIDE, a, b);
}

// The derivative of a function of one operand by that operand.
static const Value *slope(const Derivation *derivation, const Value *value) {
  ValuePool *pool = derivation->pool;
  const Value *a = value->operands[0], *one = derivation->one, *square = times(pool, a, a);
  switch (value->operation) {
  case OP_ABS:
    return value_select(pool, value_binary(pool, OP_LESS, a, derivation->zero), value_real(pool, -1), one);
  case OP_SQRT: return over(pool, value_real(pool, 0.5), value);
  case OP_EXP: return value;
  case OP_LOG: return over(pool, one, a);
  case OP_LOG10: return over(pool, value_real(pool, M_LOG10E), a);
  case OP_SIN: return value_unary(pool, OP_COS, a);
  case OP_COS: return value_unary(pool, OP_NEGATE, value_unary(pool, OP_SIN, a));
  case OP_TAN: return value_binary(pool, OP_ADD, one, times(pool, value, value));
  case OP_SINH: return value_unary(pool, OP_COSH, a);
  case OP_COSH: return value_unary(pool, OP_SINH, a);
  case OP_TANH: return value_binary(pool, OP_SUBTRACT, one, times(pool, value, value));
  case OP_ASIN:
  case OP_ACOS:
    return over(pool, value_real(pool, value->operation == OP_ASIN ? 1 : -1),
                value_unary(pool, OP_SQRT, value_binary(pool, OP_SUBTRACT, one, square)));
  case OP_ATAN: return over(pool, one, value_binary(pool, OP_ADD, one, square));
  case OP_ERF:
    return times(pool, value_real(pool, M_2_SQRTPI),
                 value_unary(pool, OP_EXP, value_unary(pool, OP_NEGATE, square)));
  default: return derivation->zero; // steps
  }
}

static const Value *derive_nonlinear(Derivation *derivation, const Value *value, const Value *da,
                                     const Value *db) {
  ValuePool *pool = derivation->pool;
  const Value *a = value->operands[0], *b = value->operands[1];
  // Roots and moduli have no finite slope at zero, where solves often start; there they count as flat.
  const Value *is_zero = value_binary(pool, OP_EQUAL, value, derivation->zero);
  switch (value->operation) {
  case OP_POW: {
    const Value *lowered = value_binary(pool, OP_POW, a, value_binary(pool, OP_SUBTRACT, b, derivation->one));
    const Value *by_base = times(pool, times(pool, b, lowered), da);
    const Value *by_exponent = times(pool, times(pool, value, value_unary(pool, OP_LOG, a)), db);
    return value_select(pool, is_zero, derivation->zero, value_binary(pool, OP_ADD, by_base, by_exponent));
  }
  case OP_HYPOT:
    return value_select(
        pool, is_zero, derivation->zero,
        over(pool, value_binary(pool, OP_ADD, times(pool, a, da), times(pool, b, db)), value));
  case OP_SQRT:
    return value_select(pool, is_zero, derivation->zero, times(pool, slope(derivation, value), da));
  case OP_ATAN2:
    return over(pool, value_binary(pool, OP_SUBTRACT, times(pool, b, da), times(pool, a, db)),
                value_binary(pool, OP_ADD, times(pool, a, a), times(pool, b, b)));
  case OP_FMOD:
    return value_binary(pool, OP_SUBTRACT, da,
                        times(pool, value_unary(pool, OP_TRUNC, over(pool, a, b)), db));
  default: return b ? derivation->zero : times(pool, slope(derivation, value), da);
  }
}

static const Value *derive_operation(Derivation *derivation, const Value *value) {
  ValuePool *pool = derivation->pool;
  const Value *a = value->operands[0], *b = value->operands[1];
  if (value->operation == OP_SELECT)
    return value_select(pool, a, derive(derivation, b), derive(derivation, value->operands[2]));
  const Value *da = derive(derivation, a), *db = b ? derive(derivation, b) : derivation->zero;
  if (value_is(da, 0) && value_is(db, 0)) return derivation->zero;
  switch (value->operation) {
  case OP_ADD:
  case OP_SUBTRACT: return value_binary(pool, value->operation, da, db);
  case OP_NEGATE: return value_unary(pool, OP_NEGATE, da);
  case OP_MULTIPLY:
    if (derivation->is_picard && !value_is(db, 0)) return times(pool, a, db);
    return value_binary(pool, OP_ADD, times(pool, da, b), times(pool, a, db));
  case OP_DIVIDE:
    return over(pool,
                derivation->is_picard ? da : value_binary(pool, OP_SUBTRACT, da, times(pool, value, db)), b);
  case OP_MIN: return value_select(pool, value_binary(pool, OP_LESS, a, b), da, db);
  case OP_MAX: return value_select(pool, value_binary(pool, OP_LESS, b, a), da, db);
  default: return derivation->is_picard ? derivation->zero : derive_nonlinear(derivation, value, da, db);
  }
}

static const Value *derive(Derivation *derivation, const Value *value) {
  if (value == derivation->unknown) return derivation->one;
  if (value->kind != VALUE_OPERATION || !(value->uses & USES_LOAD) || value->type == IR_BOOL)
    return derivation->zero;
  const MapEntry *done = map_find(&derivation->done, value);
  if (done) return done->value;
  const Value *result = derive_operation(derivation, value);
  return map_insert(&derivation->done, value)->value = result;
}

const Value *differentiate(ValuePool *pool, const Value *value, const Value *unknown, bool is_picard) {
  Derivation derivation = {pool, unknown, value_real(pool, 0), value_real(pool, 1), is_picard, {0}};
  const Value *result = derive(&derivation, value);
  map_free(&derivation.done);
  return result;
}

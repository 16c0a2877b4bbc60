// The C library's functions on whole vectors: an argument reduction and a Taylor polynomial each, inline,
// good to a few units in the last place. Lanes outside the range of a formula call the library instead.
#include "compiler/llvm/emitter.h"

#include <float.h>
#include <math.h>

// The first part of each ends in zeros, so that its product with a small integer is exact.
static const double ln2_parts[] = {0x1.62e42feep-1, 0x1.a39ef35793c76p-33};
static const double half_pi_parts[] = {0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2e037073p-69};
// Adding this rounds to an integer, and leaves that integer in the low bits.
static const double rounder = 0x1.8p52;

static LLVMValueRef apply(const Emitter *emitter, Operation operation, LLVMValueRef a, LLVMValueRef b) {
  return emit_operation(emitter, operation, a, b, NULL);
}

static LLVMValueRef with(const Emitter *emitter, Operation operation, LLVMValueRef a, double b) {
  return apply(emitter, operation, a, emit_number(emitter, b));
}

static LLVMValueRef fused(const Emitter *emitter, LLVMValueRef a, LLVMValueRef b, LLVMValueRef c) {
  return emit_operation(emitter, OP_FMA, a, b, c);
}

static LLVMValueRef pick(const Emitter *emitter, LLVMValueRef condition, LLVMValueRef then,
                         LLVMValueRef otherwise) {
  return LLVMBuildSelect(emitter->builder, condition, then, otherwise, "");
}

static LLVMValueRef compare(const Emitter *emitter, LLVMRealPredicate predicate, LLVMValueRef a, double b) {
  return LLVMBuildFCmp(emitter->builder, predicate, a, emit_number(emitter, b), "");
}

static LLVMValueRef to_bits(const Emitter *emitter, LLVMValueRef number) {
  return LLVMBuildBitCast(emitter->builder, number, LLVMVectorType(emitter->index, (unsigned)emitter->lanes),
                          "");
}

static LLVMValueRef from_bits(const Emitter *emitter, LLVMValueRef bits) {
  return LLVMBuildBitCast(emitter->builder, bits, emitter->number, "");
}

static LLVMValueRef on_bits(const Emitter *emitter, LLVMOpcode operation, LLVMValueRef bits, long operand) {
  return LLVMBuildBinOp(emitter->builder, operation, bits, emit_splat(emitter, emit_index(emitter, operand)),
                        "");
}

static LLVMValueRef with_sign_of(const Emitter *emitter, LLVMValueRef magnitude, LLVMValueRef sign) {
  return emit_intrinsic(emitter, "llvm.copysign", (LLVMTypeRef[]){emitter->number}, 1,
                        (LLVMValueRef[]){magnitude, sign}, 2);
}

static LLVMValueRef call_library(const Emitter *emitter, Operation operation, LLVMValueRef a,
                                 LLVMValueRef b) {
  unsigned count = b ? 2 : 1;
  LLVMTypeRef type =
      LLVMFunctionType(emitter->real, (LLVMTypeRef[]){emitter->real, emitter->real}, count, false);
  LLVMValueRef callee = LLVMGetNamedFunction(emitter->module, operation_name(operation));
  if (!callee) callee = LLVMAddFunction(emitter->module, operation_name(operation), type);
  LLVMValueRef operands[2] = {a, b}, result = a;
  if (emitter->lanes == 1) return LLVMBuildCall2(emitter->builder, type, callee, operands, count, "");
  for (int lane = 0; lane < emitter->lanes; lane++) {
    LLVMValueRef at = emit_index(emitter, lane), scalars[2] = {0};
    for (unsigned i = 0; i < count; i++)
      scalars[i] = LLVMBuildExtractElement(emitter->builder, operands[i], at, "");
    result = LLVMBuildInsertElement(
        emitter->builder, result, LLVMBuildCall2(emitter->builder, type, callee, scalars, count, ""), at, "");
  }
  return result;
}

// `fast` in all lanes but the unusual ones.
static LLVMValueRef unless_unusual(const Emitter *emitter, LLVMValueRef fast, LLVMValueRef is_unusual,
                                   Operation operation, LLVMValueRef a, LLVMValueRef b) {
  LLVMBuilderRef builder = emitter->builder;
  LLVMBasicBlockRef from[2] = {LLVMGetInsertBlock(builder), emit_block(emitter, "unusual")},
                    joined = emit_block(emitter, "usual");
  LLVMValueRef any =
      emit_intrinsic(emitter, "llvm.vector.reduce.or", (LLVMTypeRef[]){emitter->mask}, 1, &is_unusual, 1);
  LLVMTypeRef word = LLVMInt32TypeInContext(emitter->context);
  LLVMMetadataRef weights[] = {LLVMMDStringInContext2(emitter->context, "branch_weights", 14),
                               LLVMValueAsMetadata(LLVMConstInt(word, 1, false)),
                               LLVMValueAsMetadata(LLVMConstInt(word, 10000, false))};
  LLVMSetMetadata(LLVMBuildCondBr(builder, any, from[1], joined),
                  LLVMGetMDKindIDInContext(emitter->context, "prof", 4),
                  LLVMMetadataAsValue(emitter->context, LLVMMDNodeInContext2(emitter->context, weights, 3)));
  LLVMPositionBuilderAtEnd(builder, from[1]);
  LLVMValueRef results[2] = {fast, pick(emitter, is_unusual, call_library(emitter, operation, a, b), fast)};
  LLVMBuildBr(builder, joined);
  LLVMPositionBuilderAtEnd(builder, joined);
  LLVMValueRef result = LLVMBuildPhi(builder, emitter->number, "");
  LLVMAddIncoming(result, results, from, 2);
  return result;
}

// The sum of x^k / divisor(first + step * k) for k below `count`. Even and odd powers go separately, which
// halves the chain of dependent instructions.
static LLVMValueRef series(const Emitter *emitter, LLVMValueRef x, int first, int step, int count,
                           bool is_factorial) {
  LLVMValueRef square = apply(emitter, OP_MULTIPLY, x, x), sums[2] = {0};
  for (int k = count - 1; k >= 0; k--) {
    double divisor = first + step * k;
    for (int factor = first + step * k - 1; is_factorial && factor > 1; factor--) divisor *= factor;
    LLVMValueRef term = emit_number(emitter, 1 / divisor);
    sums[k % 2] = sums[k % 2] ? fused(emitter, sums[k % 2], square, term) : term;
  }
  return fused(emitter, sums[1], x, sums[0]);
}

// Takes the nearest multiple of a constant from x. `rounded` is that multiple's number plus the rounder.
static LLVMValueRef reduce(const Emitter *emitter, LLVMValueRef x, const double *parts, int count,
                           LLVMValueRef *rounded) {
  *rounded =
      fused(emitter, x, emit_number(emitter, 1 / (parts[0] + parts[1])), emit_number(emitter, rounder));
  LLVMValueRef multiple = with(emitter, OP_SUBTRACT, *rounded, rounder);
  for (int i = 0; i < count; i++) x = fused(emitter, multiple, emit_number(emitter, -parts[i]), x);
  return x;
}

static LLVMValueRef power_of_two(const Emitter *emitter, LLVMValueRef exponent_bits) {
  return from_bits(emitter, on_bits(emitter, LLVMShl, on_bits(emitter, LLVMAdd, exponent_bits, 1023), 52));
}

// exp(x) is 2^n * (1 + the result), with n in the low bits of `rounded`.
static LLVMValueRef reduced_exponential(const Emitter *emitter, LLVMValueRef x, LLVMValueRef *rounded) {
  LLVMValueRef rest = reduce(emitter, x, ln2_parts, COUNT_OF(ln2_parts), rounded);
  return fused(emitter, apply(emitter, OP_MULTIPLY, rest, rest), series(emitter, rest, 2, 1, 12, true), rest);
}

// The power of two comes in two factors, so that overflow and underflow happen by themselves.
static LLVMValueRef exponential(const Emitter *emitter, LLVMValueRef x) {
  x = pick(emitter, compare(emitter, LLVMRealOGT, x, 750), emit_number(emitter, 750), x);
  x = pick(emitter, compare(emitter, LLVMRealOLT, x, -750), emit_number(emitter, -750), x);
  LLVMValueRef rounded = NULL, excess = reduced_exponential(emitter, x, &rounded);
  LLVMValueRef half = on_bits(emitter, LLVMLShr, to_bits(emitter, rounded), 1);
  LLVMValueRef first = power_of_two(emitter, half);
  LLVMValueRef second =
      power_of_two(emitter, LLVMBuildSub(emitter->builder, to_bits(emitter, rounded), half, ""));
  return apply(emitter, OP_MULTIPLY, fused(emitter, excess, first, first), second);
}

// For x between 0 and 700.
static LLVMValueRef exponential_minus_one(const Emitter *emitter, LLVMValueRef x) {
  LLVMValueRef rounded = NULL, excess = reduced_exponential(emitter, x, &rounded);
  LLVMValueRef scale = power_of_two(emitter, to_bits(emitter, rounded));
  return fused(emitter, excess, scale, with(emitter, OP_SUBTRACT, scale, 1));
}

// For normal positive x = 2^n * (1 + f), by log(1 + f) = 2 atanh(f / (2 + f)).
static LLVMValueRef logarithm(const Emitter *emitter, LLVMValueRef x) {
  const long root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000, two_to_52 = 0x4330000000000000;
  LLVMValueRef shifted = on_bits(emitter, LLVMAdd, to_bits(emitter, x), one - root_half);
  LLVMValueRef exponent =
      from_bits(emitter, on_bits(emitter, LLVMOr, on_bits(emitter, LLVMLShr, shifted, 52), two_to_52));
  LLVMValueRef n = with(emitter, OP_SUBTRACT, exponent, 0x1p52 + 1023);
  LLVMValueRef mantissa =
      on_bits(emitter, LLVMAdd, on_bits(emitter, LLVMAnd, shifted, 0xfffffffffffff), root_half);
  LLVMValueRef f = with(emitter, OP_SUBTRACT, from_bits(emitter, mantissa), 1);
  LLVMValueRef s = apply(emitter, OP_DIVIDE, f, with(emitter, OP_ADD, f, 2)),
               square = apply(emitter, OP_MULTIPLY, s, s);
  LLVMValueRef tail = apply(emitter, OP_MULTIPLY, apply(emitter, OP_ADD, square, square),
                            series(emitter, square, 3, 2, 10, false));
  LLVMValueRef near_one = fused(emitter, s, apply(emitter, OP_SUBTRACT, tail, f), f);
  return fused(emitter, n, emit_number(emitter, ln2_parts[0]),
               fused(emitter, n, emit_number(emitter, ln2_parts[1]), near_one));
}

static LLVMValueRef is_outside(const Emitter *emitter, LLVMValueRef x, double least, double most) {
  LLVMValueRef is_below = compare(emitter, LLVMRealULT, x, least);
  return apply(emitter, OP_OR, is_below, compare(emitter, LLVMRealOGT, x, most));
}

// The sine of x plus `quarters` times pi / 2, for |x| up to 1e5.
static LLVMValueRef sine(const Emitter *emitter, LLVMValueRef x, int quarters) {
  LLVMValueRef rounded = NULL, rest = reduce(emitter, x, half_pi_parts, COUNT_OF(half_pi_parts), &rounded);
  LLVMValueRef square = apply(emitter, OP_NEGATE, apply(emitter, OP_MULTIPLY, rest, rest), NULL);
  LLVMValueRef odd =
      fused(emitter, apply(emitter, OP_MULTIPLY, rest, square), series(emitter, square, 3, 2, 8, true), rest);
  LLVMValueRef even = fused(emitter, square, series(emitter, square, 2, 2, 8, true), emit_number(emitter, 1));
  LLVMValueRef quadrant = on_bits(emitter, LLVMAdd, to_bits(emitter, rounded), quarters),
               is_odd = on_bits(emitter, LLVMAnd, quadrant, 1);
  LLVMValueRef result = pick(emitter, LLVMBuildIsNull(emitter->builder, is_odd, ""), odd, even);
  LLVMValueRef sign = on_bits(emitter, LLVMShl, on_bits(emitter, LLVMAnd, quadrant, 2), 62);
  return from_bits(emitter, LLVMBuildXor(emitter->builder, to_bits(emitter, result), sign, ""));
}

static LLVMValueRef hyperbolic(const Emitter *emitter, Operation operation, LLVMValueRef x) {
  LLVMValueRef size = apply(emitter, OP_ABS, x, NULL);
  if (operation == OP_TANH) {
    LLVMValueRef excess =
        exponential_minus_one(emitter, with(emitter, OP_MULTIPLY, with(emitter, OP_MIN, size, 20), 2));
    return with_sign_of(emitter, apply(emitter, OP_DIVIDE, excess, with(emitter, OP_ADD, excess, 2)), x);
  }
  LLVMValueRef excess = exponential_minus_one(emitter, size), growth = with(emitter, OP_ADD, excess, 1);
  LLVMValueRef twice =
      operation == OP_SINH
          ? with_sign_of(emitter, apply(emitter, OP_ADD, excess, apply(emitter, OP_DIVIDE, excess, growth)),
                         x)
          : apply(emitter, OP_ADD, growth, apply(emitter, OP_DIVIDE, emit_number(emitter, 1), growth));
  return unless_unusual(emitter, with(emitter, OP_MULTIPLY, twice, 0.5),
                        compare(emitter, LLVMRealOGT, size, 700), operation, x, NULL);
}

// Turns the angle by pi / 4 or pi / 2 to bring it within pi / 8 of zero.
static LLVMValueRef arc_tangent(const Emitter *emitter, LLVMValueRef x) {
  LLVMValueRef size = apply(emitter, OP_ABS, x, NULL);
  LLVMValueRef is_steep = compare(emitter, LLVMRealOGT, size, M_SQRT2 + 1),
               is_flat = compare(emitter, LLVMRealOLT, size, M_SQRT2 - 1);
  LLVMValueRef top = pick(emitter, is_steep, emit_number(emitter, -1), with(emitter, OP_SUBTRACT, size, 1));
  LLVMValueRef bottom = pick(emitter, is_steep, size, with(emitter, OP_ADD, size, 1));
  LLVMValueRef rest = pick(emitter, is_flat, size, apply(emitter, OP_DIVIDE, top, bottom));
  LLVMValueRef turn =
      pick(emitter, is_flat, emit_number(emitter, 0),
           pick(emitter, is_steep, emit_number(emitter, M_PI_2), emit_number(emitter, M_PI_4)));
  LLVMValueRef square = apply(emitter, OP_NEGATE, apply(emitter, OP_MULTIPLY, rest, rest), NULL);
  LLVMValueRef angle = fused(emitter, apply(emitter, OP_MULTIPLY, rest, square),
                             series(emitter, square, 3, 2, 20, false), rest);
  return with_sign_of(emitter, apply(emitter, OP_ADD, turn, angle), x);
}

static LLVMValueRef arc_sine_or_cosine(const Emitter *emitter, Operation operation, LLVMValueRef x) {
  LLVMValueRef below = apply(emitter, OP_SUBTRACT, emit_number(emitter, 1), x),
               above = with(emitter, OP_ADD, x, 1);
  LLVMValueRef root = apply(
      emitter, OP_SQRT, apply(emitter, operation == OP_ASIN ? OP_MULTIPLY : OP_DIVIDE, below, above), NULL);
  return operation == OP_ASIN ? arc_tangent(emitter, apply(emitter, OP_DIVIDE, x, root))
                              : with(emitter, OP_MULTIPLY, arc_tangent(emitter, root), 2);
}

// The error grows with the exponent's size, so large ones are left to the library.
static LLVMValueRef power(const Emitter *emitter, LLVMValueRef a, LLVMValueRef b) {
  LLVMValueRef exponent = apply(emitter, OP_MULTIPLY, b, logarithm(emitter, a)),
               is_large = is_outside(emitter, exponent, -32, 32);
  LLVMValueRef is_unusual = apply(emitter, OP_OR, is_large, is_outside(emitter, a, DBL_MIN, DBL_MAX));
  return unless_unusual(emitter, exponential(emitter, exponent), is_unusual, OP_POW, a, b);
}

static LLVMValueRef hypotenuse(const Emitter *emitter, LLVMValueRef a, LLVMValueRef b) {
  LLVMValueRef square = fused(emitter, a, a, apply(emitter, OP_MULTIPLY, b, b)),
               a_is_zero = with(emitter, OP_EQUAL, a, 0);
  LLVMValueRef is_zero = apply(emitter, OP_AND, a_is_zero, with(emitter, OP_EQUAL, b, 0));
  LLVMValueRef is_extreme = is_outside(emitter, square, 1e-280, 1e280);
  LLVMValueRef is_unusual = apply(emitter, OP_AND, is_extreme, apply(emitter, OP_NOT, is_zero, NULL));
  return unless_unusual(emitter, apply(emitter, OP_SQRT, square, NULL), is_unusual, OP_HYPOT, a, b);
}

LLVMValueRef emit_function(const Emitter *emitter, Operation operation, LLVMValueRef a, LLVMValueRef b) {
  if (emitter->calls_library) return call_library(emitter, operation, a, b);
  LLVMValueRef fast = NULL;
  switch (operation) {
  case OP_EXP: return exponential(emitter, a);
  case OP_LOG:
  case OP_LOG10:
    fast = logarithm(emitter, a);
    if (operation == OP_LOG10) fast = with(emitter, OP_DIVIDE, fast, M_LN10);
    return unless_unusual(emitter, fast, is_outside(emitter, a, DBL_MIN, DBL_MAX), operation, a, NULL);
  case OP_SIN:
  case OP_COS:
  case OP_TAN:
    fast = sine(emitter, a, operation == OP_COS);
    if (operation == OP_TAN) fast = apply(emitter, OP_DIVIDE, fast, sine(emitter, a, 1));
    return unless_unusual(emitter, fast, compare(emitter, LLVMRealOGT, apply(emitter, OP_ABS, a, NULL), 1e5),
                          operation, a, NULL);
  case OP_SINH:
  case OP_COSH:
  case OP_TANH: return hyperbolic(emitter, operation, a);
  case OP_ATAN: return arc_tangent(emitter, a);
  case OP_ASIN:
  case OP_ACOS: return arc_sine_or_cosine(emitter, operation, a);
  case OP_POW: return power(emitter, a, b);
  case OP_HYPOT: return hypotenuse(emitter, a, b);
  default: return call_library(emitter, operation, a, b);
  }
}

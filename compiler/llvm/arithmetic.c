// The elementary operations on a kernel's lanes. No instruction carries a fast-math flag.
#include "compiler/llvm/emitter.h"

#include <string.h>

LLVMValueRef emit_index(const Emitter *emitter, long value) {
  return LLVMConstInt(emitter->index, (unsigned long long)value, true);
}

LLVMBasicBlockRef emit_block(const Emitter *emitter, const char *name) {
  return LLVMAppendBasicBlockInContext(emitter->context, emitter->function, name);
}

LLVMValueRef emit_shuffle(const Emitter *emitter, LLVMValueRef a, LLVMValueRef b, const int *picks,
                          int count) {
  LLVMTypeRef type = LLVMInt32TypeInContext(emitter->context);
  LLVMValueRef *lanes = NEW_ARRAY(emitter->arena, LLVMValueRef, count);
  for (int i = 0; i < count; i++)
    lanes[i] = picks[i] < 0 ? LLVMGetPoison(type) : LLVMConstInt(type, (unsigned)picks[i], false);
  return LLVMBuildShuffleVector(emitter->builder, a, b ? b : LLVMGetPoison(LLVMTypeOf(a)),
                                LLVMConstVector(lanes, (unsigned)count), "");
}

LLVMValueRef emit_splat(const Emitter *emitter, LLVMValueRef scalar) {
  if (emitter->lanes == 1) return scalar;
  LLVMValueRef empty = LLVMGetPoison(LLVMVectorType(LLVMTypeOf(scalar), (unsigned)emitter->lanes));
  return emit_shuffle(emitter,
                      LLVMBuildInsertElement(emitter->builder, empty, scalar, emit_index(emitter, 0), ""),
                      NULL, NEW_ARRAY(emitter->arena, int, emitter->lanes), emitter->lanes);
}

LLVMValueRef emit_number(const Emitter *emitter, double value) {
  return emit_splat(emitter, LLVMConstReal(emitter->real, value));
}

LLVMValueRef emit_converted(const Emitter *emitter, LLVMValueRef value, LLVMTypeRef real) {
  bool has_lanes = LLVMGetTypeKind(LLVMTypeOf(value)) == LLVMVectorTypeKind;
  return LLVMBuildFPCast(emitter->builder, value,
                         has_lanes ? LLVMVectorType(real, (unsigned)emitter->lanes) : real, "");
}

LLVMValueRef emit_as_number(const Emitter *emitter, LLVMValueRef value) {
  if (LLVMTypeOf(value) != emitter->mask) return emit_converted(emitter, value, emitter->real);
  return LLVMBuildSelect(emitter->builder, value, emit_number(emitter, 1), emit_number(emitter, 0), "");
}

LLVMValueRef emit_as_mask(const Emitter *emitter, LLVMValueRef value) {
  if (LLVMTypeOf(value) == emitter->mask) return value;
  return LLVMBuildFCmp(emitter->builder, LLVMRealUNE, value, LLVMConstNull(LLVMTypeOf(value)), "");
}

LLVMValueRef emit_intrinsic(const Emitter *emitter, const char *name, LLVMTypeRef *types, int type_count,
                            LLVMValueRef *operands, int count) {
  LLVMValueRef callee = LLVMGetIntrinsicDeclaration(
      emitter->module, LLVMLookupIntrinsicID(name, strlen(name)), types, (size_t)type_count);
  return LLVMBuildCall2(emitter->builder, LLVMGlobalGetValueType(callee), callee, operands, (unsigned)count,
                        "");
}

static LLVMValueRef unary_intrinsic(const Emitter *emitter, const char *name, LLVMValueRef a) {
  return emit_intrinsic(emitter, name, (LLVMTypeRef[]){LLVMTypeOf(a)}, 1, &a, 1);
}

static LLVMValueRef extremum(const Emitter *emitter, LLVMRealPredicate keeps_first, LLVMValueRef a,
                             LLVMValueRef b) {
  LLVMBuilderRef builder = emitter->builder;
  LLVMValueRef chosen = LLVMBuildSelect(builder, LLVMBuildFCmp(builder, keeps_first, a, b, ""), a, b, "");
  return LLVMBuildSelect(builder, LLVMBuildFCmp(builder, LLVMRealUNO, a, a, ""), a, chosen, "");
}

static LLVMValueRef emit_arithmetic(const Emitter *emitter, Operation operation, LLVMValueRef a,
                                    LLVMValueRef b, LLVMValueRef c) {
  LLVMBuilderRef builder = emitter->builder;
  switch (operation) {
  case OP_ADD: return LLVMBuildFAdd(builder, a, b, "");
  case OP_SUBTRACT: return LLVMBuildFSub(builder, a, b, "");
  case OP_MULTIPLY: return LLVMBuildFMul(builder, a, b, "");
  case OP_DIVIDE: return LLVMBuildFDiv(builder, a, b, "");
  case OP_NEGATE: return LLVMBuildFNeg(builder, a, "");
  case OP_LESS: return LLVMBuildFCmp(builder, LLVMRealOLT, a, b, "");
  case OP_LESS_EQUAL: return LLVMBuildFCmp(builder, LLVMRealOLE, a, b, "");
  case OP_EQUAL: return LLVMBuildFCmp(builder, LLVMRealOEQ, a, b, "");
  case OP_QUOTIENT: return unary_intrinsic(emitter, "llvm.trunc", LLVMBuildFDiv(builder, a, b, ""));
  case OP_REMAINDER:
    return LLVMBuildFSub(
        builder, a, LLVMBuildFMul(builder, b, emit_arithmetic(emitter, OP_QUOTIENT, a, b, NULL), ""), "");
  // Fused wherever the processor can, and otherwise not through a slow library call.
  case OP_FMA:
    return emit_intrinsic(emitter, "llvm.fmuladd", (LLVMTypeRef[]){LLVMTypeOf(a)}, 1,
                          (LLVMValueRef[]){a, b, c}, 3);
  case OP_MIN: return extremum(emitter, LLVMRealOLT, a, b);
  case OP_MAX: return extremum(emitter, LLVMRealOGT, a, b);
  case OP_ABS: return unary_intrinsic(emitter, "llvm.fabs", a);
  case OP_SQRT: return unary_intrinsic(emitter, "llvm.sqrt", a);
  case OP_FLOOR: return unary_intrinsic(emitter, "llvm.floor", a);
  case OP_CEIL: return unary_intrinsic(emitter, "llvm.ceil", a);
  case OP_TRUNC: return unary_intrinsic(emitter, "llvm.trunc", a);
  case OP_ROUND: return unary_intrinsic(emitter, "llvm.round", a);
  default: return emit_function(emitter, operation, a, b);
  }
}

LLVMValueRef emit_operation(const Emitter *emitter, Operation operation, LLVMValueRef a, LLVMValueRef b,
                            LLVMValueRef c) {
  LLVMBuilderRef builder = emitter->builder;
  if (operation == OP_NOT) return LLVMBuildNot(builder, emit_as_mask(emitter, a), "");
  if (operation == OP_AND || operation == OP_OR) {
    a = emit_as_mask(emitter, a);
    return LLVMBuildBinOp(builder, operation == OP_AND ? LLVMAnd : LLVMOr, a, emit_as_mask(emitter, b), "");
  }
  a = operation == OP_SELECT ? emit_as_mask(emitter, a) : emit_as_number(emitter, a);
  b = b ? emit_as_number(emitter, b) : NULL;
  c = c ? emit_as_number(emitter, c) : NULL;
  return operation == OP_SELECT ? LLVMBuildSelect(builder, a, b, c, "")
                                : emit_arithmetic(emitter, operation, a, b, c);
}

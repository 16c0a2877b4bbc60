// Reads the positions of nodes on a stretched axis. They lie in natural order in one table, and a kernel has
// their place in it as a number. Where the lanes' places are evenly spaced, the first one's is enough.
#include "compiler/llvm/writer.h"

// Whatever the index, the address stays in the table.
static LLVMValueRef address_for_lane(const Writer *writer, LLVMValueRef places, int lane) {
  const Emitter *emitter = &writer->emitter;
  LLVMBuilderRef builder = emitter->builder;
  if (emitter->lanes > 1) places = LLVMBuildExtractElement(builder, places, emit_index(emitter, lane), "");
  LLVMValueRef operands[] = {LLVMBuildFPToSI(builder, places, emitter->index, ""),
                             CALL_FIELD(writer, index, last_position)};
  LLVMValueRef place = emit_intrinsic(emitter, "llvm.umin", (LLVMTypeRef[]){emitter->index}, 1, operands, 2);
  return LLVMBuildGEP2(builder, emitter->real, CALL_FIELD(writer, pointer, positions), &place, 1, "");
}

LLVMValueRef position_value(const Writer *writer, const KernelStep *step) {
  const Emitter *emitter = &writer->emitter;
  LLVMBuilderRef builder = emitter->builder;
  LLVMValueRef places = emit_operation(emitter, OP_ADD, value_of_step(writer, step->operands[0]),
                                       value_of_step(writer, step->operands[1]), NULL);
  int lanes = emitter->lanes, stride = step->x;
  if (lanes == 1 || stride == 0)
    return emit_splat(
        emitter, LLVMBuildLoad2(builder, emitter->real, address_for_lane(writer, places, 0), "position"));

  if (stride == UNEVEN_STRIDE) {
    LLVMValueRef gathered = LLVMGetUndef(emitter->number);
    for (int lane = 0; lane < lanes; lane++)
      gathered = LLVMBuildInsertElement(
          builder, gathered,
          LLVMBuildLoad2(builder, emitter->real, address_for_lane(writer, places, lane), ""),
          emit_index(emitter, lane), "");
    return gathered;
  }

  LLVMValueRef wide = LLVMBuildLoad2(builder, LLVMVectorType(emitter->real, (unsigned)(stride * lanes)),
                                     address_for_lane(writer, places, 0), "positions");
  LLVMSetAlignment(wide, sizeof(double));
  int *picks = NEW_ARRAY(emitter->arena, int, lanes);
  for (int lane = 0; lane < lanes; lane++) picks[lane] = stride * lane;
  return emit_shuffle(emitter, wide, NULL, picks, lanes);
}

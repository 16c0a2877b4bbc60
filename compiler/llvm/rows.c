// Finds a kernel's rows through their tables, and single points in them.
#include "compiler/llvm/writer.h"

#include "runtime/region.h"

// As finer_point and coarser_point of runtime/region.h, with the ratio that the running program has.
static LLVMValueRef scaled(const Writer *writer, int axis, LLVMValueRef index, int scale, int offset) {
  if (scale == 0) return plus(writer, index, offset);
  LLVMBuilderRef builder = writer->emitter.builder;
  LLVMValueRef one = emit_index(&writer->emitter, 1);
  LLVMValueRef shift = LAYOUT_FIELD(writer, scale < 0 ? -1 : 0, shift[axis]);
  int centred = is_centred(writer->code->centring, axis);

  if (scale < 0) shift = LLVMBuildSub(builder, one, shift, "");
  index = plus(writer, LLVMBuildShl(builder, plus(writer, index, -centred), shift, ""), offset);
  return plus(writer, scale < 0 ? LLVMBuildAShr(builder, index, one, "") : index, centred);
}

LLVMValueRef table_index(const Writer *writer, LLVMValueRef y, LLVMValueRef z, int scale, int dy, int dz) {
  LLVMBuilderRef builder = writer->emitter.builder;
  LLVMValueRef plane =
      LLVMBuildMul(builder, scaled(writer, 2, z, scale, dz), LAYOUT_FIELD(writer, scale, plane), "");
  return LLVMBuildAdd(builder, plane, scaled(writer, 1, y, scale, dy), "");
}

void find_rows(Writer *writer, LLVMValueRef y, RowPointers *rows) {
  const Emitter *emitter = &writer->emitter;
  LLVMValueRef tables = CALL_FIELD(writer, pointer, tables);
  for (int i = 0; i < writer->code->row_count; i++) {
    const KernelRow *row = &kernel_rows(writer->code)[i];
    LLVMValueRef table =
        load_at(writer, emitter->pointer, tables, row->table * (ptrdiff_t)sizeof(void *), "table");
    LLVMValueRef entry = offset_by(writer, emitter->pointer, table,
                                   table_index(writer, y, writer->z, row->scale, row->dy, row->dz));
    LLVMValueRef *halves = rows[i].halves;
    halves[0] = LLVMBuildLoad2(emitter->builder, emitter->pointer, entry, "odd");
    halves[1] = offset_by(writer, emitter->real, halves[0], LAYOUT_FIELD(writer, row->scale, half));
  }
}

LLVMValueRef node_of_step(const Writer *writer, const KernelStep *step, LLVMValueRef x) {
  LLVMBuilderRef builder = writer->emitter.builder;
  int scale = kernel_rows(writer->code)[step->number].scale;
  x = scaled(writer, 0, x, scale, step->x);
  if (!writer->code->wraps) return x;

  LLVMValueRef cells = LAYOUT_FIELD(writer, scale, cells);
  LLVMValueRef turns =
      LLVMBuildMul(builder, cells, emit_index(&writer->emitter, (step->x < 0 ? -step->x : 0) + 1), "");
  return plus(writer,
              LLVMBuildURem(builder, LLVMBuildAdd(builder, plus(writer, x, -1), turns, ""), cells, ""), 1);
}

void wrap_stored_rows(const Writer *writer, const RowPointers *rows) {
  const Emitter *emitter = &writer->emitter;
  LLVMTypeRef type = LLVMFunctionType(LLVMVoidTypeInContext(emitter->context),
                                      (LLVMTypeRef[]){emitter->pointer, emitter->pointer}, 2, false);
  bool *is_done = NEW_ARRAY(emitter->arena, bool, writer->code->row_count);
  for (int i = 0; i < writer->code->step_count; i++) {
    int row = writer->steps[i].number;
    if (writer->steps[i].kind != STEP_STORE || is_done[row]) continue;
    is_done[row] = true;
    LLVMBuildCall2(emitter->builder, type, CALL_FIELD(writer, pointer, wrap_row),
                   (LLVMValueRef[]){writer->layout, rows[row].halves[0]}, 2, "");
  }
}

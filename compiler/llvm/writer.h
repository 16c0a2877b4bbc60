// The state of writing a kernel's loops.
#pragma once

#include "compiler/llvm/emitter.h"
#include "runtime/kernel_call.h"

#include <stddef.h>

typedef enum { ONCE, EACH_ROW, EACH_POINT } Frequency;

// Half a row that is loaded at more than one offset. With 512 bits every unaligned load spans two cache
// lines, so the loop loads each aligned vector once, carries it along, and shifts the others out of those.
typedef struct {
  int row, half;
  int first, last; // aligned vectors, counted from the lane group's own
  int loads;
  int carried; // where all but the last of them are carried
  LLVMValueRef newest;
} Window;

// Half of the row that a load or a store touches.
typedef struct {
  const KernelStep *step;
  int half;
} Fetch;

typedef struct {
  Emitter emitter;
  const KernelCode *code;
  const KernelStep *steps;
  Frequency *frequencies;
  LLVMValueRef *values; // by step
  RowPointers *rows;    // across rows: those of each lane in turn
  LLVMValueRef call, layout, arguments, first_x, width, y, z, prefetch_step, rows_ahead;
  LLVMValueRef lane_y, halves[3];      // across rows: y as numbers, and RowLayout.half by scale + 1
  LLVMValueRef first_group, end_group; // of a vector kernel; the latter after its last whole vector
  LIST(Fetch) fetches;
  LLVMValueRef groups_ahead;
  LLVMValueRef to_next_row[3]; // in doubles, by scale + 1
  LIST(Window) windows;
  // What the loops carry: the prefetch address, a total for each STEP_REDUCE, and the windows.
  LLVMValueRef *carried;
  int carried_count;
  int *carried_at; // by step: where a STEP_SHIFT carries its operand, or a recurrence its value; else 0
  bool is_masked;
} Writer;

static inline LLVMValueRef offset_by(const Writer *writer, LLVMTypeRef element, LLVMValueRef base,
                                     LLVMValueRef count) {
  return LLVMBuildGEP2(writer->emitter.builder, element, base, &count, 1, "");
}

static inline LLVMValueRef byte_address(const Writer *writer, LLVMValueRef base, ptrdiff_t offset) {
  return offset_by(writer, LLVMInt8TypeInContext(writer->emitter.context), base,
                   emit_index(&writer->emitter, offset));
}

static inline LLVMValueRef load_at(const Writer *writer, LLVMTypeRef type, LLVMValueRef base,
                                   ptrdiff_t offset, const char *name) {
  return LLVMBuildLoad2(writer->emitter.builder, type, byte_address(writer, base, offset), name);
}

#define CALL_FIELD(writer, type, member)                                                                     \
  load_at(writer, (writer)->emitter.type, (writer)->call, offsetof(KernelCall, member), #member)
#define LAYOUT_FIELD(writer, scale, member)                                                                  \
  load_at(writer, (writer)->emitter.index, (writer)->layout,                                                 \
          (scale) * (ptrdiff_t)sizeof(RowLayout) + (ptrdiff_t)offsetof(RowLayout, member), #member)

static inline LLVMValueRef plus(const Writer *writer, LLVMValueRef index, long amount) {
  return amount ? LLVMBuildAdd(writer->emitter.builder, index, emit_index(&writer->emitter, amount), "")
                : index;
}

static inline RowPointers *lane_rows(const Writer *writer, int lane) {
  return writer->rows + (ptrdiff_t)lane * writer->code->row_count;
}

// rows.c
LLVMValueRef table_index(const Writer *writer, LLVMValueRef y, LLVMValueRef z, int scale, int dy, int dz);
void find_rows(Writer *writer, LLVMValueRef y, RowPointers *rows);
// The node that a load or store touches from point x, in a kernel without an x_period.
LLVMValueRef node_of_step(const Writer *writer, const KernelStep *step, LLVMValueRef x);
void wrap_stored_rows(const Writer *writer, const RowPointers *rows);

// across_rows.c
void find_lane_rows(Writer *writer);
void start_recurrences(Writer *writer, LLVMValueRef first_x);
LLVMValueRef load_across_rows(const Writer *writer, const KernelStep *step, LLVMValueRef x);
void store_across_rows(Writer *writer, const KernelStep *step, const VectorStore *store, LLVMValueRef x);

// prefetch.c: once, for each row, and for each vector.
void find_fetches(Writer *writer);
void start_fetching(Writer *writer);
void write_fetches(const Writer *writer, LLVMValueRef group);

// carry.c
// The nodes from one lane to the next.
int load_stride(const Writer *writer, const KernelStep *step);
void find_windows(Writer *writer);
// Adds what the first vector of a row needs to the carried values.
void start_carrying(Writer *writer);
// Around the steps of one vector.
void fill_windows(Writer *writer, LLVMValueRef position);
void slide_windows(Writer *writer);
LLVMValueRef load_vector(const Writer *writer, const KernelStep *step, LLVMValueRef position);
LLVMValueRef shifted_value(Writer *writer, int index);

// position.c
LLVMValueRef position_value(const Writer *writer, const KernelStep *step);

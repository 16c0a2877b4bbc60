// The state of writing a kernel's loops.
#pragma once

#include "compiler/llvm/emitter.h"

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

typedef struct {
  Emitter emitter;
  const KernelCode *code;
  const KernelStep *steps;
  Frequency *frequencies;
  LLVMValueRef *values; // by step
  RowPointers *rows;
  LLVMValueRef call, layout, arguments, first_x, width, y, z, prefetch_step, rows_ahead;
  LIST(Window) windows;
  // What the loops carry: the prefetch address, a total for each STEP_REDUCE, and the windows.
  LLVMValueRef *carried;
  int carried_count;
  int *shifted; // by step: where a STEP_SHIFT carries its operand
  bool is_masked;
} Writer;

// carry.c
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

// Turns the stages of pipelines into kernel code.
#pragma once

#include "compiler/kernel/code.h"
#include "compiler/schedule/schedule.h"

// A value that is the same at all points, worked out at the place of one member of the stage.
typedef struct {
  int member;
  const Value *value;
} Argument;

// What a stage does on one class of rows.
typedef struct {
  int kernel; // in the KernelSet, or -1 for nothing
  LIST(Argument) arguments;
} Variant;

typedef struct {
  int period[2];
  Variant *variants; // y fastest
  LIST(int) tables;  // the stream behind each
  double flops;
} StageKernels;

// The different kernels of one program. A zeroed set with a program is ready for use.
typedef struct {
  IrProgram *program;
  LIST(const KernelCode *) codes;
  LIST(uint64_t) hashes;
  Map by_hash, bodies;
} KernelSet;

StageKernels kernels_of_stage(KernelSet *set, const Stage *stage);
void kernel_set_release(KernelSet *set);

// factor.c: rewrites the values, together, with fewer multiplications and with fused multiply-adds.
void factor_values(ValuePool *pool, const Value **values, int count);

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
  int variant_count;
  int to_equal_coarser, to_equal_finer; // see PlanStage
  LIST(int) tables;                     // the stream behind each
  double flops, loads;                  // for each point
} StageKernels;

// The different kernels of one program. A zeroed set with a program is ready for use.
typedef struct {
  IrProgram *program;
  LIST(const KernelCode *) codes;
  LIST(uint64_t) hashes;
  Map by_hash, bodies;
} KernelSet;

// A kernel while it is built. Stores and reductions come after all other steps.
typedef struct {
  LIST(KernelRow) rows;
  LIST(KernelStep) steps, effects;
  LIST(KernelReduction) reductions;
} KernelParts;

// set.c
int kernel_parts_row(Arena *arena, KernelParts *parts, KernelRow row);
// A later store takes the place of an earlier one to the same nodes.
void kernel_add_store(Arena *arena, KernelParts *parts, KernelStep store);
// Returns the kernel's number. The counts in `kind` do not matter.
int kernel_set_add(KernelSet *set, const KernelParts *parts, const KernelCode *kind);
// The kernel that does the same while mixed fields hold doubles; -1 for -1.
int kernel_set_widened(KernelSet *set, int kernel);
// The one that does a scalar kernel's work on SKEWED_ROWS rows at once; -1 for -1, or without a skew.
int kernel_set_skewed(KernelSet *set, int kernel, int skew);
void kernel_set_release(KernelSet *set);

// build.c
StageKernels kernels_of_stage(KernelSet *set, const Pipeline *pipeline, const Stage *stage);

// A stage, with what the plan has settled about it.
typedef struct {
  const Stage *stage;
  const StageKernels *kernels;
  const PlanVariant *variants;
  int first_reduction;
  const int *moments; // by member: equal if no scalar changes between two members
} ChainStage;

typedef struct {
  int first_stage, stage_count;
  int parity;     // of the first of its two rows
  int kernels[2]; // by the parity of the front's plane
  int first_argument;
  LIST(int) tables;
} Chain;

// chain.c: returns how many it has put in `chains`.
int find_chains(KernelSet *set, const ChainStage *stages, int count, Chain *chains);

// factor.c: rewrites the values, together, with fewer multiplications and with fused multiply-adds.
void factor_values(ValuePool *pool, const Value **values, int count);

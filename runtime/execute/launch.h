// One run of a pipeline, as the files that order its rows see it.
#pragma once

#include "runtime/execute/portion.h"

enum { MAX_PREFETCHED_STREAMS = 16 };

typedef struct {
  const Machine *machine;
  const PlanPipeline *pipeline;
  const PlanStage *stages;
  const StageShape *shapes;
  const Box *extent;
  int coarse_shift[2]; // from a row and a plane to those of the next coarser level
  const PlanStream *streams;
  bool uses_rings, prefetches;
  int margin_stage;
  double *const *const *tables[MAX_PIPELINE_STAGES];
  double *sums[MAX_PIPELINE_STAGES];
} Launch;

// Memory that the front will reach in its next step. The kernels of this step fetch it as they go.
typedef struct {
  uintptr_t first[MAX_PREFETCHED_STREAMS], end[MAX_PREFETCHED_STREAMS];
  int count, current;
} Lookahead;

typedef struct {
  const Launch *launch;
  KernelCall call;
  Lookahead ahead;
  int most_width; // points of a row beyond these are another thread's
} RowWorker;

// pipeline.c
void start_worker(RowWorker *worker, const Launch *launch);
// Runs a stage on the rows from `first` up to `end` of one plane, all counted on the pipeline's level.
void run_rows(RowWorker *worker, int index, int first, int end, int z);

// lines.c: one thread's share of a pipeline whose points must run in order, along lines or altogether.
void run_lines_share(const void *context, int share, int shares);

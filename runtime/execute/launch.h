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
  bool is_at_crossings; // of the seams in y and z
  void *const *const *tables[MAX_PIPELINE_STAGES];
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

// Where the front is, how far it moves in a step, and what each stage does before the seams.
typedef struct {
  int y, z, rows, planes;
  Band inner[MAX_PIPELINE_STAGES][2];
} Front;

// pipeline.c
void share_out(const Launch *launch, Task *task, const void *context, int threads);

// wavefront.c
void run_wavefront(Launch *launch, int threads);

// front.c
void fill_rings(const Launch *launch, const Portion *portion);
void start_front(Front *front, const Launch *launch, const Portion *portion);
void take_step(RowWorker *worker, const Front *front);
void move_front(RowWorker *worker, const Portion *portion);

static inline Band rows_of_stage(const Launch *launch, const Front *front, int index) {
  return band_within(front->inner[index][0], front->y - launch->stages[index].lag[0], front->rows);
}

static inline Band planes_of_stage(const Launch *launch, const Front *front, int index) {
  return band_within(front->inner[index][1], front->z - launch->stages[index].lag[1], front->planes);
}

// rows.c
void start_worker(RowWorker *worker, const Launch *launch);
const PlanVariant *variant_of_row(const Launch *launch, int index, int y, int z);
KernelCall *prepare_call(RowWorker *worker, int index, int end, int z);
// Runs a stage on these rows of these planes, in the order that it needs. All count on the pipeline's level.
void run_box(RowWorker *worker, int index, Band rows, Band planes);

static inline Band whole_band(const Box *extent, int pair) {
  return (Band){.first = extent->first[pair + 1], .end = extent->last[pair + 1] + 1};
}

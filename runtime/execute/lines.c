// Runs a pipeline whose points depend on each other only along lines. Each thread takes bundles of lines, and
// runs all stages on one bundle while that is in the cache. With no such lines, the whole grid is one bundle.
#include "runtime/execute/float_mode.h"
#include "runtime/execute/launch.h"

// Memory delivers shorter runs at a fraction of its speed.
enum { LEAST_RUN_BYTES = 8192 };
// A multiple of the points of any vector with two phases, so that no two threads share one.
enum { POINTS_BETWEEN_CUTS = 16 };

static int box_length(const Box *box, int axis) { return box->last[axis] - box->first[axis] + 1; }

static void run_stage(RowWorker *worker, int index, const Box *bundle) {
  bool is_backward = worker->launch->stages[index].is_backward;
  int axis = worker->launch->pipeline->line_axis;
  for (int plane = 0; plane < box_length(bundle, 2); plane++) {
    int z = is_backward ? bundle->last[2] - plane : bundle->first[2] + plane;
    if (axis == 0 || axis == 2 || (axis == NO_LINES && !is_backward)) {
      run_rows(worker, index, bundle->first[1], bundle->last[1] + 1, z);
      continue;
    }
    for (int row = 0; row < box_length(bundle, 1); row++) {
      int y = is_backward ? bundle->last[1] - row : bundle->first[1] + row;
      run_rows(worker, index, y, y + 1, z);
    }
  }
}

// The rows and the planes of a bundle.
static void choose_bundle(const Launch *launch, int size[2]) {
  const PlanPipeline *pipeline = launch->pipeline;
  size[0] = box_length(launch->extent, 1);
  size[1] = pipeline->line_axis == 0 || pipeline->line_axis == 1 ? 1 : box_length(launch->extent, 2);

  int64_t row_bytes = launch->machine->layouts[pipeline->level].stride * (int64_t)sizeof(double);
  if (pipeline->line_axis == 2) size[0] = (int)((LEAST_RUN_BYTES + row_bytes - 1) / row_bytes);
  if (pipeline->line_axis != 0) return;

  int period = 1;
  for (int i = 0; i < pipeline->stage_count; i++) period = larger_int(period, launch->stages[i].period[0]);
  size[0] = ROWS_IN_LANES * period;
}

// False if this thread has no part of the rows.
static bool take_part_of_rows(RowWorker *worker, int share, int shares) {
  int64_t cuts = (box_length(worker->launch->extent, 0) + POINTS_BETWEEN_CUTS - 1) / POINTS_BETWEEN_CUTS;
  worker->call.skipped = cuts * share / shares * POINTS_BETWEEN_CUTS;
  worker->most_width = (int)(cuts * (share + 1) / shares * POINTS_BETWEEN_CUTS);
  return worker->call.skipped < worker->most_width;
}

void run_lines_share(const void *context, int share, int shares) {
  const Launch *launch = context;
  const Box *extent = launch->extent;
  RowWorker worker;
  start_worker(&worker, launch);
  if (launch->pipeline->cuts_rows) {
    if (!take_part_of_rows(&worker, share, shares)) return;
    share = 0, shares = 1;
  }

  int size[2];
  choose_bundle(launch, size);
  int across = (box_length(extent, 1) + size[0] - 1) / size[0];
  int64_t bundles = (int64_t)across * (box_length(extent, 2) / size[1]);

  FloatMode mode = float_mode_enter(true);
  for (int64_t number = bundles * share / shares; number < bundles * (share + 1) / shares; number++) {
    Box bundle = *extent;
    bundle.first[1] += (int)(number % across) * size[0];
    bundle.first[2] += (int)(number / across) * size[1];
    bundle.last[1] = smaller_int(bundle.first[1] + size[0] - 1, extent->last[1]);
    bundle.last[2] = bundle.first[2] + size[1] - 1;
    for (int i = 0; i < launch->pipeline->stage_count; i++) run_stage(&worker, i, &bundle);
  }
  float_mode_leave(mode);
}

// Runs one pipeline: a front moves once over each thread's portion, with every stage following at its lag.
// The margins at the seams are finished afterwards. Sums are formed by row and
// added in row order at the end, so no result depends on the number of threads.
#include "runtime/execute/float_mode.h"
#include "runtime/execute/launch.h"
#include "runtime/operation.h"
#include "runtime/support/clock.h"

// A multiple of the points of any vector with two phases, so that no two threads share one.
enum { POINTS_BETWEEN_CUTS = 16 };

// Notes the rows that each stream will first touch when the front is at rows `first` to `end` of plane z.
static void look_ahead(RowWorker *worker, int first, int end, int z) {
  const Launch *launch = worker->launch;
  const Machine *machine = launch->machine;
  Lookahead *ahead = &worker->ahead;
  bool has_planes = machine->domain.dimensions == 3;
  ahead->count = ahead->current = 0;
  for (int i = 0; i < launch->pipeline->stream_count && ahead->count < MAX_PREFETCHED_STREAMS; i++) {
    const PlanStream *stream = &launch->streams[i];
    int level = PLAN_ITEMS(machine->plan, fields, PlanField)[stream->buffer.field].level;
    int depth = launch->pipeline->level - level, plane = z - stream->lead[1];
    int shift = depth * launch->coarse_shift[0], plane_shift = depth * launch->coarse_shift[1];
    if (stream->is_ring || depth < 0 || depth > 1 || (plane & plane_shift)) continue;
    const RowLayout *layout = &machine->layouts[level];
    int64_t from = (first - (has_planes ? stream->trail[0] : stream->lead[0]) + shift) >> shift;
    int64_t to = (end - stream->lead[0] + shift) >> shift;
    if (from >= to) continue;
    // Addresses past the field's end are harmless: prefetches never fault.
    uintptr_t origin = (uintptr_t)machine->tables[i][0],
              row_bytes = (uintptr_t)layout->stride * sizeof(double);
    ahead->first[ahead->count] =
        origin + (uintptr_t)((plane >> plane_shift) * layout->plane + from) * row_bytes;
    ahead->end[ahead->count] = ahead->first[ahead->count] + (uintptr_t)(to - from) * row_bytes;
    ahead->count++;
  }
}

// Runs the chain that starts at a stage, if each of its stages has all its rows to do at this step of the
// front.
static bool run_chain(RowWorker *worker, int index, int first, int end, Band inner[][2]) {
  const Launch *launch = worker->launch;
  const PlanStage *stage = &launch->stages[index];
  const Box *box = &launch->shapes[index].box;
  for (int i = index; i < index + stage->chain_length; i++) {
    int lag = launch->stages[i].lag[0];
    if (first - lag < larger_int(inner[i][0].first, box->first[1] + END_ROWS) ||
        end - lag > smaller_int(inner[i][0].end, box->last[1] + 1 - END_ROWS))
      return false;
  }
  KernelCall *call = prepare_call(worker, index, end, 0);
  call->tables += stage->table_count;
  call->y = first;
  call->y_step = CHAIN_ROWS;
  call->arguments = launch->machine->registers + stage->chain.first_argument;
  launch->machine->kernels[stage->chain.kernel](call);
  return true;
}

static void move_front(RowWorker *worker, const Portion *portion) {
  const Launch *launch = worker->launch;
  const PlanPipeline *pipeline = launch->pipeline;
  Band inner[MAX_PIPELINE_STAGES][2];
  for (int i = 0; i < pipeline->stage_count; i++)
    for (int pair = 0; pair < 2; pair++)
      inner[i][pair] = band_without_margin(portion->bands[pair], launch->stages[i].lag[pair]);
  int tile = portion->tile_rows, depth = portion->step_planes;
  bool has_planes = launch->machine->domain.dimensions == 3;
  int start = portion->bands[0].first -
              (pipeline->has_chains ? (portion->bands[0].first ^ pipeline->chain_parity) & 1 : 0);
  for (int y = start; y < portion->bands[0].end + pipeline->lag[0]; y += tile)
    for (int z = portion->bands[1].first; z < portion->bands[1].end + pipeline->lag[1]; z += depth) {
      if (launch->prefetches && has_planes)
        look_ahead(worker, y, y + tile, z + 1);
      else if (launch->prefetches)
        look_ahead(worker, y + tile, y + 2 * tile, z);
      for (int i = 0; i < pipeline->stage_count; i++) {
        const int *lag = launch->stages[i].lag;
        if (launch->stages[i].chain_length && run_chain(worker, i, y, y + tile, inner)) {
          i += launch->stages[i].chain_length - 1;
          continue;
        }

        run_box(worker, i, band_within(inner[i][0], y - lag[0], tile),
                band_within(inner[i][1], z - lag[1], depth));
      }
    }
  worker->ahead.count = worker->ahead.current = 0;
}

static void finish_margins(RowWorker *worker, const Portion *portion, int index) {
  const int *lag = worker->launch->stages[index].lag;
  Band rows = portion->bands[0], planes = portion->bands[1];
  Band inner_rows = band_without_margin(rows, lag[0]), inner_planes = band_without_margin(planes, lag[1]);
  run_box(worker, index, rows, (Band){.first = planes.first, .end = inner_planes.first});
  run_box(worker, index, (Band){.first = rows.first, .end = inner_rows.first}, inner_planes);
  run_box(worker, index, (Band){.first = inner_rows.end, .end = rows.end}, inner_planes);
  run_box(worker, index, rows, (Band){.first = inner_planes.end, .end = planes.end});
}

static void run_front_share(const void *context, int share, int shares) {
  const Launch *launch = context;
  const Machine *machine = launch->machine;
  const PlanPipeline *pipeline = launch->pipeline;
  FloatMode mode = float_mode_enter(true);
  RowWorker worker;
  start_worker(&worker, launch);
  Portion portion = portion_of_thread(machine, pipeline, share, shares);
  for (int i = 0; launch->uses_rings && i < pipeline->stream_count; i++)
    if (launch->streams[i].is_ring)
      fill_ring_table(machine, pipeline, &portion, &launch->streams[i],
                      storage_of(machine, launch->streams[i].buffer)->rows, (double **)machine->tables[i]);
  move_front(&worker, &portion);
  float_mode_leave(mode);
}

static void run_margin_share(const void *context, int share, int shares) {
  const Launch *launch = context;
  FloatMode mode = float_mode_enter(true);
  RowWorker worker;
  start_worker(&worker, launch);
  Portion portion = portion_of_thread(launch->machine, launch->pipeline, share, shares);
  finish_margins(&worker, &portion, launch->margin_stage);
  float_mode_leave(mode);
}

// In 2D, one thread finishes both sides of the seam at the end of its band.
static void run_seam_share(const void *context, int share, int shares) {
  const Launch *launch = context;
  Band own = portion_of_thread(launch->machine, launch->pipeline, share, shares).bands[0];
  if (!own.seam_at_end) return;
  int next = share + 1 < shares ? own.end : launch->extent->first[1];
  FloatMode mode = float_mode_enter(true);
  RowWorker worker;
  start_worker(&worker, launch);
  for (int i = 0; i < launch->pipeline->stage_count; i++) {
    int lag = launch->stages[i].lag[0];
    run_box(&worker, i, (Band){.first = own.end - lag, .end = own.end}, whole_band(launch->extent, 1));
    run_box(&worker, i, (Band){.first = next, .end = next + lag}, whole_band(launch->extent, 1));
  }
  float_mode_leave(mode);
}

static void share_out(const Launch *launch, Task *task, int threads) {
  if (threads > 1)
    team_run(launch->machine->team, task, launch);
  else
    task(launch, 0, 1);
}

static void run_in_portions(Launch *launch, int threads) {
  const PlanPipeline *pipeline = launch->pipeline;
  const Domain *domain = &launch->machine->domain;
  share_out(launch, run_front_share, threads);
  if ((threads == 1 && !domain->periodic[1] && !domain->periodic[2]) ||
      (pipeline->lag[0] == 0 && pipeline->lag[1] == 0))
    return;
  // Seams that are three lags apart touch no common row. Two threads have one seam, which leaves one of them
  // idle, so it must be a small part of the work.
  int least_lags = threads > 2 ? 3 : 8;
  if (domain->dimensions == 2 &&
      (launch->extent->last[1] - launch->extent->first[1] + 1) / threads >= least_lags * pipeline->lag[0]) {
    share_out(launch, run_seam_share, threads);
    return;
  }
  for (launch->margin_stage = 0; launch->margin_stage < pipeline->stage_count; launch->margin_stage++) {
    const int *lag = launch->stages[launch->margin_stage].lag;
    if (lag[0] || lag[1]) share_out(launch, run_margin_share, threads);
  }
}

// A grid that fits in the first cache gains nothing from a front, and neither do points that must run in
// order. Lines along y in 2D can have none, but threads can each take a part of every row.
static void run_stage_by_stage(const void *context, int share, int shares) {
  const Launch *launch = context;
  const Box *extent = launch->extent;
  RowWorker worker;
  start_worker(&worker, launch);
  if (shares > 1) {
    int64_t cuts = (extent->last[0] - extent->first[0] + POINTS_BETWEEN_CUTS) / POINTS_BETWEEN_CUTS;
    worker.call.skipped = cuts * share / shares * POINTS_BETWEEN_CUTS;
    worker.most_width = (int)(cuts * (share + 1) / shares * POINTS_BETWEEN_CUTS);
    if (worker.call.skipped == worker.most_width) return;
  }

  FloatMode mode = float_mode_enter(true);
  for (int i = 0; i < launch->pipeline->stage_count; i++)
    run_box(&worker, i, whole_band(extent, 0), whole_band(extent, 1));
  float_mode_leave(mode);
}

static void bind_tables(Launch *launch) {
  const Machine *machine = launch->machine;
  const PlanPipeline *pipeline = launch->pipeline;
  const RowLayout *layout = &machine->layouts[pipeline->level];
  double *const **next = machine->tables;
  int rings = 0;
  for (int i = 0; i < pipeline->stream_count; i++)
    *next++ = launch->uses_rings && launch->streams[i].is_ring
                  ? machine->ring_tables + rings++ * layout->rows + layout->origin
                  : storage_of(machine, launch->streams[i].buffer)->rows;
  double *sums = machine->sums;
  for (int i = 0; i < pipeline->stage_count; i++) {
    const PlanStage *stage = &launch->stages[i];
    const int *streams = PLAN_ITEMS(machine->plan, tables, int) + stage->first_table;
    launch->tables[i] = next;
    for (int k = 0; k < stage->table_count; k++) *next++ = machine->tables[streams[k]];
    streams = PLAN_ITEMS(machine->plan, tables, int) + stage->chain_first_table;
    for (int k = 0; k < stage->chain_table_count; k++) *next++ = machine->tables[streams[k]];
    launch->sums[i] = sums + layout[-stage->is_coarse].origin;
    sums += stage->reduction_count * layout[-stage->is_coarse].rows;
  }
}

static void add_up_rows(const Launch *launch, int index) {
  const Plan *plan = launch->machine->plan;
  const PlanStage *stage = &launch->stages[index];
  const RowLayout *layout = &launch->machine->layouts[launch->pipeline->level - stage->is_coarse];
  const Box *box = &launch->shapes[index].box;
  for (int k = 0; k < stage->reduction_count; k++) {
    const PlanReduction *reduction = &PLAN_ITEMS(plan, reductions, PlanReduction)[stage->first_reduction + k];
    double total = launch->machine->registers[reduction->target];
    for (int z = box->first[2]; z <= box->last[2]; z++) {

      const double *sums = launch->sums[index] + k * layout->rows + z * layout->plane;
      for (int y = box->first[1]; y <= box->last[1]; y++) {
        if (variant_of_row(launch, index, y, z)->kernel < 0) continue;
        total = reduction->operation == OP_ADD
                    ? total + sums[y]
                    : operation_apply((Operation)reduction->operation, total, sums[y], 0);
      }
    }
    launch->machine->registers[reduction->target] = total;
  }
}

static void launch_pipeline(const Machine *machine, const PlanPipeline *pipeline) {
  const PipelineShape *shape = shape_of(machine, pipeline);
  if (box_is_empty(&shape->extent)) return;

  int threads = shape->is_worth_threads ? machine->team->size : 1;
  double cache = (double)machine->cache_bytes;
  bool is_small = threads == 1 && shape->bytes < cache / 16;
  bool has_front = !is_small && !pipeline->is_sequential &&
                   (pipeline->line_axis == NO_LINES || machine->domain.dimensions == 3);
  // Not zeroed as a whole: on the coarsest grids that would cost more than the work.
  Launch launch;
  launch.machine = machine;
  launch.pipeline = pipeline;
  launch.stages = PLAN_ITEMS(machine->plan, stages, PlanStage) + pipeline->first_stage;
  launch.shapes = machine->stage_shapes + pipeline->first_stage;
  launch.extent = &shape->extent;
  for (int pair = 0; pair < 2; pair++)
    launch.coarse_shift[pair] = (int)machine->layouts[pipeline->level - 1].shift[pair + 1];
  launch.streams = PLAN_ITEMS(machine->plan, streams, PlanStream) + pipeline->first_stream;
  launch.uses_rings = has_front;
  launch.prefetches = pipeline->stage_count > 1 && pipeline->line_axis == NO_LINES && !pipeline->has_chains &&
                      !pipeline->kernels_fetch && shape->bytes > cache * threads;

  int stage_count = pipeline->stage_count;
  bind_tables(&launch);
  if (has_front)
    run_in_portions(&launch, threads);
  else
    share_out(&launch, run_stage_by_stage, pipeline->cuts_rows ? threads : 1);
  for (int i = 0; i < stage_count; i++) add_up_rows(&launch, i);
}

void run_pipeline(Machine *machine, int pipeline) {
  const MachineOptions *options = &machine->options;
  PipelineProfile *profile = &machine->profile[pipeline];
  profile->runs += options->profile;
  if (options->should_run && !options->should_run(options->context, profile)) return;

  const PlanPipeline *planned = &PLAN_ITEMS(machine->plan, pipelines, PlanPipeline)[pipeline];
  if (!prepare_pipeline(machine, pipeline)) return;
  bool is_timed = options->profile || planned->is_sequential;
  double started = is_timed ? clock_seconds() : 0;
  launch_pipeline(machine, planned);
  double seconds = is_timed ? clock_seconds() - started : 0;
  if (options->profile) profile->seconds += seconds;
  if (planned->is_sequential) machine->sequential_seconds += seconds;
}

// Calls the kernels of one stage for some rows, each class of rows with its own variant.
#include "runtime/execute/launch.h"

#include <limits.h>

enum { LINE_BYTES = 64, GROUPS_AHEAD = 48, ROWS_AHEAD = 2 };

static int modulo(int value, int period) {
  if (period <= 2) return value & (period - 1);
  return (value % period + period) % period;
}

const PlanVariant *variant_of_row(const Launch *launch, int index, int y, int z) {
  const PlanStage *stage = &launch->stages[index];
  return PLAN_ITEMS(launch->machine->plan, variants, PlanVariant) + launch->shapes[index].first_variant +
         (ptrdiff_t)modulo(z, stage->period[1]) * stage->period[0] + modulo(y, stage->period[0]);
}

static void call_kernel(RowWorker *worker, Kernel *kernel) {
  Lookahead *ahead = &worker->ahead;
  KernelCall *call = &worker->call;
  if (ahead->current == ahead->count) {
    call->prefetch = (uintptr_t)call;
    call->prefetch_step = 0;
    kernel(call);
    return;
  }
  call->prefetch = ahead->first[ahead->current];
  call->prefetch_step = LINE_BYTES;
  kernel(call);
  ahead->first[ahead->current] = call->prefetch;
  if (call->prefetch >= ahead->end[ahead->current]) ahead->current++;
}

KernelCall *prepare_call(RowWorker *worker, int index, int end, int z) {
  const Launch *launch = worker->launch;
  const PlanStage *stage = &launch->stages[index];
  const Box *box = &launch->shapes[index].box;
  KernelCall *call = &worker->call;
  call->tables = launch->tables[index];
  call->sums = launch->sums[index];
  call->layout = &launch->machine->layouts[launch->pipeline->level - stage->is_coarse];
  call->first_x = box->first[0];
  call->width = smaller_int(box->last[0] - box->first[0] + 1, worker->most_width);
  call->y_end = end;
  call->y_step = stage->period[0];
  call->z = z;
  return call;
}

static void run_rows(RowWorker *worker, int index, int first, int end, int z) {
  const Launch *launch = worker->launch;
  const Machine *machine = launch->machine;
  const PlanStage *stage = &launch->stages[index];
  const Box *box = &launch->shapes[index].box;
  if (stage->is_coarse) {
    const int *shift = launch->coarse_shift;
    if (z & shift[1]) return;
    z >>= shift[1], first = (first + shift[0]) >> shift[0], end = (end + shift[0]) >> shift[0];
  }
  first = larger_int(first, box->first[1]);
  end = smaller_int(end, box->last[1] + 1);
  if (first >= end || z < box->first[2] || z > box->last[2]) return;
  KernelCall *call = prepare_call(worker, index, end, z);
  if (stage->skewed.kernel >= 0 && end - first >= SKEWED_ROWS) {
    call->y = first;
    call->y_end = first = end - (end - first) % SKEWED_ROWS;
    call->arguments = machine->registers + stage->skewed.first_argument;
    call_kernel(worker, machine->kernels[kernel_of(machine, &stage->skewed)]);
    call->y_end = end;
  }

  for (int y = first; y < smaller_int(end, first + stage->period[0]); y++) {
    const PlanVariant *variant = variant_of_row(launch, index, y, z);
    if (variant->kernel < 0) continue;
    call->y = y;
    call->arguments = machine->registers + variant->first_argument;
    call_kernel(worker, machine->kernels[kernel_of(machine, variant)]);
  }
}

void start_worker(RowWorker *worker, const Launch *launch) {
  worker->launch = launch;
  worker->most_width = INT_MAX;

  worker->call.skipped = 0;
  worker->call.last_step = INT_MAX;
  worker->call.wrap_row = wrap_row;
  worker->call.positions = launch->machine->positions;
  worker->call.last_position = launch->machine->last_position;
  worker->ahead.count = worker->ahead.current = 0;
}

// Memory must be asked some hundreds of nanoseconds ahead. In 2D that is a part of a row. In 3D rows are
// short, and it is where the stage will be in its next step.
static void aim_fetches(RowWorker *worker, const PlanStage *stage) {
  const Launch *launch = worker->launch;
  KernelCall *call = &worker->call;
  int way = stage->is_backward && stage->line_axis > 0 ? -1 : 1;
  bool has_planes = launch->machine->domain.dimensions == 3,
       goes_on_in_z = has_planes && launch->pipeline->line_axis != 1;
  call->groups_ahead = has_planes ? INT_MAX : GROUPS_AHEAD;
  call->rows_ahead = goes_on_in_z ? 0 : (int64_t)way * stage->period[0] * (has_planes ? ROWS_AHEAD : 1);
  call->planes_ahead = goes_on_in_z ? (int64_t)way * stage->period[1] : 0;
}

void run_box(RowWorker *worker, int index, Band rows, Band planes) {
  const Launch *launch = worker->launch;
  const PlanStage *stage = &launch->stages[index];
  bool is_in_order = stage->line_axis == 1 || stage->is_in_order;
  bool goes_by_row = is_in_order && (stage->is_backward || stage->period[0] > 1);
  aim_fetches(worker, stage);

  for (int plane = 0; plane < planes.end - planes.first; plane++) {
    int z = stage->is_backward ? planes.end - 1 - plane : planes.first + plane;
    if (!goes_by_row) run_rows(worker, index, rows.first, rows.end, z);
    for (int row = 0; goes_by_row && row < rows.end - rows.first; row++) {
      int y = stage->is_backward ? rows.end - 1 - row : rows.first + row;
      run_rows(worker, index, y, y + 1, z);
    }
  }
}

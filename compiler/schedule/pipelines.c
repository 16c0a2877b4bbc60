// Takes the sweeps of each block in order and adds each to the open pipeline if it can.
// A stage lags behind every earlier one that shares a buffer with it, by the distance between their
// accesses. Sweeps that meet only at the same point share a stage, and so a kernel.
// A recurrence along x stays within rows, and is a stage like any other. One along y or z needs that whole
// axis in each step, so the front moves along the other. In 2D there is none, and all stages must keep to the
// lines.
#include "compiler/ir/lattice.h"
#include "compiler/schedule/schedule.h"

#include <stdlib.h>

// Longer pipelines would outgrow the caches, and larger stages the registers.
enum { MAX_LAG = 24, MAX_MEMBERS = 8, MAX_STAGE_LOADS = 64, MAX_WAITING = 256 };

typedef struct {
  IrProgram *program;
  bool fuses;
  IrBlock done;
  Pipeline *open;
  // Statements that must wait for the open pipeline, and the scalars that they or its sums write and read.
  IrBlock waiting;
  Map written, read;
} Scheduler;

int sweep_x_period(const IrProgram *program, const Sweep *sweep) {
  // A vector kernel is built for one first point, so that it knows which half of a row each load is in.
  Range first = bound_range(&program->domain, sweep->level, 0, sweep->region.first[0]);
  bool is_column = sweep->hull.first[0] == sweep->hull.last[0] && first.least != 1;
  if (sweep_is_serial(sweep) || sweep->line_axis == 0 || sweep->is_cold || is_column ||
      first.least != first.most)
    return 0;

  bool reads[3] = {false};
  for (int i = 0; i < sweep->footprints.count; i++)
    reads[ir_scale(program, sweep, sweep->footprints.items[i].place) + 1] = true;
  // Lanes that go through a coarse row in natural order meet each half of a fine row without gaps.
  if (reads[2] && sweep->period[0] == 1 && domain_ratio_range(&program->domain, sweep->level, 0).most == 2)
    return 1;
  int period = least_common_multiple(sweep->period[0], 2);
  return (reads[0] && period > 2 && period % 4) || period > MAX_PERIOD ? 0 : period;
}

static void close_pipeline(Scheduler *scheduler, const char *reason) {
  Arena *arena = scheduler->program->arena;
  if (!scheduler->open) return;
  scheduler->open->end_reason = reason;
  for (int i = 0; i < scheduler->open->stages.count && scheduler->open->line_axis != NO_LINES; i++)
    scheduler->open->stages.items[i].lag[scheduler->open->line_axis - 1] = 0;
  pipeline_find_streams(scheduler->program, scheduler->open);
  PUSH(arena, scheduler->done,
       arena_copy(arena, &(IrStatement){.kind = IR_PIPELINE, .pipeline = scheduler->open},
                  sizeof(IrStatement)));
  for (int i = 0; i < scheduler->waiting.count; i++)
    PUSH(arena, scheduler->done, scheduler->waiting.items[i]);
  scheduler->open = NULL;
  scheduler->waiting.count = 0;
  map_free(&scheduler->written);
  map_free(&scheduler->read);
}

static const void *scalar_key(const Scheduler *scheduler, int scalar) {
  return &scheduler->program->scalars.items[scalar];
}

static bool reads_waiting_result(const Scheduler *scheduler, const ValueList *scalars) {
  for (int i = 0; i < scalars->count; i++)
    if (map_find(&scheduler->written, scalar_key(scheduler, scalars->items[i]->number))) return true;
  return false;
}

static void add_scalar_statement(Scheduler *scheduler, IrStatement *statement) {
  Arena *arena = scheduler->program->arena;
  ValueList scalars = {0};
  Map seen = {0};
  if (scheduler->written.count) value_collect(arena, statement->value, VALUE_SCALAR, &seen, &scalars);
  map_free(&seen);
  const void *target = statement->kind == IR_SET ? scalar_key(scheduler, statement->scalar) : NULL;
  if (!reads_waiting_result(scheduler, &scalars) &&
      !(target && (map_find(&scheduler->written, target) || map_find(&scheduler->read, target)))) {
    PUSH(arena, scheduler->open->prelude, statement);
    return;
  }
  PUSH(arena, scheduler->waiting, statement);
  if (target) map_insert(&scheduler->written, target)->number = true;
  for (int i = 0; i < scalars.count; i++)
    map_insert(&scheduler->read, scalar_key(scheduler, scalars.items[i]->number));
  if (!target) close_pipeline(scheduler, "a check needs its sum");
}

// `advance` waits for the pipeline, so later sweeps count their slots from further on.
static Place place_at_start(const Scheduler *scheduler, Place place) {
  int slots = scheduler->program->fields.items[place.field].slots;
  for (int i = 0; i < scheduler->waiting.count && slots > 1 && !place.slot_is_absolute; i++)
    if (scheduler->waiting.items[i]->kind == IR_ADVANCE &&
        scheduler->waiting.items[i]->place.field == place.field)
      place.slot = (place.slot + 1) % slots;
  return place;
}

static Member make_member(Scheduler *scheduler, const IrStatement *statement) {
  Arena *arena = scheduler->program->arena;
  Pipeline *pipeline = scheduler->open;
  int count = statement->sweep->footprints.count;
  Member member = {statement->sweep, statement->is_dead_after, NEW_ARRAY(arena, int, count),
                   NEW_ARRAY(arena, bool, count)};
  for (int i = 0; i < count; i++) {
    Place place = place_at_start(scheduler, statement->sweep->footprints.items[i].place);
    int stream = 0;
    while (stream < pipeline->streams.count &&
           !place_same_buffer(pipeline->streams.items[stream].place, place))
      stream++;
    if (stream == pipeline->streams.count) PUSH(arena, pipeline->streams, (Stream){.place = place});
    member.streams[i] = stream;
  }
  return member;
}

typedef struct {
  bool exists, is_pointwise;
  int distance[2];
} Dependence;

// The offset of the sweep's load or store number `index`, or NULL if that is not part of the footprint.
static const int *offset_in(const Sweep *sweep, const Footprint *footprint, int index) {
  const Place *place =
      footprint->is_store ? &sweep->stores.items[index].place : &sweep->loads.items[index]->place;
  return place_same_buffer(*place, footprint->place) ? place->offset : NULL;
}

static int access_count(const Sweep *sweep, const Footprint *footprint) {
  return footprint->is_store ? sweep->stores.count : sweep->loads.count;
}

// Colours meet at only some of the distances that their footprints span.
static void add_coloured_distances(const Sweep *earlier, const Footprint *a, const Sweep *later,
                                   const Footprint *b, Dependence *found) {
  for (int i = 0; i < access_count(earlier, a); i++)
    for (int k = 0; offset_in(earlier, a, i) && k < access_count(later, b); k++) {
      const int *first = offset_in(earlier, a, i), *second = offset_in(later, b, k);
      if (!second) continue;
      int distance[AXES] = {first[0] - second[0], first[1] - second[1], first[2] - second[2]};
      for (int pair = 0; pair < 2 && sweeps_may_meet(earlier, later, distance); pair++)
        found->distance[pair] = larger_int(found->distance[pair], abs(distance[pair + 1]));
    }
}

static void add_dependence(const Scheduler *scheduler, const Member *earlier, const Member *later,
                           Dependence *found) {
  for (int i = 0; i < earlier->sweep->footprints.count; i++)
    for (int k = 0; k < later->sweep->footprints.count; k++) {
      const Footprint *a = &earlier->sweep->footprints.items[i], *b = &later->sweep->footprints.items[k];
      if (earlier->streams[i] != later->streams[k] || (!a->is_store && !b->is_store)) continue;
      found->exists = true;
      for (int axis = 0; axis < AXES; axis++)
        found->is_pointwise &= !a->low[axis] && !a->high[axis] && !b->low[axis] && !b->high[axis];
      int level = scheduler->open->level;
      if (earlier->sweep->parities != ANY_PARITY && later->sweep->parities != ANY_PARITY &&
          earlier->sweep->level == level && later->sweep->level == level &&
          scheduler->program->fields.items[a->place.field].level == level) {
        add_coloured_distances(earlier->sweep, a, later->sweep, b, found);
        continue;
      }

      for (int pair = 0; pair < 2; pair++) {
        int first[2], second[2];
        footprint_span(scheduler->program, scheduler->open, earlier->sweep, a, pair, first);
        footprint_span(scheduler->program, scheduler->open, later->sweep, b, pair, second);
        int ahead = abs(second[1] - first[0]), behind = abs(first[1] - second[0]);
        if (ahead > found->distance[pair]) found->distance[pair] = ahead;
        if (behind > found->distance[pair]) found->distance[pair] = behind;
      }
    }
}

static Dependence dependence_on(const Scheduler *scheduler, const Stage *stage, const Member *later) {
  Dependence found = {.is_pointwise = true};
  for (int i = 0; i < stage->members.count; i++)
    add_dependence(scheduler, &stage->members.items[i], later, &found);
  return found;
}

// Such a sweep can hand its results to the next one in registers.
static bool is_plain(const Sweep *sweep) {
  for (int i = 0; i < sweep->stores.count; i++) {
    const Store *store = &sweep->stores.items[i];
    if (!value_is(store->guard, 1) || store->place.offset[0] || store->place.offset[1] ||
        store->place.offset[2])
      return false;
  }
  return value_is(sweep->condition, 1) && !sweep->is_sequential;
}

static bool can_share_stage(const Scheduler *scheduler, const Stage *stage, const Member *member) {
  const Sweep *first = stage->members.items[0].sweep, *sweep = member->sweep;
  int loads = sweep->loads.count;
  for (int i = 0; i < stage->members.count; i++) loads += stage->members.items[i].sweep->loads.count;
  return stage->members.count < MAX_MEMBERS && loads <= MAX_STAGE_LOADS && first->level == sweep->level &&
         first->centring == sweep->centring && first->precision == sweep->precision &&
         regions_are_equal(&scheduler->program->domain, sweep->level, &first->region, &sweep->region) &&
         is_plain(first) && is_plain(sweep) &&
         sweep_x_period(scheduler->program, first) == sweep_x_period(scheduler->program, sweep) &&
         dependence_on(scheduler, stage, member).is_pointwise;
}

// Seams are finished by the rows of the pipeline's level, and the last coarse row would lie beyond those.
static bool has_uneven_seam(const Domain *domain, int coarser) {
  for (int axis = 1; axis < domain->dimensions && axis < AXES; axis++)
    if (domain->periodic[axis] && !domain_is_nested(domain, coarser, axis)) return true;
  return false;
}

static bool keeps_to_lines(const Scheduler *scheduler, const Sweep *sweep, int axis) {
  IrProgram *program = scheduler->program;
  LIST(const Sweep *) sweeps = {0};
  for (int i = 0; i < scheduler->open->prelude.count; i++) {
    const IrStatement *statement = scheduler->open->prelude.items[i];
    if (statement->kind != IR_SWEEP) continue;
    if (statement->sweep->level != sweep->level || statement->sweep->centring != sweep->centring ||
        !regions_are_equal(&program->domain, sweep->level, &statement->sweep->region, &sweep->region))
      return false;
    PUSH(program->arena, sweeps, statement->sweep);
  }
  PUSH(program->arena, sweeps, sweep);
  return !scheduler->waiting.count && sweeps_keep_to_lines(program, sweeps.items, sweeps.count, axis);
}

static int line_across_rows(const Sweep *sweep) { return sweep->line_axis > 0 ? sweep->line_axis : NO_LINES; }

static const char *obstacle(const Scheduler *scheduler, const Sweep *sweep) {
  const Pipeline *pipeline = scheduler->open;
  if (!scheduler->fuses) return "fusion is off";
  int axis = pipeline->line_axis != NO_LINES ? pipeline->line_axis : line_across_rows(sweep);
  if (sweep_is_serial(pipeline->stages.items[0].members.items[0].sweep) && !pipeline->is_wavefront)
    return "its points must run in order";
  if (sweep_is_serial(sweep) && (!sweep_allows_wavefront(scheduler->program, sweep) || axis != NO_LINES ||
                                 sweep->level != pipeline->level))
    return "the points of the next sweep must run in order";
  if (pipeline->is_wavefront && axis != NO_LINES) return "the next sweep runs along lines";
  if (axis != NO_LINES && scheduler->program->domain.dimensions == 2 &&
      !keeps_to_lines(scheduler, sweep, axis))
    return axis == pipeline->line_axis ? "the next sweep leaves its lines"
                                       : "the next sweep runs along lines";
  if (line_across_rows(sweep) != NO_LINES && (sweep->line_axis != axis || sweep->level != pipeline->level))
    return "the next sweep runs along other lines";

  for (int i = 0; i < sweep->footprints.count; i++) {
    Place place = sweep->footprints.items[i].place;

    for (int k = 0; k < pipeline->streams.count; k++)
      if (pipeline->streams.items[k].place.field == place.field &&
          pipeline->streams.items[k].place.slot_is_absolute != place.slot_is_absolute)
        return "the next sweep names a slot in another way, and may mean the same one";
  }
  if (sweep->level != pipeline->level &&
      !(sweep->level == pipeline->level - 1 && sweep_reads_finer(scheduler->program, sweep)))
    return "the next sweep is on another level";
  if (sweep->level != pipeline->level && has_uneven_seam(&scheduler->program->domain, sweep->level))
    return "the next sweep restricts a periodic axis that may have an odd number of cells";
  if (reads_waiting_result(scheduler, &sweep->scalars)) return "the next sweep needs its sum";
  for (int i = 0; i < sweep->accumulations.count; i++) {
    const void *target = scalar_key(scheduler, sweep->accumulations.items[i].scalar);
    const MapEntry *written = map_find(&scheduler->written, target);
    if ((written && written->number) || map_find(&scheduler->read, target))
      return "the next sweep adds to a sum that is in use";
  }
  return pipeline->stages.count == MAX_PIPELINE_STAGES || scheduler->waiting.count > MAX_WAITING
             ? "it has as many stages as a pipeline may"
             : NULL;
}

// Returns false, and changes nothing, if the sweep would lag too far.
static bool add_to_pipeline(Scheduler *scheduler, IrStatement *statement) {
  Arena *arena = scheduler->program->arena;
  Pipeline *pipeline = scheduler->open;
  int stream_count = pipeline->streams.count, count = pipeline->stages.count;
  Member member = make_member(scheduler, statement);
  bool shares = count > 0 && can_share_stage(scheduler, &pipeline->stages.items[count - 1], &member);
  Stage stage =
      shares ? pipeline->stages.items[--count] : (Stage){.is_coarse = member.sweep->level < pipeline->level};
  for (int i = 0; i < count; i++) {
    const Stage *earlier = &pipeline->stages.items[i];
    Dependence dependence = dependence_on(scheduler, earlier, &member);
    for (int pair = 0; pair < 2 && dependence.exists; pair++)
      if (stage.lag[pair] < earlier->lag[pair] + dependence.distance[pair])
        stage.lag[pair] = earlier->lag[pair] + dependence.distance[pair];
  }
  if (stage.lag[0] > MAX_LAG || stage.lag[1] > MAX_LAG) {
    pipeline->streams.count = stream_count;
    return false;
  }
  if (line_across_rows(member.sweep) != NO_LINES) pipeline->line_axis = member.sweep->line_axis;
  pipeline->is_wavefront |=
      sweep_is_serial(member.sweep) && sweep_allows_wavefront(scheduler->program, member.sweep);
  PUSH(arena, stage.members, member);
  pipeline->stages.count = count;
  PUSH(arena, pipeline->stages, stage);
  PUSH(arena, pipeline->prelude, statement);
  for (int i = 0; i < member.sweep->accumulations.count; i++)
    map_insert(&scheduler->written, scalar_key(scheduler, member.sweep->accumulations.items[i].scalar));
  return true;
}

static void add_sweep(Scheduler *scheduler, IrStatement *statement) {
  if (scheduler->open) {
    const char *reason = obstacle(scheduler, statement->sweep);
    if (!reason && add_to_pipeline(scheduler, statement)) return;
    close_pipeline(scheduler, reason ? reason : "the next sweep would lag too far behind for the caches");
  }
  scheduler->open = NEW(scheduler->program->arena, Pipeline);
  scheduler->open->level = statement->sweep->level;
  scheduler->open->line_axis = NO_LINES;
  add_to_pipeline(scheduler, statement);
}

static const char *interruption(Arena *arena, const IrStatement *statement) {
  switch (statement->kind) {
  case IR_CALL: return arena_printf(arena, "'%s' is called", statement->callee->name);
  case IR_IF: return "a condition is tested";
  case IR_LOOP: return "a loop begins";
  case IR_DIRICHLET: return "Dirichlet values may have to be set";
  case IR_SERVICE:
    return statement->group ? "the runtime works on whole fields" : "the program prints, times or reports";
  case IR_PEEK:
  case IR_POKE: return "a single node is read or written";
  default: return "the block ends";
  }
}

static void schedule_block(IrProgram *program, bool fuses, IrBlock *block) {
  Scheduler scheduler = {.program = program, .fuses = fuses};
  for (int i = 0; i < block->count; i++) {
    IrStatement *statement = block->items[i];
    if (statement->kind == IR_SWEEP) {
      add_sweep(&scheduler, statement);
    } else if (scheduler.open && (statement->kind == IR_SET || statement->kind == IR_CHECK)) {
      add_scalar_statement(&scheduler, statement);
    } else if (scheduler.open && statement->kind == IR_ADVANCE) {
      PUSH(program->arena, scheduler.waiting, statement);
    } else {
      if (scheduler.open) close_pipeline(&scheduler, interruption(program->arena, statement));
      schedule_block(program, fuses, &statement->body);
      schedule_block(program, fuses, &statement->otherwise);
      PUSH(program->arena, scheduler.done, statement);
    }
  }
  close_pipeline(&scheduler, "the block ends");
  *block = scheduler.done;
}

void schedule_program(IrProgram *program, bool fuses) {
  for (int i = 0; i < program->functions.count; i++)
    schedule_block(program, fuses, &program->functions.items[i]->body);
}

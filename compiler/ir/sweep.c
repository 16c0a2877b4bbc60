// What a sweep touches, and whether its points may run in any order.
// Two points conflict if one stores a node that the other loads or stores, and both can be active.
#include "compiler/ir/ir.h"
#include "compiler/ir/lattice.h"

#include <limits.h>
#include <stdlib.h>

enum { MAX_CLASSES = 512 };

static void add_footprint(IrProgram *program, Sweep *sweep, Place place, bool is_store) {
  Footprint *found = NULL;
  for (int i = 0; i < sweep->footprints.count && !found; i++)
    if (sweep->footprints.items[i].is_store == is_store &&
        place_same_buffer(sweep->footprints.items[i].place, place))
      found = &sweep->footprints.items[i];
  if (!found) {
    const int *at = place.offset;
    PUSH(program->arena, sweep->footprints,
         (Footprint){{place.field, place.component, place.slot, place.slot_is_absolute, {0}},
                     is_store,
                     {at[0], at[1], at[2]},
                     {at[0], at[1], at[2]}});
    return;
  }
  for (int axis = 0; axis < AXES; axis++) {
    if (place.offset[axis] < found->low[axis]) found->low[axis] = place.offset[axis];
    if (place.offset[axis] > found->high[axis]) found->high[axis] = place.offset[axis];
  }
}

static void collect(IrProgram *program, const Sweep *sweep, ValueKind kind, ValueList *found) {
  Map seen = {0};
  *found = (ValueList){0};
  value_collect(program->arena, sweep->condition, kind, &seen, found);
  for (int i = 0; i < sweep->stores.count; i++) {
    value_collect(program->arena, sweep->stores.items[i].guard, kind, &seen, found);
    value_collect(program->arena, sweep->stores.items[i].value, kind, &seen, found);
  }
  for (int i = 0; i < sweep->accumulations.count; i++)
    value_collect(program->arena, sweep->accumulations.items[i].value, kind, &seen, found);
  map_free(&seen);
}

static void find_periods(const IrProgram *program, Sweep *sweep) {
  bool reads_coarser = false;
  for (int i = 0; i < sweep->footprints.count; i++)
    reads_coarser |= ir_scale(program, sweep, sweep->footprints.items[i].place) < 0;
  int least[AXES];
  for (int axis = 0; axis < AXES; axis++)
    sweep->period[axis] = least[axis] =
        reads_coarser ? domain_ratio_range(&program->domain, sweep->level - 1, axis).most : 1;
  lattice_add_periods(sweep->condition, &sweep->hull, sweep->period);
  for (int i = 0; i < sweep->stores.count; i++)
    lattice_add_periods(sweep->stores.items[i].guard, &sweep->hull, sweep->period);
  if (sweep->period[0] * sweep->period[1] * sweep->period[2] <= MAX_CLASSES) return;
  for (int axis = 0; axis < AXES; axis++) sweep->period[axis] = least[axis];
}

// Which residue classes of points may be active; worked out when it is first needed.
typedef struct {
  IrProgram *program;
  const Sweep *sweep;
  int class_count;
  bool is_active[MAX_CLASSES];
} Activity;

static void class_point(const int period[AXES], int index, int point[AXES]) {
  point[0] = index % period[0];
  point[1] = index / period[0] % period[1];
  point[2] = index / period[0] / period[1];
}

static void find_active_classes(Activity *activity) {
  const Sweep *sweep = activity->sweep;
  activity->class_count = sweep->period[0] * sweep->period[1] * sweep->period[2];
  for (int index = 0; index < activity->class_count; index++) {
    Residue residue = {&sweep->hull, sweep->period, {0}};
    class_point(sweep->period, index, residue.point);
    Rewrite rewrite = lattice_rewrite(&activity->program->values, &residue);
    bool has_effect = sweep->accumulations.count > 0;
    for (int i = 0; i < sweep->stores.count; i++)
      has_effect |= !value_is(value_rewrite(&rewrite, sweep->stores.items[i].guard), 0);
    activity->is_active[index] = has_effect && !value_is(value_rewrite(&rewrite, sweep->condition), 0);
    map_free(&rewrite.done);
  }
}

static unsigned find_parities(IrProgram *program, const Sweep *sweep) {
  const Domain *domain = &program->domain;
  bool is_known = !value_is(sweep->condition, 1);
  for (int axis = 0; axis < AXES; axis++) {
    bool may_turn =
        domain->periodic[axis] && (domain->is_open || domain_cells(domain, sweep->level, axis) % 2);
    is_known &= sweep->period[axis] <= 2 && !may_turn;
  }
  if (!is_known) return ANY_PARITY;

  Activity activity = {.program = program, .sweep = sweep};
  find_active_classes(&activity);
  unsigned parities = 0;
  for (int parity = 0; parity < PARITIES; parity++)
    if (activity.is_active[lattice_class(sweep->period, (int[]){parity & 1, parity >> 1 & 1, parity >> 2})])
      parities |= 1U << parity;
  return parities;
}

bool sweeps_may_meet(const Sweep *from, const Sweep *to, const int distance[AXES]) {
  int turn = (distance[0] & 1) + 2 * (distance[1] & 1) + 4 * (distance[2] & 1);
  for (int parity = 0; parity < PARITIES; parity++)
    if (from->parities >> parity & to->parities >> (parity ^ turn) & 1) return true;
  return false;
}

static int greatest_distance(const Sweep *sweep, int axis) {
  Bound first = sweep->region.first[axis], last = sweep->region.last[axis];
  return first.from_upper == last.from_upper ? last.offset - first.offset
                                             : sweep->hull.last[axis] - sweep->hull.first[axis];
}

static bool has_active_pair(Activity *activity, const int distance[AXES]) {
  const Sweep *sweep = activity->sweep;
  if (!distance[0] && !distance[1] && !distance[2]) return false;
  for (int axis = 0; axis < AXES; axis++)
    if (abs(distance[axis]) > greatest_distance(sweep, axis)) return false;
  if (!activity->class_count) find_active_classes(activity);
  for (int index = 0; index < activity->class_count; index++) {
    int point[AXES];
    class_point(sweep->period, index, point);
    for (int axis = 0; axis < AXES; axis++) point[axis] += distance[axis];
    if (activity->is_active[index] && activity->is_active[lattice_class(sweep->period, point)]) return true;
  }
  return false;
}

// Whether two points of the sweep can be `steps` apart by way of the ends of a periodic axis of open size.
static bool reaches_round(const Sweep *sweep, int axis, int steps) {
  Bound first = sweep->region.first[axis], last = sweep->region.last[axis];
  return steps != 0 && (first.from_upper == last.from_upper || abs(steps) >= first.offset - last.offset);
}

// On a periodic axis a distance can be gone either way round. If its size is open, so is the distance then.
static bool meets_around(Activity *activity, const int distance[AXES], int axis) {
  if (axis == AXES) return has_active_pair(activity, distance);
  const Domain *domain = &activity->program->domain;
  const Sweep *sweep = activity->sweep;
  if (!domain->periodic[axis] || (domain->is_open && !reaches_round(sweep, axis, distance[axis])))
    return meets_around(activity, distance, axis + 1);

  int around[AXES] = {distance[0], distance[1], distance[2]};
  if (domain->is_open) {
    for (around[axis] = -sweep->period[axis]; around[axis] <= sweep->period[axis]; around[axis]++)
      if (meets_around(activity, around, axis + 1)) return true;
    return false;
  }

  int cells = domain_cells(domain, sweep->level, axis);
  around[axis] = (distance[axis] % cells + cells) % cells;
  if (meets_around(activity, around, axis + 1)) return true;
  around[axis] -= cells;
  return meets_around(activity, around, axis + 1);
}

// The axes on which two points lie apart if one stores at `stored` what the other touches at `other`.
static unsigned meeting_axes(Activity *activity, Place stored, Place other) {
  if (stored.field != other.field || stored.component != other.component) return 0;
  if (stored.slot_is_absolute == other.slot_is_absolute && stored.slot != other.slot) return 0;

  int distance[AXES];
  unsigned axes = 0;
  for (int axis = 0; axis < AXES; axis++) {
    distance[axis] = other.offset[axis] - stored.offset[axis];
    if (distance[axis]) axes |= 1U << axis;
  }
  return meets_around(activity, distance, 0) ? axes : 0;
}

static bool is_one_axis_at_most(unsigned axes) { return !(axes & (axes - 1)); }

// Stops at the second axis.
static unsigned conflict_axes(IrProgram *program, const Sweep *sweep) {
  Activity activity = {.program = program, .sweep = sweep};
  unsigned axes = 0;
  for (int i = 0; i < sweep->stores.count && is_one_axis_at_most(axes); i++) {
    Place stored = sweep->stores.items[i].place;
    for (int k = 0; k < sweep->loads.count; k++)
      axes |= meeting_axes(&activity, stored, sweep->loads.items[k]->place);
    for (int k = 0; k < i; k++) axes |= meeting_axes(&activity, stored, sweep->stores.items[k].place);
  }
  return axes;
}

bool sweep_has_conflict(IrProgram *program, const Sweep *sweep) { return conflict_axes(program, sweep) != 0; }

// A periodic row holds copies of its ends, which are renewed after the row is done. That only works if stores
// stay off those copies, and if no two threads store to one row.
static bool upsets_periodic_rows(const IrProgram *program, const Sweep *sweep) {
  const Domain *domain = &program->domain;
  for (int i = 0; i < sweep->footprints.count && domain->periodic[0]; i++) {
    const Footprint *footprint = &sweep->footprints.items[i];
    if (!footprint->is_store) continue;
    Region reach = sweep_reach(program, sweep, footprint);
    if (!bound_is_at_most(domain, sweep->level, 0, from_lower(1), reach.first[0]) ||
        !bound_is_at_most(domain, sweep->level, 0, reach.last[0], from_upper(0)) ||
        footprint->low[1] < footprint->high[1] || footprint->low[2] < footprint->high[2])
      return true;
  }
  return false;
}

static Precision find_precision(const IrProgram *program, const Sweep *sweep) {
  Precision found = sweep->accumulations.count ? PRECISION_DOUBLE : PRECISION_SINGLE;
  for (int i = 0; i < sweep->footprints.count && found != PRECISION_DOUBLE; i++) {
    Precision own = program->fields.items[sweep->footprints.items[i].place.field].precision;
    if (own != PRECISION_SINGLE) found = own;
  }
  return found;
}

void sweep_analyse(IrProgram *program, Sweep *sweep) {
  sweep->hull = region_hull(&program->domain, sweep->level, &sweep->region);
  collect(program, sweep, VALUE_LOAD, &sweep->loads);
  collect(program, sweep, VALUE_SCALAR, &sweep->scalars);
  sweep->footprints.items = NULL;
  sweep->footprints.count = sweep->footprints.capacity = 0;
  for (int i = 0; i < sweep->loads.count; i++)
    add_footprint(program, sweep, sweep->loads.items[i]->place, false);
  for (int i = 0; i < sweep->stores.count; i++)
    add_footprint(program, sweep, sweep->stores.items[i].place, true);
  sweep->precision = find_precision(program, sweep);
  find_periods(program, sweep);
  sweep->parities = find_parities(program, sweep);
  unsigned axes = conflict_axes(program, sweep);
  bool upsets = upsets_periodic_rows(program, sweep);
  sweep->is_sequential = axes || upsets;
  sweep->line_axis = NO_LINES;
  if (upsets || sweep->accumulations.count || program->domain.dimensions == 1) return;
  for (int axis = 0; axis < AXES; axis++)
    if (axes == 1U << axis) sweep->line_axis = axis;
}

// Asks it of one sweep that does the work of all.
bool sweeps_keep_to_lines(IrProgram *program, const Sweep *const *sweeps, int count, int axis) {
  ValuePool *pool = &program->values;
  Sweep *all = sweep_copy(program->arena, sweeps[0]);
  all->condition = value_bool(pool, true);
  all->stores.count = 0;
  for (int i = 0; i < count; i++) {
    if (sweeps[i]->accumulations.count) return false;
    for (int k = 0; k < sweeps[i]->stores.count; k++) {
      Store store = sweeps[i]->stores.items[k];
      store.guard = value_binary(pool, OP_AND, sweeps[i]->condition, store.guard);
      PUSH(program->arena, all->stores, store);
    }
  }
  sweep_analyse(program, all);
  return !all->is_sequential || all->line_axis == axis;
}

// Where an offset leads from one end of the sweep, counted from the same side of a neighbouring level.
// Against the upper side, it matters whether the finer level lacks a cell to twice the coarser one's.
static Range offsets_on_other_level(const Domain *domain, const Sweep *sweep, int scale, int axis, Bound end,
                                    int offset) {
  int coarser = scale > 0 ? sweep->level : sweep->level - 1, centred = is_centred(sweep->centring, axis);
  Range ratios = domain_ratio_range(domain, coarser, axis), found = {INT_MAX, INT_MIN};
  for (int ratio = ratios.least; ratio <= ratios.most; ratio++) {
    Range lacking = ratio == 2 && end.from_upper ? domain_shortfall_range(domain, coarser, axis) : (Range){0};
    for (int cells = lacking.least; cells <= lacking.most; cells++) {
      int point = scale > 0 ? finer_point(end.offset, offset, ratio, centred) + cells
                            : coarser_point(end.offset - cells, offset, ratio, centred);
      found = (Range){smaller_int(found.least, point), larger_int(found.most, point)};
    }
  }
  return found;
}

Region sweep_reach(const IrProgram *program, const Sweep *sweep, const Footprint *footprint) {
  const Domain *domain = &program->domain;
  int scale = ir_scale(program, sweep, footprint->place);
  Region reach = sweep->region;
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    Bound *first = &reach.first[axis], *last = &reach.last[axis];
    int low = footprint->low[axis], high = footprint->high[axis];
    first->offset =
        scale ? offsets_on_other_level(domain, sweep, scale, axis, *first, low).least : first->offset + low;
    last->offset =
        scale ? offsets_on_other_level(domain, sweep, scale, axis, *last, high).most : last->offset + high;
  }
  return reach;
}

bool sweep_touches_boundary(const IrProgram *program, const Sweep *sweep, const Footprint *footprint) {
  Region reach = sweep_reach(program, sweep, footprint), interior = ir_interior(program, footprint->place);
  for (int axis = 0; axis < AXES; axis++)
    if (program->domain.periodic[axis])
      reach.first[axis] = interior.first[axis], reach.last[axis] = interior.last[axis];
  return !region_contains(&program->domain, program->fields.items[footprint->place.field].level, &interior,
                          &reach);
}

bool sweep_reads_finer(const IrProgram *program, const Sweep *sweep) {
  for (int i = 0; i < sweep->footprints.count; i++)
    if (ir_scale(program, sweep, sweep->footprints.items[i].place) > 0) return true;
  return false;
}

bool sweep_stores_everywhere(const Sweep *sweep, Place place) {
  for (int i = 0; i < sweep->stores.count && value_is(sweep->condition, 1); i++)
    if (place_equal(sweep->stores.items[i].place, place) && value_is(sweep->stores.items[i].guard, 1))
      return true;
  return false;
}

bool sweep_overwrites(const IrProgram *program, const Sweep *sweep, Place place) {
  Region interior = ir_interior(program, place);
  return region_contains(&program->domain, sweep->level, &sweep->region, &interior) &&
         sweep_stores_everywhere(sweep, place);
}

Sweep *sweep_copy(Arena *arena, const Sweep *sweep) {
  Sweep *copy = arena_copy(arena, sweep, sizeof *sweep);
  copy->stores.items = arena_copy(arena, sweep->stores.items, sizeof(Store) * (size_t)sweep->stores.count);
  copy->stores.capacity = copy->stores.count;
  copy->accumulations.items = arena_copy(arena, sweep->accumulations.items,
                                         sizeof(Accumulation) * (size_t)sweep->accumulations.count);
  copy->accumulations.capacity = copy->accumulations.count;
  return copy;
}

Sweep *sweep_rewritten(IrProgram *program, const Sweep *sweep, Rewrite *rewrite) {
  Sweep *copy = sweep_copy(program->arena, sweep);
  copy->condition = value_rewrite(rewrite, sweep->condition);
  for (int i = 0; i < sweep->stores.count; i++) {
    copy->stores.items[i].value = value_rewrite(rewrite, sweep->stores.items[i].value);
    copy->stores.items[i].guard = value_rewrite(rewrite, sweep->stores.items[i].guard);
  }
  for (int i = 0; i < sweep->accumulations.count; i++)
    copy->accumulations.items[i].value = value_rewrite(rewrite, sweep->accumulations.items[i].value);

  map_free(&rewrite->done);
  sweep_analyse(program, copy);
  copy->precision = sweep->precision;
  return copy;
}

bool sweep_stores_only_zeros(const Sweep *sweep, Place place) {
  for (int i = 0; i < sweep->stores.count; i++)
    if (place_same_buffer(sweep->stores.items[i].place, place) && !value_is(sweep->stores.items[i].value, 0))
      return false;
  return true;
}

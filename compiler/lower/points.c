// Lowers a point loop to sweeps, and settles the order of points that would see each other's stores.
#include "compiler/ir/lattice.h"
#include "compiler/lower/context.h"

#include <string.h>

static bool is_empty(const Lowerer *lowerer, const Sweep *sweep) {
  return region_is_empty(&lowerer->ir->domain, sweep->level, &sweep->region) || value_is(sweep->condition, 0);
}

static void emit_analysed(Lowerer *lowerer, const Sweep *sweep) {
  emit_statement(lowerer, (IrStatement){.kind = IR_SWEEP, .sweep = sweep});
}

static void emit_in_place(Lowerer *lowerer, Sweep *sweep) {
  sweep_analyse(lowerer->ir, sweep);
  emit_analysed(lowerer, sweep);
}

void emit_field_copy(Lowerer *lowerer, Location at, Place to, Place from) {
  const Value *always = value_bool(lowerer->values, true);
  const IrField *field = &lowerer->ir->fields.items[to.field];
  Sweep *sweep = NEW(lowerer->arena, Sweep);
  *sweep = (Sweep){.at = at,
                   .level = field->level,
                   .centring = field->centring,
                   .region = ir_interior(lowerer->ir, to),
                   .condition = always};
  memset(to.offset, 0, sizeof to.offset);
  memset(from.offset, 0, sizeof from.offset);
  PUSH(lowerer->arena, sweep->stores, (Store){to, value_load(lowerer->values, from), always});
  if (!is_empty(lowerer, sweep)) emit_in_place(lowerer, sweep);
}

// Results go to temporaries and come back in a second sweep. In a pipeline the temporaries are rings.
static void emit_with_copy_back(Lowerer *lowerer, Sweep *sweep) {
  ValuePool *pool = lowerer->values;
  const Value *always = value_bool(pool, true);
  Sweep *back = sweep_copy(lowerer->arena, sweep);
  back->accumulations.count = 0;
  // A condition on field values may no longer hold in the second sweep, so it goes into the values.
  bool reads_fields = sweep->condition->uses & USES_LOAD;
  if (reads_fields) back->condition = always;
  for (int i = 0; i < sweep->stores.count; i++) {
    Store *store = &sweep->stores.items[i];
    Place temporary = temporary_place(lowerer, store->place, i);
    back->stores.items[i] = (Store){store->place, value_load(pool, temporary), always};
    const Value *guard =
        reads_fields ? value_binary(pool, OP_AND, sweep->condition, store->guard) : store->guard;
    *store =
        (Store){temporary, value_select(pool, guard, store->value, value_load(pool, store->place)), always};
  }
  sweep->condition = back->condition;
  emit_in_place(lowerer, sweep);
  emit_in_place(lowerer, back);
}

// For stores beside the point, which may overlap: the sweep works on whole copies.
static void emit_on_copies(Lowerer *lowerer, Sweep *sweep) {
  LIST(Place) copied = {0};
  for (int i = 0; i < sweep->stores.count; i++) {
    Place *place = &sweep->stores.items[i].place;
    int number = 0;
    while (number < copied.count && !place_same_buffer(copied.items[number], *place)) number++;
    Place temporary = temporary_place(lowerer, *place, number);
    if (number == copied.count) {
      PUSH(lowerer->arena, copied, *place);
      emit_field_copy(lowerer, sweep->at, temporary, *place);
    }
    memcpy(temporary.offset, place->offset, sizeof temporary.offset);
    *place = temporary;
  }
  emit_in_place(lowerer, sweep);
  for (int i = 0; i < copied.count; i++)
    emit_field_copy(lowerer, sweep->at, copied.items[i], temporary_place(lowerer, copied.items[i], i));
}

static bool stores_only_at_point(const Sweep *sweep) {
  for (int i = 0; i < sweep->stores.count; i++) {
    const int *offset = sweep->stores.items[i].place.offset;
    if (offset[0] || offset[1] || offset[2]) return false;
  }
  return !(sweep->accumulations.count && sweep->condition->uses & USES_LOAD);
}

// Odd rows, then even ones; in 3D first in the odd planes and then in the even ones.
static bool emit_by_row_parity(Lowerer *lowerer, const Sweep *sweep) {
  ValuePool *pool = lowerer->values;
  int dimensions = lowerer->ir->domain.dimensions, count = 1 << (dimensions - 1);
  Sweep *parts[4] = {0};
  for (int part = 0; part < count && part < COUNT_OF(parts); part++) {
    parts[part] = sweep_copy(lowerer->arena, sweep);
    for (int axis = 1; axis < dimensions; axis++) {
      const Value *shifted = value_binary(pool, OP_ADD, value_index(pool, axis),
                                          value_int(pool, sweep->hull.first[axis] < 0 ? 1024 : 0));
      const Value *parity = value_binary(pool, OP_REMAINDER, shifted, value_int(pool, 2));
      parts[part]->condition =
          value_binary(pool, OP_AND, parts[part]->condition,
                       value_binary(pool, OP_EQUAL, parity, value_int(pool, !(part >> (axis - 1) & 1))));
    }
    sweep_analyse(lowerer->ir, parts[part]);
    if (sweep_has_conflict(lowerer->ir, parts[part])) return false;
  }
  for (int part = 0; part < count && part < COUNT_OF(parts); part++) emit_analysed(lowerer, parts[part]);
  return true;
}

// How far apart on the axis two points can be that touch the same value.
static int reach_between_points(const Sweep *sweep, int axis) {
  int reach = 0;
  for (int i = 0; i < sweep->footprints.count; i++)
    for (int k = 0; k < sweep->footprints.count; k++) {
      const Footprint *a = &sweep->footprints.items[i], *b = &sweep->footprints.items[k];
      if (a->is_store && a->place.field == b->place.field)
        reach = larger_int(reach, larger_int(a->high[axis] - b->low[axis], b->high[axis] - a->low[axis]));
    }
  return reach;
}

// Whether the colours may fail to go round the axis a whole number of times.
static bool has_colour_seam(const Domain *domain, const Sweep *sweep, int axis) {
  Bound first = sweep->region.first[axis], last = sweep->region.last[axis];
  bool is_whole = !first.from_upper && first.offset == 1 && last.from_upper && last.offset == 0;
  return domain->periodic[axis] && is_whole && reach_between_points(sweep, axis) > 0 &&
         (domain->is_open || domain_cells(domain, sweep->level, axis) % sweep->period[axis] != 0);
}

static void emit_colour(Lowerer *lowerer, const Sweep *sweep, int first_axis);

// At such a seam two points of one colour are neighbours. The last few points then wait, one after the other.
static void emit_with_seam_last(Lowerer *lowerer, const Sweep *sweep, int axis) {
  ValuePool *pool = lowerer->values;
  int reach = reach_between_points(sweep, axis);
  for (int left = reach; left >= 0; left--) {
    Sweep *part = sweep_copy(lowerer->arena, sweep);
    part->region.last[axis] = from_upper(-left);
    if (left < reach) {
      part->region.first[axis] = from_upper(-left);
      const Value *exists = value_binary(pool, OP_LESS, value_int(pool, left),
                                         ir_measure(lowerer->ir, MEASURE_CELLS, sweep->level, axis));
      if (left > 0) part->condition = value_binary(pool, OP_AND, part->condition, exists);
    }
    if (is_empty(lowerer, part)) continue;
    sweep_analyse(lowerer->ir, part);
    emit_colour(lowerer, part, axis + 1);
  }
}

static void emit_colour(Lowerer *lowerer, const Sweep *sweep, int first_axis) {
  if (!sweep_has_conflict(lowerer->ir, sweep)) {
    emit_analysed(lowerer, sweep);
    return;
  }
  if (emit_by_row_parity(lowerer, sweep)) return;

  int axis = first_axis;
  while (axis < AXES && !has_colour_seam(&lowerer->ir->domain, sweep, axis)) axis++;
  if (axis < AXES)
    emit_with_seam_last(lowerer, sweep, axis);
  else
    emit_analysed(lowerer, sweep);
}

void emit_sweep(Lowerer *lowerer, Sweep *sweep, UpdateOrder order) {
  if (is_empty(lowerer, sweep)) return;
  if (sweep->stores.count == 0 && sweep->accumulations.count == 0) return;
  sweep_analyse(lowerer->ir, sweep);
  check_bounds(lowerer, sweep);
  for (int i = 0; i < sweep->stores.count; i++)
    lowerer->ir->fields.items[sweep->stores.items[i].place.field].is_written |= !lowerer->is_setting_up;
  if (order == UPDATE_IN_PLACE || !sweep->is_sequential || !sweep_has_conflict(lowerer->ir, sweep))
    emit_analysed(lowerer, sweep);
  else if (order == UPDATE_BY_COLOUR)
    emit_colour(lowerer, sweep, 0);
  else if (stores_only_at_point(sweep))
    emit_with_copy_back(lowerer, sweep);
  else
    emit_on_copies(lowerer, sweep);
}

const Value *lower_point_condition(Lowerer *lowerer, const PointLoop *loop) {
  ValuePool *pool = lowerer->values;
  const Value *condition = value_bool(pool, true);
  Sharing outer = begin_statement(lowerer);
  for (const Colour *colour = lowerer->colour; colour; colour = colour->outer)
    condition = value_binary(pool, OP_AND, condition, lower_term(lowerer, colour->condition).real);
  if (loop->condition)
    condition = value_binary(pool, OP_AND, condition, lower_term(lowerer, loop->condition).real);
  end_statement(lowerer, outer);
  return condition;
}

void lower_points(Lowerer *lowerer, const PointLoop *loop) {
  if (region_is_empty(&lowerer->ir->domain, loop->level, &loop->region)) return;
  Symbolic symbolic, *outer_symbolic = lowerer->symbolic;
  Serial *outer_serial = lowerer->serial;
  Activation activation;
  IrBlock before = {0}, *outer_block = lowerer->block;
  lowerer->serial = NULL;
  lowerer->block = &before;
  symbolic_begin(lowerer, &symbolic, loop, &activation);
  Sweep *sweep = symbolic.sweep;
  const Value *condition = lower_point_condition(lowerer, loop);
  if (!symbolic.failed)
    sweep->condition =
        lattice_narrow_region(lowerer->values, condition, &lowerer->ir->domain, loop->level, &sweep->region);
  if (!is_empty(lowerer, sweep)) symbolic_block(lowerer, &loop->body);
  // A check from the body must not fire if the condition keeps all points from it.
  for (int i = 0; i < before.count && value_is_uniform(sweep->condition); i++)
    if (before.items[i]->kind == IR_CHECK)
      before.items[i]->value =
          value_binary(lowerer->values, OP_AND, sweep->condition, before.items[i]->value);
  symbolic_find_reductions(lowerer);
  symbolic_end(lowerer);
  lowerer->block = outer_block;
  if (symbolic.failed) {
    lower_serial_points(lowerer, loop, &sweep->region);
  } else {
    for (int i = 0; i < before.count; i++) PUSH(lowerer->arena, *outer_block, before.items[i]);
    emit_sweep(lowerer, sweep, symbolic.order);
  }
  lowerer->symbolic = outer_symbolic;
  lowerer->serial = outer_serial;
  lowerer->epoch++;
}

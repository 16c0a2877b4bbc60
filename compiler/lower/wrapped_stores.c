// Jacobi for a local solve that stores beside its point, where x is periodic. A vector kernel may not store
// past the ends of such a row, nor to two rows of one field. So one sweep leaves each result in a temporary
// at the point itself, and then each store gets a sweep of its own, with a second for the points that wrap
// round.
#include "compiler/lower/solve.h"

#include <stdlib.h>

static bool suits(const Lowerer *lowerer) {
  const Symbolic *symbolic = lowerer->symbolic;
  const Sweep *sweep = symbolic->sweep;
  Region interior = interior_region(&lowerer->ir->domain, sweep->centring);
  if (!lowerer->ir->domain.periodic[0] || lowerer->serial || symbolic->failed ||
      !symbolic->loop->is_whole_field || symbolic->order != UPDATE_FROM_COPY ||
      sweep->condition->uses & USES_LOAD ||
      !regions_are_equal(&lowerer->ir->domain, sweep->level, &sweep->region, &interior))
    return false;

  bool stores_beside = false;
  for (int i = 0; i < sweep->stores.count; i++) {
    const int *offset = sweep->stores.items[i].place.offset;
    if (abs(offset[0]) > 1) return false;
    stores_beside |= offset[0] || offset[1] || offset[2];
  }
  return stores_beside;
}

static const Value *fix_x(Rewrite *rewrite, const Value *value) {
  return value->kind == VALUE_INDEX ? rewrite->context : NULL;
}

static void emit_store(Lowerer *lowerer, Sweep shape, Store store) {
  shape.stores.items = arena_copy(lowerer->arena, &store, sizeof store);
  shape.stores.count = shape.stores.capacity = 1;
  emit_sweep(lowerer, sweep_copy(lowerer->arena, &shape), UPDATE_IN_PLACE);
}

static void emit_wrapping_store(Lowerer *lowerer, const Sweep *sweep, Store store, Place result) {
  int step = store.place.offset[0];
  Sweep within = *sweep, across = *sweep;
  within.region.first[0].offset += step < 0;
  within.region.last[0].offset -= step > 0;
  emit_store(lowerer, within, (Store){store.place, value_load(lowerer->values, result), store.guard});
  if (step == 0) return;

  // The point at one end stores to the other end, so that is where this sweep runs.
  Bound ends[] = {sweep->region.first[0], sweep->region.last[0]};
  Rewrite at_end = {lowerer->values, 1, fix_x, ir_bound(lowerer->ir, sweep->level, 0, ends[step > 0]), {0}};
  across.region.first[0] = across.region.last[0] = ends[step < 0];
  across.condition = value_rewrite(&at_end, sweep->condition);
  map_free(&at_end.done);
  store.place.offset[0] = 0;
  result.offset[0] = -step;
  emit_store(lowerer, across, (Store){store.place, value_load(lowerer->values, result), store.guard});
}

void emit_wrapped_stores(const System *system) {
  Lowerer *lowerer = system->lowerer;
  const Place *at_point = NULL;
  for (int i = 0; i < system->unknowns.count; i++) {
    const Place *place = &system->unknowns.items[i].place;
    if (lowerer->ir->fields.items[place->field].centring == lowerer->symbolic->sweep->centring)
      at_point = place;
  }
  if (!at_point || !suits(lowerer)) return;

  Sweep *sweep = lowerer->symbolic->sweep, *results = sweep_copy(lowerer->arena, sweep);
  for (int i = 0; i < results->stores.count; i++)
    results->stores.items[i].place = temporary_place(lowerer, *at_point, i);
  emit_sweep(lowerer, results, UPDATE_IN_PLACE);

  for (int i = 0; i < sweep->stores.count; i++)
    emit_wrapping_store(lowerer, sweep, sweep->stores.items[i], results->stores.items[i].place);
  sweep->stores.count = 0;
}

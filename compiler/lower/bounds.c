// Refuses sweeps that touch nodes outside a field. An access that could go outside is tried at points near
// the edges of the box, so that one that a condition keeps inside, as in `where i0 > 1`, is accepted.
#include "compiler/ir/lattice.h"
#include "compiler/lower/context.h"

enum { EDGE_SAMPLES = 3, MAX_SAMPLES = 2 * EDGE_SAMPLES + 2 };

typedef struct {
  Lowerer *lowerer;
  const Sweep *sweep;
  bool has_reported;
} Checker;

static Box allowed_nodes(const IrProgram *ir, Place place) {
  const IrField *field = &ir->fields.items[place.field];
  Box box;
  for (int axis = 0; axis < AXES; axis++) {
    int beyond = ir->domain.periodic[axis] ? 1 << 28 : field->ghost_layers[axis];
    box.first[axis] = -beyond;
    box.last[axis] = domain_cells(&ir->domain, field->level, axis) + beyond;
  }
  return box;
}

static void check_access(Checker *checker, Place place, const int point[AXES], const char *verb) {
  const IrProgram *ir = checker->lowerer->ir;
  Sweep at_point = {.level = checker->sweep->level,
                    .box = {{point[0], point[1], point[2]}, {point[0], point[1], point[2]}}};
  const int *offset = place.offset;
  Footprint footprint = {place, false, {offset[0], offset[1], offset[2]}, {offset[0], offset[1], offset[2]}};
  Box node = sweep_reach(ir, &at_point, &footprint), allowed = allowed_nodes(ir, place);
  if (checker->has_reported || box_contains(&allowed, &node)) return;
  checker->has_reported = true;
  int axis = 0;
  while (axis < AXES - 1 && node.first[axis] >= allowed.first[axis] && node.last[axis] <= allowed.last[axis])
    axis++;
  const IrField *field = &ir->fields.items[place.field];
  report_error(checker->lowerer->diagnostics, checker->sweep->at,
               "this %s '%s' outside the grid: at i%d = %d it reaches node %d, but the nodes of level %d are "
               "%d to %d; "
               "keep it away from the edge with `where`, or give the field ghost layers",
               verb, field->name, axis, point[axis], node.first[axis], field->level, allowed.first[axis],
               allowed.last[axis]);
}

// What is left of a value once the indices are known holds only the loads that the point may make.
static void check_loads(Checker *checker, Rewrite *rewrite, const Value *value, Map *seen) {
  ValueList loads = {0};
  value_collect(checker->lowerer->arena, value_rewrite(rewrite, value), VALUE_LOAD, seen, &loads);
  for (int i = 0; i < loads.count; i++)
    check_access(checker, loads.items[i]->place, rewrite->context, "reads");
}

static void check_point(Checker *checker, const int point[AXES]) {
  const Sweep *sweep = checker->sweep;
  Rewrite rewrite = lattice_at_point(checker->lowerer->values, point);
  Map seen = {0};
  check_loads(checker, &rewrite, sweep->condition, &seen);
  if (!value_is(value_rewrite(&rewrite, sweep->condition), 0)) {
    for (int i = 0; i < sweep->stores.count; i++) {
      const Store *store = &sweep->stores.items[i];
      if (value_is(value_rewrite(&rewrite, store->guard), 0)) continue;
      check_access(checker, store->place, point, "writes");
      check_loads(checker, &rewrite, store->guard, &seen);
      check_loads(checker, &rewrite, store->value, &seen);
    }
    for (int i = 0; i < sweep->accumulations.count; i++)
      check_loads(checker, &rewrite, sweep->accumulations.items[i].value, &seen);
  }
  map_free(&seen);
  map_free(&rewrite.done);
}

// The first and last few indices, and two in the middle.
static int sample_axis(const Box *box, int axis, int samples[MAX_SAMPLES]) {
  int first = box->first[axis], length = box->last[axis] - first + 1, count = 0;
  if (length <= MAX_SAMPLES) {
    while (count < length) samples[count] = first + count, count++;
    return count;
  }
  for (int i = 0; i < EDGE_SAMPLES; i++) samples[count++] = first + i, samples[count++] = box->last[axis] - i;
  samples[count++] = first + length / 2 - 1;
  samples[count++] = first + length / 2;
  return count;
}

void check_bounds(Lowerer *lowerer, const Sweep *sweep) {
  bool is_inside = true;
  for (int i = 0; i < sweep->footprints.count; i++) {
    const Footprint *footprint = &sweep->footprints.items[i];
    Box reach = sweep_reach(lowerer->ir, sweep, footprint),
        allowed = allowed_nodes(lowerer->ir, footprint->place);
    is_inside &= box_contains(&allowed, &reach);
    if (footprint->is_store && ir_scale(lowerer->ir, sweep, footprint->place) != 0)
      report_error(lowerer->diagnostics, sweep->at, "a loop on level %d cannot write '%s' on another level",
                   sweep->level, lowerer->ir->fields.items[footprint->place.field].name);
  }
  if (is_inside) return;
  Checker checker = {lowerer, sweep, false};
  int samples[AXES][MAX_SAMPLES] = {{0}}, counts[AXES];
  for (int axis = 0; axis < AXES; axis++) counts[axis] = sample_axis(&sweep->box, axis, samples[axis]);
  for (int i = 0; i < counts[0] * counts[1] * counts[2] && !checker.has_reported; i++)
    check_point(&checker, (int[]){samples[0][i % counts[0]], samples[1][i / counts[0] % counts[1]],
                                  samples[2][i / counts[0] / counts[1]]});
}

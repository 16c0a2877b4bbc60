// Refuses sweeps that touch points outside a field. An access that could go outside is tried at points near
// the edges of the region, so that one that a condition keeps inside, as in `where i0 > 1`, is accepted.
// An open domain is tried at sample sizes. What fails on small grids only is refused when the program runs.
#include "compiler/lower/context.h"

#include "lang/limits.h"

enum {
  EDGE_SAMPLES = 3,
  MAX_SAMPLES = 2 * EDGE_SAMPLES + 2,
  // On this many cells no access reaches from one side to the other.
  AMPLE_CELLS = 8 * MAX_REACH,
};

// A sweep on grids of known size.
typedef struct {
  Lowerer *lowerer;
  const Sweep *sweep;
  const Domain *domain;
  int point[AXES];
  const char *fault; // the first that was found
} Trial;

static Region allowed_points(const IrProgram *ir, Place place) {
  const IrField *field = &ir->fields.items[place.field];
  Region region = ir_interior(ir, place);
  for (int axis = 0; axis < ir->domain.dimensions && axis < AXES; axis++) {
    int beyond = ir->domain.periodic[axis] ? MAX_CELLS : 1 + field->ghost_layers[axis];
    region.first[axis].offset -= beyond;
    region.last[axis].offset += beyond;
  }
  return region;
}

static void try_access(Trial *trial, Place place, const char *verb) {
  const IrProgram *ir = trial->lowerer->ir;
  const IrField *field = &ir->fields.items[place.field];
  Region region = allowed_points(ir, place);
  Box allowed = region_box(trial->domain, field->level, &region);

  for (int axis = 0; axis < AXES && !trial->fault; axis++) {
    int point = trial->point[axis],
        reached = ir_point_reached(ir, trial->domain, trial->sweep, place, axis, point);
    if (reached >= allowed.first[axis] && reached <= allowed.last[axis]) continue;
    int centred = is_centred(field->centring, axis);
    const char *noun = centred ? "cell" : "node";
    trial->fault = arena_printf(
        trial->lowerer->arena,
        "this %s '%s' outside the grid: at i%d = %d it reaches %s %d, but the %ss of level %d are %d to %d; "
        "keep it away from the edge with `where`, or give the field ghost layers",
        verb, field->name, axis, point - is_centred(trial->sweep->centring, axis), noun, reached - centred,
        noun, field->level, allowed.first[axis] - centred, allowed.last[axis] - centred);
  }
}

static const Value *fix_point_and_sizes(Rewrite *rewrite, const Value *value) {
  const Trial *trial = rewrite->context;
  const IrProgram *ir = trial->lowerer->ir;
  if (value->kind == VALUE_INDEX) return value_int(rewrite->pool, trial->point[value->number]);
  for (int i = 0; value->kind == VALUE_SCALAR && i < ir->measures.count; i++)
    if (ir->measures.items[i].target == value->number &&
        ir->measures.items[i].measure.kind != MEASURE_FIRST_POSITION)
      return value_constant(rewrite->pool, value->type,
                            domain_measure(trial->domain, ir->measures.items[i].measure));
  return NULL;
}

// What is left of a value once the indices are known holds only the loads that the point may make.
static void try_loads(Trial *trial, Rewrite *rewrite, const Value *value, Map *seen) {
  ValueList loads = {0};
  value_collect(trial->lowerer->arena, value_rewrite(rewrite, value), VALUE_LOAD, seen, &loads);
  for (int i = 0; i < loads.count; i++) try_access(trial, loads.items[i]->place, "reads");
}

static void try_point(Trial *trial) {
  const Sweep *sweep = trial->sweep;
  Rewrite rewrite = {trial->lowerer->values, USES_INDEX | USES_SCALAR, fix_point_and_sizes, trial, {0}};
  Map seen = {0};
  try_loads(trial, &rewrite, sweep->condition, &seen);
  if (!value_is(value_rewrite(&rewrite, sweep->condition), 0)) {
    for (int i = 0; i < sweep->stores.count; i++) {
      const Store *store = &sweep->stores.items[i];
      if (value_is(value_rewrite(&rewrite, store->guard), 0)) continue;
      try_access(trial, store->place, "writes");
      try_loads(trial, &rewrite, store->guard, &seen);
      try_loads(trial, &rewrite, store->value, &seen);
    }
    for (int i = 0; i < sweep->accumulations.count; i++)
      try_loads(trial, &rewrite, sweep->accumulations.items[i].value, &seen);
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

static bool is_certainly_inside(const IrProgram *ir, const Sweep *sweep, const Domain *domain) {
  for (int i = 0; i < sweep->footprints.count; i++) {
    Place place = sweep->footprints.items[i].place;
    Region reach = sweep_reach(ir, sweep, &sweep->footprints.items[i]), allowed = allowed_points(ir, place);
    if (!region_contains(domain, ir->fields.items[place.field].level, &allowed, &reach)) return false;
  }
  return true;
}

// Returns a message, or NULL.
static const char *find_fault(Lowerer *lowerer, const Sweep *sweep, const Domain *domain) {
  if (is_certainly_inside(lowerer->ir, sweep, domain)) return NULL;
  Box box = region_box(domain, sweep->level, &sweep->region);
  int samples[AXES][MAX_SAMPLES] = {{0}}, counts[AXES];
  for (int axis = 0; axis < AXES; axis++) counts[axis] = sample_axis(&box, axis, samples[axis]);

  Trial trial = {.lowerer = lowerer, .sweep = sweep, .domain = domain};
  for (int i = 0; i < counts[0] * counts[1] * counts[2] && !trial.fault; i++) {
    trial.point[0] = samples[0][i % counts[0]];
    trial.point[1] = samples[1][i / counts[0] % counts[1]];
    trial.point[2] = samples[2][i / counts[0] / counts[1]];
    try_point(&trial);
  }
  return trial.fault;
}

// The ways in which the levels beside a sweep's can relate to it.
typedef enum { EVEN_RATIOS, UNEVEN_RATIOS, LEAST_RATIOS, RELATION_COUNT } Relation;

// A closed domain with these cells on the level. Only that level and its neighbours mean anything.
static Domain sample_domain(const Domain *open, int level, const int cells[AXES], Relation relation) {
  Domain domain = *open;
  domain.is_open = false;
  for (int axis = 0; axis < domain.dimensions && axis < AXES; axis++) {
    for (int coarser = larger_int(level - 1, 0); coarser <= level; coarser++) {
      Range ratio = domain_ratio_range(open, coarser, axis);
      domain.grids[coarser].ratio[axis] = relation == LEAST_RATIOS ? ratio.least : ratio.most;
    }

    Grid *grid = &domain.grids[level];
    grid->cells[axis] = cells[axis];
    if (level > 0) grid[-1].cells[axis] = (cells[axis] - 1) / grid[-1].ratio[axis] + 1;
    if (level < domain.finest)
      grid[1].cells[axis] =
          grid->ratio[axis] * cells[axis] - (relation == UNEVEN_RATIOS && grid->ratio[axis] == 2);
  }
  return domain;
}

static const char *find_fault_at_size(Lowerer *lowerer, const Sweep *sweep, const int cells[AXES]) {
  const char *fault = NULL;
  for (Relation relation = EVEN_RATIOS; relation < RELATION_COUNT && !fault; relation++) {
    Domain domain = sample_domain(&lowerer->ir->domain, sweep->level, cells, relation);
    fault = find_fault(lowerer, sweep, &domain);
  }
  return fault;
}

// Only an end that is counted from one side can run past the other, and only on fewer cells than it counts.
static int most_cells_at_risk(const IrProgram *ir, const Sweep *sweep, int axis) {
  int most = 0;
  for (int i = 0; i < sweep->footprints.count && !ir->domain.periodic[axis]; i++) {
    Region reach = sweep_reach(ir, sweep, &sweep->footprints.items[i]);
    if (reach.first[axis].from_upper) most = larger_int(most, -reach.first[axis].offset);
    if (!reach.last[axis].from_upper) most = larger_int(most, reach.last[axis].offset);
  }
  return smaller_int(2 * most, AMPLE_CELLS);
}

static void refuse_small_sizes(Lowerer *lowerer, const Sweep *sweep, int axis) {
  ValuePool *pool = lowerer->values;
  int cells[AXES] = {AMPLE_CELLS, AMPLE_CELLS, AMPLE_CELLS};
  for (cells[axis] = most_cells_at_risk(lowerer->ir, sweep, axis); cells[axis] >= 1; cells[axis]--) {
    const char *fault = find_fault_at_size(lowerer, sweep, cells);
    if (!fault) continue;
    const Value *has_size =
        value_binary(pool, OP_EQUAL, ir_measure(lowerer->ir, MEASURE_CELLS, sweep->level, axis),
                     value_int(pool, cells[axis]));
    emit_statement(lowerer, (IrStatement){.kind = IR_CHECK,
                                          .value = has_size,
                                          .text = ir_fault_text(lowerer->arena, sweep->at, fault)});
  }
}

void check_bounds(Lowerer *lowerer, const Sweep *sweep) {
  const IrProgram *ir = lowerer->ir;
  if (is_certainly_inside(ir, sweep, &ir->domain)) return;

  const char *fault = ir->domain.is_open ? NULL : find_fault(lowerer, sweep, &ir->domain);
  for (int cells = AMPLE_CELLS - 1; ir->domain.is_open && cells <= AMPLE_CELLS && !fault; cells++)
    fault = find_fault_at_size(lowerer, sweep, (int[]){cells, cells, cells});
  if (fault) report_error(lowerer->diagnostics, sweep->at, "%s", fault);

  for (int axis = 0; axis < ir->domain.dimensions && ir->domain.is_open && !fault; axis++)
    refuse_small_sizes(lowerer, sweep, axis);
}

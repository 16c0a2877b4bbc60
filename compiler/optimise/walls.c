// A ghost cell follows the cell inside its wall, ghost = weight * inner + data, so the language sets it again
// after every colour. That keeps a smoother's stages apart. This pass stores only the data in the ghost cell,
// which is then as constant as a Dirichlet value, and has each reader add the rest:
//
//   u[-1, 0]   becomes   select(at the wall, u[-1, 0] + weight * u[0, 0], u[-1, 0])
//
// It does so for a field whose walls are always set again before its ghost cells are next read.
// Boundary nodes that follow the nodes inside are treated alike, whatever code sets them. But users see
// those, so it must be a solver's own field, whose boundary then holds nothing but zeros.
#include "compiler/optimise/optimise.h"

#include "lang/program.h"

#include <string.h>

typedef struct {
  const Sweep *sweep;    // that sets this side, or NULL
  const Value **weights; // by store, and then by the component inside; they never change
  const Value **data;
} WallSide;

typedef struct {
  bool is_folded; // unless something rules it out
  WallSide sides[SIDES];
  unsigned walled_sides;
  unsigned stale_sides; // while a block is followed: those that have yet to be set again
  bool has_corners_read;
} Walls;

typedef struct {
  IrProgram *program;
  Arena scratch;
  Walls *walls; // by field
  LIST(int) candidates;
  Map folded;        // Sweep to what takes its place; a peek that needs no more folding to itself
  int first_partial; // of one scalar for each axis, which holds an inner cell while a peek is folded
} Pass;

static int inward(int side) { return side % 2 ? -1 : 1; }

static Bound ghost_layer(Centring centring, int side) {
  return side % 2 ? from_upper(is_centred(centring, side / 2)) : from_lower(0);
}

static const IrField *field_at(const IrProgram *program, Place place) {
  return &program->fields.items[place.field];
}

static bool is_on_nodes(const Sweep *sweep) { return sweep->centring == ON_NODES; }

static bool zeroes_nodes(const Sweep *sweep) {
  bool zeroes = is_on_nodes(sweep);
  for (int i = 0; i < sweep->stores.count; i++) zeroes &= value_is(sweep->stores.items[i].value, 0);
  return zeroes;
}

// ---- Finding the walls

// The side whose ghost cells the sweep covers, or -1.
static int side_covered(const IrProgram *program, const Sweep *sweep) {
  const Domain *domain = &program->domain;
  Centring centring = field_at(program, sweep->stores.items[0].place)->centring;
  for (int side = 0; side < 2 * domain->dimensions && sweep->centring == centring && !zeroes_nodes(sweep);
       side++) {
    int axis = side / 2;
    Region layer = interior_region(domain, sweep->centring), band = sweep->region;
    layer.first[axis] = layer.last[axis] = band.first[axis] = band.last[axis] = ghost_layer(centring, side);
    if (!domain->periodic[axis] && regions_are_equal(domain, sweep->level, &band, &sweep->region) &&
        region_contains(domain, sweep->level, &sweep->region, &layer))
      return side;
  }
  return -1;
}

static const Value *drop_load(Rewrite *rewrite, const Value *value) {
  const int *field = rewrite->context;
  return value->kind == VALUE_LOAD && value->place.field == *field ? value_real(rewrite->pool, 0) : NULL;
}

// What multiplies the load in the value, or NULL if the value is not linear in it.
static const Value *weight_of(ValuePool *pool, const Value *value, const Value *load) {
  if (value == load || !value_contains(value, load)) return value_real(pool, value == load);
  Operation operation = value->operation;
  const Value *a = value->operands[0], *b = value->operands[1];
  if (operation == OP_MULTIPLY && !value_contains(a, load)) a = value->operands[1], b = value->operands[0];
  bool is_sum = operation == OP_ADD || operation == OP_SUBTRACT || operation == OP_NEGATE;
  if (!is_sum && ((operation != OP_MULTIPLY && operation != OP_DIVIDE) || value_contains(b, load)))
    return NULL;

  const Value *first = weight_of(pool, a, load), *second = is_sum && b ? weight_of(pool, b, load) : b;
  return first && (second || !b) ? value_operation(pool, operation, first, second, NULL) : NULL;
}

static bool never_changes(Pass *pass, const Value *value) {
  ValueList scalars = {0};
  Map seen = {0};
  value_collect(&pass->scratch, value, VALUE_SCALAR, &seen, &scalars);
  map_free(&seen);
  for (int i = 0; i < scalars.count; i++)
    if (!pass->program->scalars.items[scalars.items[i]->number].is_measure) return false;
  return value_is_uniform(value);
}

static bool is_zero_share(const Value *value) {
  return value_is(value, 0) || (value_is_operation(value, OP_DIVIDE) && is_zero_share(value->operands[0]));
}

// Splits each store into its weight and its data. False if the sweep is no such wall.
static bool read_wall(Pass *pass, const Sweep *sweep, int side, WallSide *wall) {
  ValuePool *pool = &pass->program->values;
  int count = sweep->stores.count, field = sweep->stores.items[0].place.field;
  *wall = (WallSide){sweep, NEW_ARRAY(&pass->scratch, const Value *, count *count),
                     NEW_ARRAY(&pass->scratch, const Value *, count)};
  if (count != pass->program->fields.items[field].components || sweep->accumulations.count ||
      !value_is(sweep->condition, 1))
    return false;

  Place inner = {.field = field};
  inner.offset[side / 2] = inward(side);
  for (int i = 0; i < sweep->loads.count; i++) {
    inner.component = sweep->loads.items[i]->place.component;
    if (sweep->loads.items[i]->place.field == field && !place_equal(sweep->loads.items[i]->place, inner))
      return false;
  }

  for (int i = 0; i < count; i++) {
    const Store *store = &sweep->stores.items[i];
    if (!place_equal(store->place, (Place){.field = field, .component = i}) || !value_is(store->guard, 1))
      return false;
    Rewrite rewrite = {pool, USES_LOAD, drop_load, &field, {0}};
    wall->data[i] = value_rewrite(&rewrite, store->value);
    map_free(&rewrite.done);
    if (is_on_nodes(sweep) && !is_zero_share(wall->data[i])) return false;

    for (inner.component = 0; inner.component < count; inner.component++) {
      const Value *weight = wall->weights[i * count + inner.component] =
          weight_of(pool, store->value, value_load(pool, inner));
      if (!weight || !never_changes(pass, weight)) return false;
      if (!is_on_nodes(sweep) && inner.component != i && !value_is(weight, 0)) return false;
    }
  }
  return true;
}

static const Value *weight_on(const WallSide *wall, int component, int inner) {
  return wall->weights[component * wall->sweep->stores.count + inner];
}

static bool sets_alike(const Sweep *a, const Sweep *b) {
  if (a->stores.count != b->stores.count || a->condition != b->condition || b->accumulations.count ||
      memcmp(&a->region, &b->region, sizeof a->region) != 0)
    return false;
  return memcmp(a->stores.items, b->stores.items, sizeof(Store) * (size_t)a->stores.count) == 0;
}

static void note_boundary_store(Pass *pass, const Sweep *sweep, int field) {
  Walls *walls = &pass->walls[field];
  if (zeroes_nodes(sweep)) return;
  int side = sweep->stores.items[0].place.field == field ? side_covered(pass->program, sweep) : -1;
  if (side < 0)
    walls->is_folded = false;
  else if (walls->sides[side].sweep)
    walls->is_folded = sets_alike(walls->sides[side].sweep, sweep);
  else
    walls->is_folded = read_wall(pass, sweep, side, &walls->sides[side]);
  if (side >= 0) walls->walled_sides |= 1U << side;
}

static void find_walls(void *context, IrStatement *statement) {
  Pass *pass = context;
  if (statement->kind == IR_POKE) pass->walls[statement->place.field].is_folded = false;
  if (statement->kind == IR_PEEK) pass->walls[statement->place.field].has_corners_read = true;
  for (int i = 0; statement->kind == IR_SWEEP && i < statement->sweep->footprints.count; i++) {
    const Footprint *footprint = &statement->sweep->footprints.items[i];
    if (footprint->is_store && pass->walls[footprint->place.field].is_folded &&
        sweep_touches_boundary(pass->program, statement->sweep, footprint))
      note_boundary_store(pass, statement->sweep, footprint->place.field);
  }
}

// The side of a folded field that the sweep sets, or -1.
static int wall_set_by(const Pass *pass, const Sweep *sweep, int *field) {
  *field = sweep->stores.count ? sweep->stores.items[0].place.field : 0;
  return sweep->stores.count && pass->walls[*field].is_folded ? side_covered(pass->program, sweep) : -1;
}

// ---- Reading through a wall

// The walls whose ghost cells a load of the sweep may meet.
static unsigned walls_met(const Pass *pass, const Sweep *sweep, Place place) {
  const IrProgram *program = pass->program;
  const Walls *walls = &pass->walls[place.field];
  if (!walls->is_folded) return 0;
  const int *at = place.offset;
  Region reach =
      sweep_reach(program, sweep, &(Footprint){place, false, {at[0], at[1], at[2]}, {at[0], at[1], at[2]}});

  int level = program->fields.items[place.field].level;
  Region interior = ir_interior(program, place);
  unsigned met = 0;
  for (int axis = 0; axis < AXES; axis++) {
    if (!bound_is_at_most(&program->domain, level, axis, from_lower(1), reach.first[axis]))
      met |= 1U << 2 * axis;
    if (!bound_is_at_most(&program->domain, level, axis, reach.last[axis], interior.last[axis]))
      met |= 2U << 2 * axis;
  }
  return met & walls->walled_sides;
}

// Whether the load falls on the side's ghost cells: finer_point or coarser_point, solved for the sweep's
// point.
static const Value *meets_wall(IrProgram *program, const Sweep *sweep, Place place, int side) {
  ValuePool *pool = &program->values;
  int axis = side / 2, scale = ir_scale(program, sweep, place), centred = is_centred(sweep->centring, axis);
  const Value *ghost = ir_bound(program, sweep->level + scale, axis,
                                bound_plus(ghost_layer(field_at(program, place)->centring, side), -centred));
  const Value *ratio =
      scale ? ir_measure(program, MEASURE_RATIO, sweep->level - (scale < 0), axis) : value_int(pool, 1);

  // On a coarser level, the lower ghost cell ends with its second half.
  double offset = scale < 0 ? 0.5 * (place.offset[axis] - (side % 2 == 0)) : place.offset[axis];
  const Value *limit = value_binary(pool, OP_SUBTRACT, ghost, value_real(pool, offset));
  limit = value_binary(pool, OP_ADD, value_binary(pool, scale < 0 ? OP_MULTIPLY : OP_DIVIDE, limit, ratio),
                       value_int(pool, centred));
  const Value *point = value_index(pool, axis);
  return side % 2 ? value_binary(pool, OP_LESS_EQUAL, limit, point)
                  : value_binary(pool, OP_LESS_EQUAL, point, limit);
}

typedef struct {
  const Pass *pass;
  const Sweep *sweep;
} Folding;

// The true value at a place, through the walls of the axes up to `axis`. At a corner, each axis adds its
// share of what the earlier ones give.
static const Value *true_value(const Folding *folding, Place place, unsigned sides, int axis) {
  IrProgram *program = folding->pass->program;
  ValuePool *pool = &program->values;
  if (axis < 0) return value_load(pool, place);

  const Value *value = true_value(folding, place, sides, axis - 1);
  for (int side = 2 * axis; side < 2 * axis + 2; side++) {
    if (!(sides >> side & 1)) continue;
    Place inner = place;
    inner.offset[axis] += inward(side) * (ir_scale(program, folding->sweep, place) < 0 ? 2 : 1);
    const Value *at_wall = value;
    for (inner.component = 0; inner.component < field_at(program, place)->components; inner.component++) {
      const Value *weight =
          weight_on(&folding->pass->walls[place.field].sides[side], place.component, inner.component);
      if (!value_is(weight, 0))
        at_wall = value_binary(
            pool, OP_ADD, at_wall,
            value_binary(pool, OP_MULTIPLY, weight, true_value(folding, inner, sides, axis - 1)));
    }
    value = value_select(pool, meets_wall(program, folding->sweep, place, side), at_wall, value);
  }
  return value;
}

static const Value *fold_load(Rewrite *rewrite, const Value *value) {
  const Folding *folding = rewrite->context;
  if (value->kind != VALUE_LOAD) return NULL;
  return true_value(folding, value->place, walls_met(folding->pass, folding->sweep, value->place), AXES - 1);
}

static const Sweep *fold_sweep(Pass *pass, const Sweep *sweep) {
  bool meets_any = false;
  for (int i = 0; i < sweep->loads.count; i++)
    meets_any |= walls_met(pass, sweep, sweep->loads.items[i]->place) != 0;
  if (!meets_any) return sweep;
  Rewrite rewrite = {&pass->program->values, USES_LOAD, fold_load, &(Folding){pass, sweep}, {0}};
  return sweep_rewritten(pass->program, sweep, &rewrite);
}

static IrStatement *append(Pass *pass, IrBlock *block, IrStatement statement) {
  IrStatement *copy = arena_copy(pass->program->arena, &statement, sizeof statement);
  PUSH(pass->program->arena, *block, copy);
  return copy;
}

// As true_value, for an interpreted loop, whose point is known only when it runs.
static void fold_peek(Pass *pass, IrBlock *block, IrStatement peek, int axis) {
  if (axis < 0) {
    IrStatement *folded = append(pass, block, peek);
    map_insert(&pass->folded, folded)->pointer = folded;
    return;
  }

  IrProgram *program = pass->program;
  ValuePool *pool = &program->values;
  int level = program->fields.items[peek.place.field].level;
  fold_peek(pass, block, peek, axis - 1);
  for (int side = 2 * axis; side < 2 * axis + 2; side++) {
    const WallSide *wall = &pass->walls[peek.place.field].sides[side];
    if (!wall->sweep) continue;
    const Value *ghost = ir_bound(program, level, axis, ghost_layer(wall->sweep->centring, side));
    IrStatement *at_wall =
        append(pass, block,
               (IrStatement){.kind = IR_IF, .value = value_binary(pool, OP_EQUAL, peek.node[axis], ghost)});

    IrStatement inner = peek;
    inner.scalar = pass->first_partial + axis;
    inner.node[axis] = value_binary(pool, OP_ADD, peek.node[axis], value_int(pool, inward(side)));
    for (inner.place.component = 0; inner.place.component < wall->sweep->stores.count;
         inner.place.component++) {
      const Value *weight = weight_on(wall, peek.place.component, inner.place.component);
      if (value_is(weight, 0)) continue;
      fold_peek(pass, &at_wall->body, inner, axis - 1);
      const Value *share = value_binary(pool, OP_MULTIPLY, weight, value_scalar(pool, IR_REAL, inner.scalar));
      const Value *sum = value_binary(pool, OP_ADD, value_scalar(pool, IR_REAL, peek.scalar), share);
      append(pass, &at_wall->body, (IrStatement){.kind = IR_SET, .scalar = peek.scalar, .value = sum});
    }
  }
}

// ---- Whether ghost cells are up to date wherever they are read

static bool is_corner(unsigned sides) { return !!(sides & 3) + !!(sides & 12) + !!(sides & 48) > 1; }

// A stored ghost cell keeps its value through a sweep. A folded one changes with its inner cell, so no point
// may read it after another has stored to that cell.
static bool sees_own_stores(Pass *pass, const Sweep *sweep, Place place, unsigned sides) {
  bool stores_field = false, is_own_wall = !is_corner(sides);
  for (int i = 0; i < sweep->stores.count; i++) {
    Place stored = sweep->stores.items[i].place;
    if (stored.field != place.field) continue;
    stores_field = true;
    for (int side = 0; side < SIDES; side++)
      for (int axis = 0; axis < AXES && sides >> side & 1; axis++)
        is_own_wall &= stored.offset[axis] == place.offset[axis] + (axis == side / 2 ? inward(side) : 0);
  }
  return stores_field && !is_own_wall && fold_sweep(pass, sweep)->is_sequential;
}

static void follow_sweep(Pass *pass, const Sweep *sweep) {
  int own = 0, side = wall_set_by(pass, sweep, &own);
  for (int i = 0; i < sweep->loads.count; i++) {
    Place place = sweep->loads.items[i]->place;
    Walls *walls = &pass->walls[place.field];
    unsigned sides = side >= 0 && place.field == own ? 0 : walls_met(pass, sweep, place);
    if (!sides) continue;
    walls->has_corners_read |= is_corner(sides);
    if (walls->stale_sides || sees_own_stores(pass, sweep, place, sides)) walls->is_folded = false;
  }

  for (int i = 0; i < sweep->stores.count && side < 0; i++) {
    Walls *walls = &pass->walls[sweep->stores.items[i].place.field];
    walls->stale_sides = walls->walled_sides;
  }
}

// How many statements from `first` on set all walls of a field, in the order of the sides; 0 if that is not
// so.
static int wall_statements(const Pass *pass, const IrBlock *block, int first, int field) {
  int next = first;
  for (int side = 0; side < SIDES; side++) {
    if (!(pass->walls[field].walled_sides >> side & 1)) continue;
    int own = 0;
    if (next == block->count || block->items[next]->kind != IR_SWEEP ||
        wall_set_by(pass, block->items[next]->sweep, &own) != side || own != field)
      return 0;
    next++;
  }
  return next - first;
}

// Staleness is not followed through branches or calls.
static void leave_straight_code(Pass *pass) {
  for (int i = 0; i < pass->candidates.count; i++) {
    Walls *walls = &pass->walls[pass->candidates.items[i]];
    walls->is_folded &= !walls->stale_sides;
  }
}

static void follow_block(Pass *pass, const IrBlock *block) {
  for (int i = 0; i < block->count; i++) {
    const IrStatement *statement = block->items[i];
    int field = 0;
    if (statement->kind == IR_SWEEP && wall_set_by(pass, statement->sweep, &field) >= 0) {
      int count = wall_statements(pass, block, i, field);
      pass->walls[field].is_folded = count > 0;
      pass->walls[field].stale_sides = 0;
      for (int k = 0; k < larger_int(count, 1); k++) follow_sweep(pass, block->items[i + k]->sweep);
      i += larger_int(count - 1, 0);
    } else if (statement->kind == IR_SWEEP) {
      follow_sweep(pass, statement->sweep);
    } else if (statement->kind == IR_DIRICHLET) {
      follow_block(pass, &statement->body);
    } else if (statement->kind != IR_SET && statement->kind != IR_CHECK && statement->kind != IR_ADVANCE) {
      leave_straight_code(pass);
      follow_block(pass, &statement->body);
      leave_straight_code(pass);
      follow_block(pass, &statement->otherwise);
      leave_straight_code(pass);
    }
  }
}

// The formula for a corner holds if every wall runs on through the ghost cells of the others.
static bool has_whole_corners(const Pass *pass, int field) {
  const Domain *domain = &pass->program->domain;
  for (int side = 0; side < SIDES; side++) {
    const Sweep *sweep = pass->walls[field].sides[side].sweep;
    Region whole = sweep ? sweep->region : (Region){0};
    for (int other = 0; other < 2 * domain->dimensions && other < SIDES && sweep; other++) {
      // Where a side of nodes is zero, so is its corner, whoever sets that.
      bool is_zero = is_on_nodes(sweep) && !pass->walls[field].sides[other].sweep;
      if (other / 2 != side / 2 && !domain->periodic[other / 2] && !is_zero)
        (other % 2 ? whole.last : whole.first)[other / 2] = ghost_layer(sweep->centring, other);
    }
    if (sweep && !regions_are_equal(domain, sweep->level, &whole, &sweep->region)) return false;
  }
  return true;
}

// ---- Rewriting

// In a corner, readers add the earlier axes' shares of this wall's data too, so those are taken off here.
static const Value *data_to_store(Pass *pass, int field, int side, int component) {
  IrProgram *program = pass->program;
  ValuePool *pool = &program->values;
  const Walls *walls = &pass->walls[field];
  const Sweep *sweep = walls->sides[side].sweep;
  const Value *data = walls->sides[side].data[component];
  for (int axis = 0; axis < side / 2 && walls->has_corners_read; axis++) {
    const Value *before = data;
    for (int earlier = 2 * axis; earlier < 2 * axis + 2; earlier++) {
      int offset[AXES] = {0};
      offset[axis] = inward(earlier);
      const Value *inner =
          walls->sides[earlier].sweep ? ir_shift(program, before, sweep->level, offset) : NULL;
      if (!inner) continue;
      const Value *share =
          value_binary(pool, OP_MULTIPLY, weight_on(&walls->sides[earlier], component, component), inner);
      data = value_select(pool, meets_wall(program, sweep, (Place){.field = field}, earlier),
                          value_binary(pool, OP_SUBTRACT, data, share), data);
    }
  }
  return data;
}

// All walls of a field become one statement, which the next pass drops wherever the data is in place.
static IrStatement *store_wall_data(Pass *pass, int field) {
  IrProgram *program = pass->program;
  IrStatement *dirichlet = NEW(program->arena, IrStatement);
  *dirichlet = (IrStatement){.kind = IR_DIRICHLET, .place.field = field};
  for (int side = 0; side < SIDES; side++) {
    if (!pass->walls[field].sides[side].sweep) continue;
    Sweep *sweep = sweep_copy(program->arena, pass->walls[field].sides[side].sweep);
    sweep->is_cold = true;
    for (int i = 0; i < sweep->stores.count; i++)
      sweep->stores.items[i].value = data_to_store(pass, field, side, i);
    sweep_analyse(program, sweep);

    append(pass, &dirichlet->body, (IrStatement){.kind = IR_SWEEP, .sweep = fold_sweep(pass, sweep)});
  }
  return dirichlet;
}

// Statements in Dirichlet bodies are shared, so a sweep that has been folded stands for itself.
static const Sweep *fold_once(Pass *pass, const Sweep *sweep) {
  const MapEntry *known = map_find(&pass->folded, sweep);
  if (known) return known->pointer;
  void *folded = (void *)fold_sweep(pass, sweep);
  map_insert(&pass->folded, sweep)->pointer = folded;
  map_insert(&pass->folded, folded)->pointer = folded;
  return folded;
}

static void rewrite_block(Pass *pass, IrBlock *block, IrStatement **wall_data) {
  IrBlock rewritten = {0};
  for (int i = 0; i < block->count; i++) {
    IrStatement *statement = block->items[i];
    int field = 0;
    if (statement->kind == IR_PEEK && pass->walls[statement->place.field].is_folded &&
        !map_find(&pass->folded, statement)) {
      fold_peek(pass, &rewritten, *statement, AXES - 1);
      continue;
    }
    if (statement->kind == IR_SWEEP && wall_set_by(pass, statement->sweep, &field) >= 0) {
      i += wall_statements(pass, block, i, field) - 1;
      if (is_on_nodes(statement->sweep)) continue;
      if (!wall_data[field]) wall_data[field] = store_wall_data(pass, field);
      statement = arena_copy(pass->program->arena, wall_data[field], sizeof *statement);
    } else if (statement->kind == IR_SWEEP) {
      statement->sweep = fold_once(pass, statement->sweep);
    } else {
      rewrite_block(pass, &statement->body, wall_data);
      rewrite_block(pass, &statement->otherwise, wall_data);
    }
    PUSH(pass->program->arena, rewritten, statement);
  }
  *block = rewritten;
}

static bool may_fold(const IrProgram *program, const IrField *field) {
  const int *ghosts = field->ghost_layers;
  bool hides_nodes = field->centring == ON_NODES && is_solver_name(field->name) && !field->is_observed;
  return (field->centring == domain_all_axes(&program->domain) || hides_nodes) && field->slots == 1 &&
         !ghosts[0] && !ghosts[1] && !ghosts[2];
}

void fold_walls(IrProgram *program) {
  Pass pass = {.program = program};
  pass.walls = NEW_ARRAY(&pass.scratch, Walls, program->fields.count + 1);
  for (int field = 0; field < program->fields.count; field++) {
    pass.walls[field].is_folded = may_fold(program, &program->fields.items[field]);
    if (pass.walls[field].is_folded) PUSH(&pass.scratch, pass.candidates, field);
  }

  int functions = pass.candidates.count ? program->functions.count : 0;
  for (int i = 0; i < functions; i++) ir_visit(&program->functions.items[i]->body, find_walls, &pass);
  for (int i = 0; i < functions; i++) {
    follow_block(&pass, &program->functions.items[i]->body);
    leave_straight_code(&pass);
  }
  for (int i = 0; i < pass.candidates.count; i++) {
    Walls *walls = &pass.walls[pass.candidates.items[i]];
    walls->is_folded &= walls->walled_sides != 0;
    walls->is_folded &= !walls->has_corners_read || has_whole_corners(&pass, pass.candidates.items[i]);
  }

  pass.first_partial = program->scalars.count;
  for (int axis = 0; axis < AXES && functions; axis++)
    PUSH(program->arena, program->scalars, (IrScalar){NULL, IR_REAL, -1, .is_global = true});
  IrStatement **wall_data = NEW_ARRAY(&pass.scratch, IrStatement *, program->fields.count + 1);
  for (int i = 0; i < functions; i++) rewrite_block(&pass, &program->functions.items[i]->body, wall_data);
  map_free(&pass.folded);
  arena_free(&pass.scratch);
}

// The code that sets one side of a field. Where the field has nodes on the side, it sets those. Where it has
// cells, the side lies half a cell out, and it sets the first ghost cell:
//
//   nodes    u0------u1------u2          cells    u0   |   u1      u2
//            |                                        wall
#include "lang/check/sides.h"

#include <string.h>

void enter_condition(Checker *c, const Condition *condition, int level, int point) {
  c->scope = global_scope(level, point);
  c->scope.may_borrow = condition->owner || condition->level != level;
  if (condition->level != level) c->scope.borrowed = condition->level;
}

Unknowns own_field(Checker *c, const Condition *condition, const Field *field) {
  Unknowns own = {0};
  PUSH(c->arena, own.fields,
       (Replacement){condition->owner ? condition->owner : field->name, NO_LEVEL, NULL});
  return own;
}

static bool has_cells_at(const Field *field, int side) { return is_centred(field->centring, side / 2); }

static Term *evaluate_on_side(Checker *c, const Condition *condition, const Field *field, int side,
                              const Expr *expr) {
  enter_condition(c, condition, field->level, field->level);
  c->wall = (Wall){field, side};
  Term *term = evaluate_term(c, expr);
  c->wall = (Wall){0};
  return term;
}

static Term *as_value_of(Checker *c, Location at, const Field *field, Term *term) {
  return convert_for_field(c, at, usable(c, term), field);
}

Term *dirichlet_value(Checker *c, const Condition *condition, const Field *field, int side) {
  const Expr *value = condition->spec->value;
  if (condition->drops_data) return make_constant(c, value->at, field->type, 0);
  return as_value_of(c, value->at, field, evaluate_on_side(c, condition, field, side, value));
}

// The nodes `distance` layers outside a side. Those on Dirichlet sides of other axes are left out.
static Region layer_region(Checker *c, const FieldState *state, int side, int distance) {
  const Field *field = &state->field;
  Region interior = interior_region(c->domain, field->centring), region = interior;
  for (int axis = 0; axis < c->domain->dimensions; axis++) {
    if (c->domain->periodic[axis]) continue;
    int lower = 2 * axis,
        layers = 1 + (axis < side / 2 && !state->has_layout ? field->ghost_layers[axis] : 0);
    if (!field->dirichlet[lower]) region.first[axis].offset -= layers;
    if (!field->dirichlet[lower + 1]) region.last[axis].offset += layers;
  }

  int axis = side / 2;
  region.first[axis] = region.last[axis] = side % 2 ? bound_plus(interior.last[axis], 1 + distance)
                                                    : bound_plus(interior.first[axis], -1 - distance);
  return region;
}

void emit_side_loop(Checker *c, Location at, FieldState *state, int side, int distance, Term *value) {
  Statement loop = {STATEMENT_LOOP, at, .level = state->field.level, .centring = state->field.centring,
                    .region = layer_region(c, state, side, distance)};
  Block *outer = c->place.block;
  c->place.block = &loop.body;
  emit(c, (Statement){STATEMENT_STORE, at, .target = {.field = &state->field}, .value = value});
  c->place.block = outer;
  if (!region_is_empty(c->domain, loop.level, &loop.region)) emit(c, loop);
}

// ---- Differences and mirror images

static Term *inward(Checker *c, Location at, Field *field, int side, int distance) {
  FieldAccess access = {.field = field};
  access.offset[side / 2] = side % 2 ? -distance : distance;
  return make_field(c, at, access);
}

// `ample`, or `scant` where the axis of the side has no more than this many cells.
static Term *unless_short(Checker *c, const Field *field, int side, int cells, Term *ample, Term *scant) {
  Location at = ample->at;
  Term *count = make_measure(c, at, MEASURE_CELLS, field->level, side / 2);
  return choose(c, at, binary(c, at, OP_LESS_EQUAL, count, make_constant(c, at, TYPE_INT, cells)), scant,
                ample);
}

// The boundary value that makes the one-sided difference of this order zero. On a grid so coarse that the
// difference would reach the opposite side, whose value is not yet known, a lower order takes its place.
static Term *neumann_value(Checker *c, Location at, Field *field, int side, int order) {
  static const double WEIGHTS[MAX_NEUMANN_ORDER][MAX_NEUMANN_ORDER] = {
      {1}, {4.0 / 3, -1.0 / 3}, {18.0 / 11, -9.0 / 11, 2.0 / 11}};
  Term *products[MAX_NEUMANN_ORDER] = {0};
  for (int i = 0; i < order; i++)
    products[i] = binary(c, at, OP_MULTIPLY, make_constant(c, at, TYPE_REAL, WEIGHTS[order - 1][i]),
                         inward(c, at, field, side, i + 1));
  Term *value = add_all(c, at, products, order);
  return order <= 1
             ? value
             : unless_short(c, field, side, order, value, neumann_value(c, at, field, side, order - 1));
}

// The point that mirrors one `layer` past the boundary point, or the farthest one if the grid is too short.
static Term *mirror_image(Checker *c, Location at, Field *field, int side, int layer) {
  Term *value = inward(c, at, field, side, layer + 1);
  for (int cells = 1; cells < layer + has_cells_at(field, side); cells++)
    value = unless_short(c, field, side, cells, inward(c, at, field, side, layer + cells + 1), value);
  return value;
}

static int mirrored_layers(const FieldState *state, int side) {
  return state->has_layout ? 0 : state->field.ghost_layers[side / 2];
}

// ---- What `solve locally with walls` needs to know

static void note_rule(Checker *c, Field *field, int side, Term *value) {
  Unknowns own = {0};
  PUSH(c->arena, own.fields, (Replacement){field->name, field->level, NULL});
  Term *rule = summands(c, value, &own, true);
  field->side_rule[side] = has(rule, HAS_EFFECT | IS_ERROR) || is_number(rule, 0) ? NULL : rule;
}

// For a Neumann side or a relation on nodes, a boundary value that lags a sweep behind smooths better. But it
// stalls the sweep where the side makes up most of the diagonal, on an axis of this many cells or fewer.
enum { CELLS_THAT_STALL = 4 };

static void note_lagging_rule(Checker *c, Field *field, int side, Term *value) {
  if (!has_cells_at(field, side))
    value = unless_short(c, field, side, CELLS_THAT_STALL, make_constant(c, value->at, TYPE_REAL, 0), value);
  note_rule(c, field, side, value);
}

// ---- Arithmetic across a side, seen from its boundary points

typedef struct {
  Checker *c;
  Location at;
  Field *field;
  int side;
} Across;

static Term *number(const Across *across, double value) {
  return make_constant(across->c, across->at, TYPE_REAL, value);
}

static Term *compute(const Across *across, Term *a, Operation operation, Term *b) {
  return entry_by_entry(across->c, across->at, operation, a, b);
}

static Term *point_inside(const Across *across, int distance) {
  return inward(across->c, across->at, across->field, across->side, distance);
}

// Of the first or the second cell from the side.
static Term *inner_width(const Across *across, int number) {
  int side = across->side, offset = side % 2 ? -number : number - !has_cells_at(across->field, side);
  return cell_width(across->c, across->at, across->field->level, side / 2, offset);
}

// Data is written for the boundary node, or for the cell next to the wall.
static Term *data_seen_from(const Across *across, int layer, Term *data) {
  int offset[AXES] = {0}, steps = layer + has_cells_at(across->field, across->side);
  offset[across->side / 2] = across->side % 2 ? -steps : steps;
  return sample(across->c, data, 0, offset);
}

// ---- Values on a wall

// The parabola through the wall's value and two cells, at the centre of the ghost cell.
static Term *parabolic_ghost(const Across *across, Term *wall) {
  Term *weights[] = {number(across, 8.0 / 3), number(across, -2), number(across, 1.0 / 3)};
  if (across->c->domain->spacing[across->side / 2] != SPACING_EQUAL) {
    // With the first width as the unit, the centres are at 1 / 2 and 1 + ratio / 2.
    Term *ratio = compute(across, inner_width(across, 2), OP_DIVIDE, inner_width(across, 1));
    Term *plus_one = compute(across, ratio, OP_ADD, number(across, 1)),
         *plus_two = compute(across, ratio, OP_ADD, number(across, 2));
    Term *plus_three = compute(across, ratio, OP_ADD, number(across, 3));
    weights[0] =
        compute(across, compute(across, number(across, 2), OP_MULTIPLY, plus_three), OP_DIVIDE, plus_two);
    weights[1] = unary(across->c, across->at, OP_NEGATE, compute(across, plus_three, OP_DIVIDE, plus_one));
    weights[2] =
        compute(across, number(across, 2), OP_DIVIDE, compute(across, plus_one, OP_MULTIPLY, plus_two));
  }

  Term *value = compute(across, weights[0], OP_MULTIPLY, wall);
  for (int i = 1; i <= 2; i++)
    value = compute(across, value, OP_ADD, compute(across, weights[i], OP_MULTIPLY, point_inside(across, i)));
  return value;
}

void emit_wall_value(Checker *c, const Condition *condition, FieldState *state, int side) {
  Field *field = &state->field;
  Across across = {c, condition->spec->at, field, side};
  Term *wall = dirichlet_value(c, condition, field, side);
  c->scope.point = field->level;
  field->walled_sides |= 1U << side;

  for (int layer = 0; layer <= mirrored_layers(state, side); layer++) {
    Term *given = data_seen_from(&across, layer, wall);
    Term *value = compute(&across, compute(&across, number(&across, 2), OP_MULTIPLY, given), OP_SUBTRACT,
                          mirror_image(c, across.at, field, side, layer));

    // On a single cell, ExaStencils' parabola goes through the opposite ghost cell.
    if (layer == 0 && c->knowledge->dirichlet_order == 2)
      value = unless_short(c, field, side, layer_at(across.at) == 0, parabolic_ghost(&across, given), value);
    if (layer == 0) note_rule(c, field, side, value);
    emit_side_loop(c, across.at, state, side, layer, value);
  }
}

// ---- Flux and Robin sides: a u + b du/dn = g, with n pointing outwards

typedef struct {
  Term *a, *b, *g;
} Robin;

// The boundary point for which `own` u0 - `others` is the derivative, and `share` u0 + `rest` the value.
static Term *solve_robin(const Across *across, Robin robin, Term *own, Term *others, double share,
                         Term *rest) {
  Term *known = compute(across, compute(across, robin.b, OP_MULTIPLY, others), OP_ADD, robin.g);
  if (rest && !is_number(robin.a, 0))
    known = compute(across, known, OP_SUBTRACT, compute(across, robin.a, OP_MULTIPLY, rest));
  Term *factor = compute(across, compute(across, robin.a, OP_MULTIPLY, number(across, share)), OP_ADD,
                         compute(across, robin.b, OP_MULTIPLY, own));
  return compute(across, known, OP_DIVIDE, factor);
}

// Between two points. At a wall that is centred, and so of second order.
static Term *two_point_robin(const Across *across, Robin robin) {
  Term *own = compute(across, number(across, 1), OP_DIVIDE, inner_width(across, 1)),
       *first = point_inside(across, 1);
  Term *others = compute(across, own, OP_MULTIPLY, first);
  if (!has_cells_at(across->field, across->side)) return solve_robin(across, robin, own, others, 1, NULL);
  return solve_robin(across, robin, own, others, 0.5,
                     compute(across, number(across, 0.5), OP_MULTIPLY, first));
}

// By the parabola through three nodes.
static Term *three_point_robin(const Across *across, Robin robin) {
  Term *near = inner_width(across, 1), *gap = inner_width(across, 2),
       *far = compute(across, near, OP_ADD, gap);
  Term *first = compute(across, far, OP_DIVIDE, compute(across, near, OP_MULTIPLY, gap));
  Term *second = compute(across, near, OP_DIVIDE, compute(across, far, OP_MULTIPLY, gap));
  Term *others = compute(across, compute(across, first, OP_MULTIPLY, point_inside(across, 1)), OP_SUBTRACT,
                         compute(across, second, OP_MULTIPLY, point_inside(across, 2)));
  return solve_robin(across, robin, compute(across, first, OP_SUBTRACT, second), others, 1, NULL);
}

static Term *robin_value(const Across *across, Robin robin) {
  Term *value = two_point_robin(across, robin);
  if (has_cells_at(across->field, across->side)) return value;
  return unless_short(across->c, across->field, across->side, 2, three_point_robin(across, robin), value);
}

static bool read_robin(const Across *across, const Condition *condition, Robin *robin) {
  Checker *c = across->c;
  const Expr *call = condition->spec->value;
  int count = strcmp(call->name, "Flux") == 0 ? 1 : 3;
  if (call->arguments.count != count) {
    fail(c, call->at,
         count == 1 ? "'Flux' takes the outward derivative, as in 'Flux(g)'"
                    : "'Robin(a, b, g)' takes the three parts of a * u + b * du/dn = g");
    return false;
  }

  Unknowns own = own_field(c, condition, across->field);
  Term *parts[] = {number(across, 0), number(across, 1), NULL};
  for (int i = 0; i < count; i++) {
    const Expr *argument = call->arguments.items[i];
    Term *part =
        as_number(c, evaluate_on_side(c, condition, across->field, across->side, argument), argument->at);
    if (i == count - 1 && condition->drops_data) part = summands(c, part, &own, true);
    parts[3 - count + i] = data_seen_from(across, 0, rename_field(c, part, &own, across->field->name));
  }
  *robin = (Robin){parts[0], parts[1], parts[2]};
  if (!is_number(robin->a, 0) || !is_number(robin->b, 0)) return true;
  fail(c, call->at, "with both factors zero, this condition says nothing about '%s'", across->field->name);
  return false;
}

void emit_robin(Checker *c, const Condition *condition, FieldState *state, int side) {
  Across across = {c, condition->spec->at, &state->field, side};
  Robin robin;
  if (!read_robin(&across, condition, &robin)) return;
  Term *value = as_value_of(c, across.at, across.field, robin_value(&across, robin));
  note_rule(c, across.field, side, value);
  emit_side_loop(c, across.at, state, side, 0, value);
}

// ---- The other kinds

static int neumann_order(Checker *c, const BoundarySpec *spec) {
  int order = c->knowledge->neumann_order;
  if (!spec->value ||
      !evaluate_integer(c, spec->value, 1, MAX_NEUMANN_ORDER, "the order of a Neumann condition", &order))
    return c->knowledge->neumann_order;

  if (evaluate_number(c, spec->value)->type == TYPE_REAL)
    report_warning(c->diagnostics, spec->value->at,
                   "the argument of 'Neumann' is the order of its difference, and the flux is always zero; "
                   "write 'Neumann(%d)' for the order, or 'Flux(...)' for a flux",
                   order);
  return order;
}

void emit_neumann(Checker *c, const Condition *condition, FieldState *state, int side) {
  Field *field = &state->field;
  Across across = {c, condition->spec->at, field, side};
  int order = neumann_order(c, condition->spec);
  c->scope.point = field->level;

  // The difference across a wall is centred, so it has no orders to choose from.
  Term *value = neumann_value(c, across.at, field, side, has_cells_at(field, side) ? 1 : order);
  if (order > 1 && !has_cells_at(field, side) && c->domain->spacing[side / 2] != SPACING_EQUAL &&
      layer_at(across.at) == 0) {
    if (order > 2) fail(c, across.at, "on a stretched axis a Neumann condition has the order 1 or 2");
    value = robin_value(&across, (Robin){number(&across, 0), number(&across, 1), number(&across, 0)});
  }

  note_lagging_rule(c, field, side, value);
  emit_side_loop(c, across.at, state, side, 0, value);
  for (int layer = 1; layer <= mirrored_layers(state, side); layer++)
    emit_side_loop(c, across.at, state, side, layer, mirror_image(c, across.at, field, side, layer));
}

void emit_relation(Checker *c, const Condition *condition, FieldState *state, int side) {
  const Field *field = &state->field;
  Location at = condition->spec->at;
  Unknowns own = own_field(c, condition, field);
  enter_condition(c, condition, field->level, field->level);

  Term *value = evaluate_number(c, condition->spec->value);
  if (condition->drops_data) value = summands(c, value, &own, true);
  value = as_value_of(c, at, field, rename_field(c, value, &own, field->name));
  note_lagging_rule(c, &state->field, side, value);
  for (int layer = 0; layer <= field->ghost_layers[side / 2]; layer++)
    emit_side_loop(c, at, state, side, layer, value);
}

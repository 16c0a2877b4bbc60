// Boundary conditions. Each side of a field takes the last word of: the field it is copied from, its own
// declaration, `on boundary`, `on boundary <side>` and `override bc`. Dirichlet values become terms; Neumann
// sides and boundary functions become the field's boundary code.
#include "lang/check/checker.h"

#include <string.h>

enum { MAX_HOMOGENEOUS_CHAIN = 64 };

typedef struct {
  const BoundarySpec *spec; // or NULL
  int level;                // that it was declared for
  const char *owner;        // the field that it was declared for, if that is another
  bool drops_data;
} Condition;

static bool is_homogeneous(const BoundarySpec *spec) {
  return spec->kind == BOUNDARY_VALUE && spec->value->kind == EXPR_CALL &&
         strcmp(spec->value->name, "homogeneous") == 0;
}

static void gather(Checker *c, const FieldState *state, const Decl *copy, int depth, Condition sides[SIDES]);

static bool is_unspecified(const Condition sides[SIDES]) {
  for (int side = 0; side < SIDES; side++)
    if (sides[side].spec) return false;
  return true;
}

// A problem often states its condition on the finest level alone, and then it holds for errors on all.
static void gather_homogeneous(Checker *c, const Expr *call, int level, int depth, Condition sides[SIDES]) {
  FieldAccess access;
  if (call->arguments.count != 1) fail(c, call->at, "'homogeneous' takes one field");
  if (depth > MAX_HOMOGENEOUS_CHAIN)
    fail(c, call->at, "this boundary condition is defined in terms of itself");
  c->scope = global_scope(level, NO_LEVEL);
  c->scope.may_borrow = true;
  if (call->arguments.count != 1 || depth > MAX_HOMOGENEOUS_CHAIN ||
      !evaluate_field(c, call->arguments.items[0], &access))
    return;
  const FieldState *state = state_of(access.field);
  gather(c, state, NULL, depth + 1, sides);
  if (is_unspecified(sides) && access.field->level != c->domain->finest && !c->diagnostics->errors)
    gather(c, field_on_level(c, state->symbol, c->domain->finest), NULL, depth + 1, sides);
  for (int side = 0; side < SIDES; side++) {
    if (!sides[side].owner) sides[side].owner = access.field->name;
    sides[side].drops_data = true;
  }
}

static void impose(Checker *c, const BoundarySpec *spec, int level, int depth, Condition sides[SIDES]) {
  Condition inherited[SIDES] = {0};
  if (spec->kind == BOUNDARY_UNSPECIFIED) return;
  if (spec->side >= 2 * c->domain->dimensions)
    fail(c, spec->at, "there is no such side with dimensionality = %d", c->domain->dimensions);
  else if (spec->side != ALL_SIDES && c->domain->periodic[spec->side / 2])
    fail(c, spec->at, "this axis is periodic, so it has no sides");
  if (is_homogeneous(spec)) gather_homogeneous(c, spec->value, level, depth, inherited);
  for (int side = 0; side < SIDES; side++)
    if (spec->side == ALL_SIDES || spec->side == side)
      sides[side] = is_homogeneous(spec) ? inherited[side] : (Condition){.spec = spec, .level = level};
}

// Declarations of a higher rank are imposed later.
static int rank_of(const Decl *decl) {
  return (decl->is_generated ? 0 : 4) + (decl->kind == DECL_OVERRIDE_BOUNDARY ? 2 : 0) +
         (decl->boundary.side != ALL_SIDES);
}

// With one level in use, a condition for all levels and one for the finest only seem to be the same.
static bool hides(Checker *c, const Decl *later, const Decl *earlier) {
  if (later->at.file != earlier->at.file || rank_of(later) != rank_of(earlier) ||
      later->boundary.side != earlier->boundary.side)
    return false;
  if (c->domain->coarsest == c->domain->finest) return !later->levels;
  unsigned levels = declared_levels(earlier->levels, c->domain);
  return levels && !(levels & ~declared_levels(later->levels, c->domain));
}

void warn_of_repeated_condition(Checker *c, const Symbol *symbol, const Decl *later) {
  if (later->is_generated || !spend(c, later->at, symbol->boundaries.count)) return;
  for (int i = 0; i < symbol->boundaries.count; i++)
    if (hides(c, later, symbol->boundaries.items[i]))
      report_warning(c->diagnostics, later->at,
                     "the condition for %s of '%s' is given twice, so the one in line %d has no effect",
                     later->boundary.side == ALL_SIDES ? "the boundary" : "this side", later->name,
                     symbol->boundaries.items[i]->at.line);
}

// ExaStencils copies a field before it reads any `override bc`, or the `on boundary` of the copy's layer.
static bool passes_to(const Decl *boundary, const Decl *copy) {
  if (!copy || copy->is_generated) return true;
  int layer = layer_at(copy->at);
  return boundary->kind == DECL_BOUNDARY && (layer == 0 || layer_at(boundary->at) < layer);
}

// `copy` is the `from` declaration that asks, or NULL.
static void gather(Checker *c, const FieldState *state, const Decl *copy, int depth, Condition sides[SIDES]) {
  const Symbol *symbol = state->symbol;
  int level = nearest_level(symbol->levels, state->field.level);
  const Decl *own = symbol->on_level[level];
  if (!spend(c, own->at, 1 + symbol->boundaries.count)) return;
  if (depth > MAX_TERM_DEPTH)
    fail(c, own->at, "more than %d fields are copied from one another", MAX_TERM_DEPTH);
  if (state->original && depth <= MAX_TERM_DEPTH) gather(c, state->original, own, depth + 1, sides);
  // In ExaStencils, a copy's boundary function goes on writing the original.
  for (int side = 0; side < SIDES && state->original && (own->is_generated || layer_at(own->at) == 0); side++)
    if (!sides[side].owner) sides[side].owner = state->original->field.name;
  if (own->kind == DECL_FIELD) impose(c, &own->boundary, level, depth, sides);
  for (int rank = own->is_generated ? 0 : 4; rank < 8; rank++) {
    for (int i = 0; i < symbol->boundaries.count; i++) {
      const Decl *decl = symbol->boundaries.items[i];
      if (rank_of(decl) == rank && passes_to(decl, copy) &&
          declared_levels(decl->levels, c->domain) >> level & 1)
        impose(c, &decl->boundary, level, depth, sides);
    }
  }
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

static void emit_side_loop(Checker *c, Location at, FieldState *state, int side, int distance, Term *value) {
  Statement loop = {STATEMENT_LOOP, at, .level = state->field.level, .centring = state->field.centring,
                    .region = layer_region(c, state, side, distance)};
  Block *outer = c->place.block;
  c->place.block = &loop.body;
  emit(c, (Statement){STATEMENT_STORE, at, .target = {.field = &state->field}, .value = value});
  c->place.block = outer;
  if (!region_is_empty(c->domain, loop.level, &loop.region)) emit(c, loop);
}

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

// The node that mirrors a ghost node, or the opposite side if that comes first.
static Term *mirror_image(Checker *c, Location at, Field *field, int side, int layer) {
  Term *value = inward(c, at, field, side, layer + 1);
  for (int cells = 1; cells < layer; cells++)
    value = unless_short(c, field, side, cells, inward(c, at, field, side, layer + cells + 1), value);
  return value;
}

static void emit_neumann(Checker *c, const BoundarySpec *spec, FieldState *state, int side) {
  Location at = spec->at;
  Field *field = &state->field;
  int order = c->knowledge->neumann_order;
  if (spec->value &&
      !evaluate_integer(c, spec->value, 1, MAX_NEUMANN_ORDER, "the order of a Neumann condition", &order))
    return;

  if (spec->value && evaluate_number(c, spec->value)->type == TYPE_REAL)
    report_warning(c->diagnostics, spec->value->at,
                   "the argument of 'Neumann' is the order of its difference, and the flux is always zero; "
                   "write 'Neumann(%d)' for the order, or a boundary function for a flux",
                   order);

  emit_side_loop(c, at, state, side, 0, neumann_value(c, at, field, side, order));
  for (int layer = 1; layer <= field->ghost_layers[side / 2] && !state->has_layout; layer++)
    emit_side_loop(c, at, state, side, layer, mirror_image(c, at, field, side, layer));
}

static void enter(Checker *c, const Condition *condition, int level, int point) {
  c->scope = global_scope(level, point);
  c->scope.may_borrow = condition->owner || condition->level != level;
  if (condition->level != level) c->scope.borrowed = condition->level;
}

static void emit_function_call(Checker *c, const Condition *condition, const Field *field) {
  Retarget *retarget = NULL;
  if (condition->owner) {
    retarget = NEW(c->arena, Retarget);
    retarget->to = field->name;
    retarget->drops_data = condition->drops_data;
    PUSH(c->arena, retarget->from.fields, (Replacement){condition->owner, NO_LEVEL, NULL});
  }
  enter(c, condition, field->level, NO_LEVEL);
  c->place.function->retarget = retarget;
  Term *call = usable(c, evaluate_call(c, condition->spec->value, true).term);
  c->place.function->retarget = NULL;
  emit(c, (Statement){STATEMENT_EVALUATE, condition->spec->at, .value = call});
}

static bool is_function(Checker *c, const Condition *condition) {
  return condition->spec && condition->spec->kind == BOUNDARY_VALUE &&
         calls_procedure(c, condition->spec->value);
}

static Term *dirichlet_value(Checker *c, const Condition *condition, const Field *field) {
  const Expr *value = condition->spec->value;
  if (condition->drops_data) return make_constant(c, value->at, field->type, 0);
  enter(c, condition, field->level, field->level);
  return convert_for_field(c, value->at, usable(c, evaluate_term(c, value)), field);
}

// An expression that reads its own field, such as `u@east + h`, gives no fixed values.
static bool follows_interior(Checker *c, const Condition *condition, const Field *field) {
  Unknowns own = {0};
  PUSH(c->arena, own.fields,
       (Replacement){condition->owner ? condition->owner : field->name, NO_LEVEL, NULL});
  enter(c, condition, condition->level, condition->level);
  return depends_on(c, evaluate_term(c, condition->spec->value), &own);
}

static void emit_expression(Checker *c, const Condition *condition, FieldState *state, int side) {
  const Field *field = &state->field;
  Location at = condition->spec->at;
  Unknowns own = {0};
  PUSH(c->arena, own.fields,
       (Replacement){condition->owner ? condition->owner : field->name, NO_LEVEL, NULL});
  enter(c, condition, field->level, field->level);

  Term *value = evaluate_number(c, condition->spec->value);
  if (condition->drops_data) value = summands(c, value, &own, true);
  value = usable(c, rename_field(c, value, &own, field->name));
  value = convert(c, at, value, field->type, arena_printf(c->arena, "the field '%s'", field->name));
  c->scope.point = NO_LEVEL;
  for (int layer = 0; layer <= field->ghost_layers[side / 2]; layer++)
    emit_side_loop(c, at, state, side, layer, value);
}

// The first side with the same condition.
static int first_alike(const Condition sides[SIDES], int side) {
  int first = 0;
  while (sides[first].spec != sides[side].spec || sides[first].drops_data != sides[side].drops_data) first++;
  return first;
}

void define_boundary(Checker *c, FieldState *state) {
  Field *field = &state->field;
  Condition sides[SIDES] = {0};
  gather(c, state, NULL, 0, sides);
  for (int side = 0; side < SIDES; side++)
    if (side >= 2 * c->domain->dimensions || c->domain->periodic[side / 2]) sides[side] = (Condition){0};
  Block *outer = c->place.block;
  c->place.block = &field->boundary_code;
  bool has_whole_function = false, follows[SIDES] = {false};
  for (int side = 0; side < SIDES; side++) {
    const Condition *condition = &sides[side];
    int first = first_alike(sides, side);
    if (!condition->spec || condition->spec->kind != BOUNDARY_VALUE) continue;
    if (!is_function(c, condition)) {
      follows[side] = first < side ? follows[first] : follows_interior(c, condition, field);
      if (follows[side]) continue;
      field->dirichlet[side] = first < side ? field->dirichlet[first] : dirichlet_value(c, condition, field);
      if (!condition->drops_data && is_solver_name(field->name)) field->boundary_owner = condition->owner;
    } else if (first == side && condition->spec->side == ALL_SIDES) {
      emit_function_call(c, condition, field);
      has_whole_function = true;
    }
  }
  // A function for the whole boundary may have written any side, so the others are set after it.
  for (int side = 0; side < SIDES; side++) {
    const BoundarySpec *spec = sides[side].spec;
    if (!spec) continue;
    enter(c, &sides[side], field->level, NO_LEVEL);
    if (spec->kind == BOUNDARY_NEUMANN || follows[side] || is_function(c, &sides[side]))
      field->coded_sides |= 1U << side;
    if (spec->kind == BOUNDARY_NEUMANN) emit_neumann(c, spec, state, side);
    if (follows[side]) emit_expression(c, &sides[side], state, side);
    if (spec->side != ALL_SIDES && is_function(c, &sides[side])) emit_function_call(c, &sides[side], field);
    if (has_whole_function && field->dirichlet[side])
      emit_side_loop(c, spec->at, state, side, 0, field->dirichlet[side]);
  }
  c->place.block = outer;
}

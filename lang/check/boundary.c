// Boundary conditions. Each side of a field takes the last word of: the field it is copied from, its own
// declaration, `on boundary`, `on boundary <side>` and `override bc`. Dirichlet values on nodes become terms;
// all other sides become the field's boundary code.
#include "lang/check/sides.h"

#include <string.h>

enum { MAX_HOMOGENEOUS_CHAIN = 64 };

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

static void emit_function_call(Checker *c, const Condition *condition, FieldState *state, int side) {
  (void)side;
  const Field *field = &state->field;
  Retarget *retarget = NULL;
  if (condition->owner) {
    retarget = NEW(c->arena, Retarget);
    retarget->to = field->name;
    retarget->drops_data = condition->drops_data;
    PUSH(c->arena, retarget->from.fields, (Replacement){condition->owner, NO_LEVEL, NULL});
  }
  enter_condition(c, condition, field->level, NO_LEVEL);
  c->place.function->retarget = retarget;
  Term *call = usable(c, evaluate_call(c, condition->spec->value, true).term);
  c->place.function->retarget = NULL;
  emit(c, (Statement){STATEMENT_EVALUATE, condition->spec->at, .value = call});
}

// A function of the program's own comes before the condition of the same name.
static bool is_robin(Checker *c, const Expr *value) {
  return value->kind == EXPR_CALL && !declared_callee(c, value) &&
         (strcmp(value->name, "Flux") == 0 || strcmp(value->name, "Robin") == 0);
}

// An expression that reads its own field, such as `u@east + h`, gives no fixed values.
static bool follows_interior(Checker *c, const Condition *condition, const Field *field) {
  Unknowns own = own_field(c, condition, field);
  enter_condition(c, condition, condition->level, condition->level);
  return depends_on(c, evaluate_term(c, condition->spec->value), &own);
}

// NULL for a side that is left alone. Values on nodes need no code, but are told apart only later.
static SideCode *code_for(Checker *c, const Condition *condition, const Field *field) {
  const BoundarySpec *spec = condition->spec;
  if (!spec || spec->kind != BOUNDARY_VALUE)
    return spec && spec->kind == BOUNDARY_NEUMANN ? emit_neumann : NULL;
  if (calls_procedure(c, spec->value)) return emit_function_call;
  if (is_robin(c, spec->value)) return emit_robin;
  return follows_interior(c, condition, field) ? emit_relation : emit_wall_value;
}

// The first side with the same condition.
static int first_alike(const Condition sides[SIDES], int side) {
  int first = 0;
  while (sides[first].spec != sides[side].spec || sides[first].drops_data != sides[side].drops_data) first++;
  return first;
}

// Gives the sides with values on nodes those values, and takes their code away.
static void fix_dirichlet_sides(Checker *c, const Condition sides[SIDES], Field *field,
                                SideCode *codes[SIDES]) {
  for (int side = 0; side < SIDES; side++) {
    if (codes[side] != emit_wall_value || is_centred(field->centring, side / 2)) continue;
    Term *shared = field->dirichlet[first_alike(sides, side)];
    field->dirichlet[side] = shared ? shared : dirichlet_value(c, &sides[side], field, side);
    if (!sides[side].drops_data && is_solver_name(field->name)) field->boundary_owner = sides[side].owner;
    codes[side] = NULL;
  }
}

void define_boundary(Checker *c, FieldState *state) {
  Field *field = &state->field;
  Condition sides[SIDES] = {0};
  SideCode *codes[SIDES] = {0};
  gather(c, state, NULL, 0, sides);
  for (int side = 0; side < SIDES; side++) {
    if (side >= 2 * c->domain->dimensions || c->domain->periodic[side / 2]) sides[side] = (Condition){0};
    int first = first_alike(sides, side);
    codes[side] = first < side ? codes[first] : code_for(c, &sides[side], field);
  }
  fix_dirichlet_sides(c, sides, field, codes);

  Block *outer = c->place.block;
  c->place.block = &field->boundary_code;
  bool has_whole_function = false;
  for (int side = 0; side < SIDES; side++) {
    if (codes[side]) field->coded_sides |= 1U << side;
    if (codes[side] != emit_function_call || sides[side].spec->side != ALL_SIDES) continue;
    if (first_alike(sides, side) == side) emit_function_call(c, &sides[side], state, side);
    has_whole_function = true;
    codes[side] = NULL;
  }

  // A function for the whole boundary may have written any side, so the others are set after it.
  for (int side = 0; side < SIDES; side++) {
    if (!sides[side].spec) continue;
    enter_condition(c, &sides[side], field->level, NO_LEVEL);
    if (codes[side]) codes[side](c, &sides[side], state, side);
    if (has_whole_function && field->dirichlet[side])
      emit_side_loop(c, sides[side].spec->at, state, side, 0, field->dirichlet[side]);
  }
  c->place.block = outer;
}

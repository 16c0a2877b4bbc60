// `solve locally`: its unknowns, their residuals and its clauses.
#include "lang/check/checker.h"

#include <string.h>

static bool same_access(const FieldAccess *a, const FieldAccess *b) {
  return a->field == b->field && a->slot == b->slot && a->entry == b->entry &&
         memcmp(a->offset, b->offset, sizeof a->offset) == 0;
}

// A named equation without an offset of its own is taken at its unknown.
static Term *local_residual(Checker *c, const SolveEntry *entry, const FieldAccess *unknown) {
  Location at = entry->left->at;
  if (entry->right) {
    Term *left = evaluate_number(c, entry->left);
    return binary(c, at, OP_SUBTRACT, evaluate_number(c, entry->right), left);
  }
  Evaluated equation = evaluate(c, entry->left);
  if (is_error(equation)) return c->error;
  if (!equation.right) return fail(c, at, "an equation is needed here");
  Term *residual = binary(c, at, OP_SUBTRACT, equation.right, equation.term);
  return entry->left->offset ? residual : sample(c, residual, 0, unknown->offset);
}

// An equation between matrices is one for each entry.
static void add_entry_equations(Checker *c, Location at, Term *unknown, Term *residual, LocalSolve *solve) {
  if (has(unknown, IS_ERROR) || has(residual, IS_ERROR)) return;
  if (!same_shape(shape_of(unknown), shape_of(residual)) && entries_in(unknown) * entries_in(residual) > 1) {
    fail(c, at, "this unknown is %s, but its equation is for %s", describe_shape(c, shape_of(unknown)),
         describe_shape(c, shape_of(residual)));
    return;
  }

  int earlier = solve->equations.count;
  for (int i = 0; i < entries_in(unknown); i++) {
    LocalEquation equation = {entry_of(unknown, i)->access, entry_of(residual, i)};
    for (int k = 0; k < earlier; k++)
      if (same_access(&solve->equations.items[k].unknown, &equation.unknown))
        fail(c, at, "this unknown is listed twice, which makes the local system singular");
    PUSH(c->arena, solve->equations, equation);
  }
}

static void add_equation(Checker *c, const Stmt *stmt, const SolveEntry *entry, LocalSolve *solve) {
  LocalEquation equation = {0};
  Location at = entry->unknown->at;
  if (!field_target(c, entry->unknown, &equation.unknown)) return;
  FieldState *state = state_of(equation.unknown.field);
  const char *name = state->field.name;
  if (state->field.level != c->scope.point) {
    fail(c, at, "'%s' is on level %d, but this solve is on level %d", name, state->field.level,
         c->scope.point);
    return;
  }
  if (stmt->solve->tile && solve->equations.count &&
      state->field.centring != solve->equations.items[0].unknown.field->centring)
    fail(c, at, "with tiles, all unknowns must have one centring");
  if (stmt->solve->tile && !is_origin(equation.unknown.offset))
    fail(c, at, "with tiles, the unknowns are those of one node, so they take no offset");
  equation.residual = finish(c, local_residual(c, entry, &equation.unknown));
  if (entry_type(equation.residual) == TYPE_COMPLEX && state->field.type != TYPE_COMPLEX)
    fail(c, at, "the field '%s' is real, but its equation is complex", name);
  Term *named = as_term(c, evaluate_at(c, entry->unknown, NO_LEVEL), at);
  add_entry_equations(c, at, make_field_part(c, at, equation.unknown, shape_of(named)), equation.residual,
                      solve);
  if (!solve->is_jacobi || layer_at(stmt->at) == 0) return;
  state->jacobi_solve = stmt;
  PUSH(c->arena, c->jacobi_fields, state);
}

// Returns the number of nodes in a tile.
static int read_tile(Checker *c, const Offset *tile, LocalSolve *solve) {
  int nodes = 1;
  if (!tile || !evaluate_offset(c, tile, solve->tile)) return 1;
  for (int axis = 0; axis < AXES; axis++) {
    if (axis >= c->domain->dimensions) solve->tile[axis] = 1;
    if (solve->tile[axis] < 1) fail(c, tile->at, "a tile needs at least one node on each axis");
    nodes *= solve->tile[axis];
  }
  return nodes > 0 ? nodes : 1;
}

void check_local_solve(Checker *c, const Stmt *stmt) {
  const SolveClauses *clauses = stmt->solve;
  LocalSolve *solve = NEW(c->arena, LocalSolve);
  *solve = (LocalSolve){.is_jacobi = clauses->is_jacobi,
                        .is_decoupled = clauses->is_decoupled,
                        .is_picard = clauses->is_picard,
                        .sees_walls = clauses->sees_walls,
                        .newton_steps = 1};
  long unknowns = (long)clauses->entries.count * read_tile(c, clauses->tile, solve);
  if (unknowns < 1 || unknowns > MAX_LOCAL_UNKNOWNS) {
    fail(c, stmt->at, "this local solve has %ld unknowns; it needs from 1 to %d", unknowns,
         MAX_LOCAL_UNKNOWNS);
    return;
  }
  FieldAccess base;
  if (!field_target(c, clauses->field ? clauses->field : clauses->entries.items[0].unknown, &base)) return;
  int outer = c->scope.point;
  if (outer != NO_LEVEL && clauses->tile)
    fail(c, stmt->at, "a solve with tiles cannot stand inside a loop over points");
  if (clauses->tile && clauses->sees_walls) fail(c, stmt->at, "'with walls' does not go with tiles");
  if (outer == NO_LEVEL) c->scope.point = base.field->level;
  if (clauses->newton_steps)
    evaluate_integer(c, clauses->newton_steps, 1, MAX_NEWTON_STEPS, "the number of Newton steps",
                     &solve->newton_steps);
  for (int i = 0; i < clauses->entries.count; i++) add_equation(c, stmt, &clauses->entries.items[i], solve);
  if (solve->equations.count > MAX_LOCAL_UNKNOWNS)
    fail(c, stmt->at, "this local solve has %d unknowns; it needs from 1 to %d", solve->equations.count,
         MAX_LOCAL_UNKNOWNS);
  if (clauses->relaxation) {
    Term *weight = finish(c, evaluate_number(c, clauses->relaxation));
    bool may_be_complex = weight->type == TYPE_COMPLEX;
    for (int i = 0; i < solve->equations.count; i++)
      may_be_complex &= solve->equations.items[i].unknown.field->type == TYPE_COMPLEX;
    solve->relaxation = may_be_complex ? weight
                                       : convert(c, clauses->relaxation->at, weight, TYPE_REAL,
                                                 is_matrix(weight) ? "the weight" : "the unknown");
  }
  note_solving(c);
  emit(c, (Statement){STATEMENT_SOLVE, stmt->at, .level = c->scope.point, .centring = base.field->centring,
                      .solve = solve});
  c->scope.point = outer;
}

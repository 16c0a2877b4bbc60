// The statements that sweep a grid: `loop over`, colourings and `solve locally`.
#include "lang/check/checker.h"

#include <stdlib.h>
#include <string.h>

// ---- Loops

// One of `starting`, `ending` and `stepping`. As in ExaStencils, components past the last axis are ignored.
static bool read_clause(Checker *c, const ExprList *clause, int least, const char *what, int out[AXES]) {
  for (int axis = 0; axis < clause->count && axis < c->domain->dimensions; axis++)
    if (!evaluate_integer(c, clause->items[axis], least, MAX_CELLS, what, &out[axis])) return false;
  return true;
}

static void region_on_axis(const LoopClauses *clauses, int direction, int cells, int ghosts, int *first,
                           int *last) {
  if (clauses->region == REGION_NONE || clauses->region == REGION_INNER) {
    *first = 1;
    *last = cells - 1;
    return;
  }
  int inner = clauses->region == REGION_GHOST, outer = inner ? ghosts : 0;
  *first = direction > 0 ? cells + inner : -outer;
  *last = direction < 0 ? -inner : cells + outer;
}

// A periodic axis has no boundary and no ghost layers, and each of its nodes is visited once.
static void wrap_axis(const LoopClauses *clauses, int direction, int cells, const int trim[2], int *first,
                      int *last) {
  *first = trim[0] > 1 ? trim[0] : 1;
  *last = trim[1] > 0 ? cells - trim[1] : cells;
  if (clauses->region == REGION_INNER && *last == cells) *last = cells - 1;
  if (direction == 0 || clauses->region == REGION_INNER) return;
  *first = cells;
  *last = clauses->on_boundary || clauses->region == REGION_GHOST ? 0 : cells;
}

static bool find_box(Checker *c, const Stmt *stmt, const Field *field, Box *box) {
  const LoopClauses *clauses = stmt->loop;
  int direction[AXES], starting[AXES] = {0}, ending[AXES] = {0};
  if (!evaluate_offset(c, clauses->direction, direction) ||
      !read_clause(c, &clauses->starting, -MAX_CELLS, "the offset after 'starting'", starting) ||
      !read_clause(c, &clauses->ending, -MAX_CELLS, "the offset after 'ending'", ending))
    return false;
  for (int axis = 0; axis < c->domain->dimensions; axis++) {
    int cells = domain_cells(c->domain, field->level, axis), ghosts = field->ghost_layers[axis];
    int *first = &box->first[axis], *last = &box->last[axis];
    if (c->domain->periodic[axis]) {
      wrap_axis(clauses, direction[axis], cells, (int[]){starting[axis], ending[axis]}, first, last);
      continue;
    }
    region_on_axis(clauses, direction[axis], cells, ghosts, first, last);
    *first += starting[axis];
    *last -= ending[axis];
    if (*first < 1 && clauses->reductions.count > 0 && clauses->region == REGION_NONE &&
        layer_at(stmt->at) != 0) {
      report_warning(c->diagnostics, stmt->at,
                     "as in ExaStencils, a loop with a reduction starts no lower than index 1");
      *first = 1;
    }
    if (*first <= *last && (*first < -ghosts || *last > cells + ghosts)) {
      fail(c, stmt->at,
           "this loop runs outside the grid: 'i%d' goes from %d to %d, but '%s' has the nodes %d to %d", axis,
           *first, *last, field->name, -ghosts, cells + ghosts);
      return false;
    }
  }
  return true;
}

static Term *has_remainder(Checker *c, Location at, Term *dividend, int divisor, int remainder) {
  Term *left = binary(c, at, OP_REMAINDER, dividend, make_constant(c, at, TYPE_INT, divisor));
  return binary(c, at, OP_EQUAL, left, make_constant(c, at, TYPE_INT, remainder));
}

static Term *stepping_condition(Checker *c, const Stmt *stmt, const Box *box) {
  int steps[AXES] = {1, 1, 1};
  Term *condition = NULL;
  if (!read_clause(c, &stmt->loop->stepping, 1, "the step", steps)) return c->error;
  for (int axis = 0; axis < AXES; axis++) {
    if (steps[axis] == 1) continue;
    int first = box->first[axis], shift = first < 0 ? -first : 0;
    Term *index = make_index(c, stmt->at, axis, shift);
    condition = both(c, stmt->at, condition,
                     has_remainder(c, stmt->at, index, steps[axis], (first + shift) % steps[axis]));
  }
  return condition;
}

static void add_reduction(Checker *c, const ReductionClause *clause, Statement *loop) {
  static const Operation OPERATIONS[] = {OP_ADD, OP_MULTIPLY, OP_MIN, OP_MAX};
  Reduction reduction = {assignable_variable(c, clause->target), OPERATION_COUNT};
  for (int i = 0; i < COUNT_OF(OPERATIONS); i++)
    if (strcmp(clause->operation, operation_name(OPERATIONS[i])) == 0) reduction.operation = OPERATIONS[i];
  if (reduction.operation == OPERATION_COUNT)
    fail(c, clause->at, "'%s' is not a reduction; there are +, *, min and max", clause->operation);
  if (!reduction.variable) return;
  if (reduction.variable->type == TYPE_COMPLEX &&
      (reduction.operation == OP_MIN || reduction.operation == OP_MAX))
    fail(c, clause->at, "complex values have no '%s'", clause->operation);
  PUSH(c->arena, loop->reductions, reduction);
  note_solving(c);
}

void check_loop(Checker *c, const Stmt *stmt) {
  FieldAccess over;
  if (!field_target(c, stmt->target, &over)) return;
  Statement loop = {STATEMENT_LOOP, stmt->at, .level = over.field->level,
                    .is_sequential = stmt->loop->is_sequential};
  if (find_box(c, stmt, over.field, &loop.box)) loop.condition = stepping_condition(c, stmt, &loop.box);
  for (int i = 0; i < stmt->loop->reductions.count; i++)
    add_reduction(c, &stmt->loop->reductions.items[i], &loop);
  bool could_break = c->place.may_break;
  c->place.may_break = false;
  c->scope.point = loop.level;
  if (stmt->condition)
    loop.condition = both(c, stmt->at, loop.condition, finish(c, evaluate_condition(c, stmt->condition)));
  check_block(c, &stmt->body, &loop.body);
  c->scope.point = NO_LEVEL;
  c->place.may_break = could_break;
  if (!box_is_empty(&loop.box)) emit(c, loop);
}

// ---- Colours

// Multiplies the colours so far by those of `e % n`, which vary more slowly.
static void cross_colours(Checker *c, const Expr *colour, TermList *colours) {
  int count = 0;
  if (colour->kind != EXPR_BINARY || colour->op != BINARY_MODULO) {
    fail(c, colour->at, "a colour must be a remainder, such as '(i0 + i1) %% 2'");
    return;
  }
  Term *dividend = finish(c, evaluate_number(c, colour->left));
  if (!evaluate_integer(c, colour->right, 1, MAX_COLOURS, "the number of colours", &count) ||
      has(dividend, IS_ERROR))
    return;
  if (dividend->type != TYPE_INT) fail(c, colour->left->at, "a colour must be computed from integers");
  if (count * colours->count > MAX_COLOURS) {
    fail(c, colour->at, "this makes %d colours, and the limit is %d", count * colours->count, MAX_COLOURS);
    return;
  }
  TermList crossed = {0};
  for (int remainder = 0; remainder < count; remainder++) {
    Term *condition = has_remainder(c, colour->at, dividend, count, remainder);
    for (int i = 0; i < colours->count; i++)
      PUSH(c->arena, crossed, both(c, colour->at, colours->items[i], condition));
  }
  *colours = crossed;
}

void check_colours(Checker *c, const Stmt *stmt) {
  TermList colours = {0};
  c->scope.point = c->scope.level != NO_LEVEL ? c->scope.level : c->domain->finest;
  if (stmt->kind == STMT_COLOR) PUSH(c->arena, colours, NULL);
  for (int i = 0; i < stmt->colors.count && !c->gave_up; i++) {
    if (stmt->kind == STMT_COLOR)
      cross_colours(c, stmt->colors.items[i], &colours);
    else
      PUSH(c->arena, colours, finish(c, evaluate_condition(c, stmt->colors.items[i])));
  }
  c->scope.point = NO_LEVEL;
  // All colours share one body. For the warning about Jacobi, the first stands for them all.
  Term *outer = c->place.colour;
  Block body = {0};
  long work_before = c->work;
  c->place.colour = both(c, stmt->at, outer, colours.count > 0 ? colours.items[0] : NULL);
  check_block(c, &stmt->body, &body);
  c->place.colour = outer;
  if (colours.count > 1) spend(c, stmt->at, (c->work - work_before) * (colours.count - 1));
  for (int i = 0; i < colours.count; i++) {
    Term *condition = colours.items[i] ? colours.items[i] : make_constant(c, stmt->at, TYPE_BOOL, 1);
    emit(c, (Statement){STATEMENT_COLOUR, stmt->at, .condition = condition, .body = body});
  }
}

// ---- Local solves

static bool same_access(const FieldAccess *a, const FieldAccess *b) {
  return a->field == b->field && a->slot == b->slot && memcmp(a->offset, b->offset, sizeof a->offset) == 0;
}

// A named equation without an offset of its own is taken at its unknown.
static Term *local_residual(Checker *c, const SolveEntry *entry, const FieldAccess *unknown) {
  Location at = entry->left->at;
  if (entry->right) {
    Term *left = evaluate_number(c, entry->left);
    return binary(c, at, OP_SUBTRACT, evaluate_number(c, entry->right), left);
  }
  Value equation = evaluate(c, entry->left);
  if (is_error(equation)) return c->error;
  if (!equation.right) return fail(c, at, "an equation is needed here");
  Term *residual = binary(c, at, OP_SUBTRACT, equation.right, equation.term);
  return entry->left->offset ? residual : sample(c, residual, 0, unknown->offset);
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
  for (int i = 0; i < solve->equations.count; i++)
    if (same_access(&solve->equations.items[i].unknown, &equation.unknown))
      fail(c, at, "this unknown is listed twice, which makes the local system singular");
  if (stmt->solve->tile && !is_origin(equation.unknown.offset))
    fail(c, at, "with tiles, the unknowns are those of one node, so they take no offset");
  equation.residual = finish(c, local_residual(c, entry, &equation.unknown));
  if (equation.residual->type == TYPE_COMPLEX && state->field.type != TYPE_COMPLEX)
    fail(c, at, "the field '%s' is real, but its equation is complex", name);
  PUSH(c->arena, solve->equations, equation);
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
  if (outer == NO_LEVEL) c->scope.point = base.field->level;
  if (clauses->newton_steps)
    evaluate_integer(c, clauses->newton_steps, 1, MAX_NEWTON_STEPS, "the number of Newton steps",
                     &solve->newton_steps);
  for (int i = 0; i < clauses->entries.count; i++) add_equation(c, stmt, &clauses->entries.items[i], solve);
  if (clauses->relaxation) {
    Term *weight = finish(c, evaluate_number(c, clauses->relaxation));
    bool may_be_complex = weight->type == TYPE_COMPLEX;
    for (int i = 0; i < solve->equations.count; i++)
      may_be_complex &= solve->equations.items[i].unknown.field->type == TYPE_COMPLEX;
    solve->relaxation =
        may_be_complex ? weight : convert(c, clauses->relaxation->at, weight, TYPE_REAL, "the unknown");
  }
  note_solving(c);
  emit(c, (Statement){STATEMENT_SOLVE, stmt->at, .level = c->scope.point, .solve = solve});
  c->scope.point = outer;
}

// ---- Where ExaStencils would run Gauss-Seidel

enum { SAMPLED_NODES = 6, LARGEST_SAMPLED_CONDITION = 200 };

// Whether some point and its neighbour at `offset` may both meet the condition.
static bool may_both_hold(Checker *c, Term *condition, const int offset[AXES]) {
  if (!condition || node_of(condition)->size > LARGEST_SAMPLED_CONDITION) return true;
  int count = 1;
  for (int axis = 0; axis < c->domain->dimensions; axis++) count *= SAMPLED_NODES;
  for (int i = 0; i < count && spend(c, condition->at, i % SAMPLED_NODES == 0); i++) {
    int point[AXES], neighbour[AXES];
    for (int axis = 0, digits = i; axis < AXES; axis++, digits /= SAMPLED_NODES) {
      point[axis] = abs(offset[axis]) + digits % SAMPLED_NODES;
      neighbour[axis] = point[axis] + offset[axis];
    }
    if (value_at(condition, point, false) != 0 && value_at(condition, neighbour, false) != 0) return true;
  }
  return false;
}

static bool is_earlier(const int offset[AXES]) {
  return offset[2] ? offset[2] < 0 : offset[1] ? offset[1] < 0 : offset[0] < 0;
}

static bool reads_written_point(Checker *c, const Term *term, const FieldAccess *target, Term *condition) {
  if (!has(term, READS_NEIGHBOURS)) return false;
  const FieldAccess *access = &term->access;
  if (term->kind == TERM_FIELD)
    return access->field == target->field && access->slot == target->slot && is_earlier(access->offset) &&
           may_both_hold(c, condition, access->offset);
  for (int i = 0; i < term->operands.count; i++)
    if (reads_written_point(c, term->operands.items[i], target, condition)) return true;
  return false;
}

void warn_of_jacobi(Checker *c, const Statement *assignment) {
  Term *condition = both(c, assignment->at, c->place.colour, assignment->condition);
  if (reads_written_point(c, assignment->value, &assignment->target, condition))
    report_warning(
        c->diagnostics, assignment->at,
        "this reads the old values of '%s' (Jacobi), where ExaStencils would read those it has just "
        "written (Gauss-Seidel); 'solve locally' and 'loop over' update in place",
        assignment->target.field->name);
}

// `loop over` and colourings: which points are visited. Regions follow ExaStencils' for one fragment.
#include "lang/check/checker.h"

#include <string.h>

// ---- Loops

// One of `starting`, `ending` and `stepping`. As in ExaStencils, components past the last axis are ignored.
static bool read_clause(Checker *c, const ExprList *clause, int least, const char *what, int out[AXES]) {
  for (int axis = 0; axis < clause->count && axis < c->domain->dimensions; axis++)
    if (!evaluate_integer(c, clause->items[axis], least, MAX_CELLS, what, &out[axis])) return false;
  return true;
}

// Turns the interior of an axis into the part that `only` names.
static void keep_to_side(const LoopClauses *clauses, int direction, const Field *field, int axis,
                         Bound *first, Bound *last) {
  if (clauses->region == REGION_NONE || clauses->region == REGION_INNER) return;

  // Counted outwards from the interior, the layers that the region has. Cells have no duplicate layer.
  int duplicates = !is_centred(field->centring, axis);
  int inner = clauses->region == REGION_GHOST ? duplicates + 1 : 1;
  int outer = clauses->region == REGION_GHOST ? field->ghost_layers[axis] + 1 : duplicates;
  Bound interior_first = *first, interior_last = *last;
  *first = direction > 0 ? bound_plus(interior_last, inner) : bound_plus(interior_first, -outer);
  *last = direction < 0 ? bound_plus(interior_first, -inner) : bound_plus(interior_last, outer);
}

// A periodic axis has no boundary and no ghost layers, and each of its nodes is visited once.
static void wrap_axis(const LoopClauses *clauses, int direction, bool is_in_cells, const int trim[2],
                      Bound *first, Bound *last) {
  *first = from_lower(larger_int(trim[0] + is_in_cells, 1));
  *last = from_upper(-larger_int(trim[1], clauses->region == REGION_INNER && !is_in_cells));
  if (direction == 0 || clauses->region == REGION_INNER) return;
  *first = from_upper(0);
  *last = from_upper(is_in_cells || clauses->on_boundary || clauses->region == REGION_GHOST ? -1 : 0);
}

// What the size of an open domain decides is left to the compiler's check of each access.
static bool stays_on_grid(Checker *c, Location at, const Field *field, int axis, Bound first, Bound last) {
  const Domain *domain = c->domain;
  int level = field->level, centred = is_centred(field->centring, axis), ghosts = field->ghost_layers[axis];
  Bound lowest = from_lower(-ghosts), highest = from_upper(centred + ghosts);
  if (bound_is_at_most(domain, level, axis, bound_plus(last, 1), first) ||
      (!bound_is_at_most(domain, level, axis, first, bound_plus(lowest, -1)) &&
       !bound_is_at_most(domain, level, axis, bound_plus(highest, 1), last)))
    return true;

  int cells = domain_cells(domain, level, axis);
  fail(c, at, "this loop runs outside the grid: 'i%d' goes from %d to %d, but '%s' has the %s %d to %d", axis,
       bound_point(first, cells) - centred, bound_point(last, cells) - centred, field->name,
       centred ? "cells" : "nodes", -ghosts - centred, cells + ghosts);
  return false;
}

static bool find_region(Checker *c, const Stmt *stmt, const Field *field, Region *region) {
  const LoopClauses *clauses = stmt->loop;
  int direction[AXES], starting[AXES] = {0}, ending[AXES] = {0};
  if (!evaluate_offset(c, clauses->direction, direction) ||
      !read_clause(c, &clauses->starting, -MAX_CELLS, "the offset after 'starting'", starting) ||
      !read_clause(c, &clauses->ending, -MAX_CELLS, "the offset after 'ending'", ending))
    return false;

  *region = interior_region(c->domain, field->centring);
  for (int axis = 0; axis < c->domain->dimensions; axis++) {
    Bound *first = &region->first[axis], *last = &region->last[axis];
    bool is_in_cells = is_centred(field->centring, axis);
    if (is_in_cells && direction[axis] && clauses->region == REGION_DUPLICATE && layer_at(stmt->at) == 0)
      fail(c, stmt->at,
           "'%s' has no nodes on this side, so 'only dup' is empty; the cells beyond it are 'only ghost'",
           field->name);
    if (c->domain->periodic[axis]) {
      wrap_axis(clauses, direction[axis], is_in_cells, (int[]){starting[axis], ending[axis]}, first, last);
      continue;
    }

    keep_to_side(clauses, direction[axis], field, axis, first, last);
    first->offset += starting[axis];
    last->offset -= ending[axis];
    if (first->offset < 1 && !is_in_cells && clauses->reductions.count > 0 &&
        clauses->region == REGION_NONE && layer_at(stmt->at) != 0) {
      report_warning(c->diagnostics, stmt->at,
                     "as in ExaStencils, a loop with a reduction starts no lower than index 1");
      first->offset = 1;
    }
    if (!stays_on_grid(c, stmt->at, field, axis, *first, *last)) return false;
  }
  return true;
}

static Term *has_remainder(Checker *c, Location at, Term *dividend, int divisor, int remainder) {
  Term *left = binary(c, at, OP_REMAINDER, dividend, make_constant(c, at, TYPE_INT, divisor));
  return binary(c, at, OP_EQUAL, left, make_constant(c, at, TYPE_INT, remainder));
}

static Term *stepping_condition(Checker *c, const Stmt *stmt, const Statement *loop) {
  int steps[AXES] = {1, 1, 1};
  Term *condition = NULL;
  if (!read_clause(c, &stmt->loop->stepping, 1, "the step", steps)) return c->error;
  for (int axis = 0; axis < AXES; axis++) {
    if (steps[axis] == 1) continue;

    // A remainder of a dividend that is never negative is a pattern that kernels know.
    Range start = bound_range(c->domain, loop->level, axis, loop->region.first[axis]);
    int first = (start.least == start.most ? start.least : loop->region.first[axis].offset) -
                is_centred(loop->centring, axis);
    int shift = first < 0 ? -first : 0;
    Term *index = make_index(c, stmt->at, axis, shift);
    if (start.least != start.most)
      index = binary(c, stmt->at, OP_SUBTRACT, index,
                     make_measure(c, stmt->at, MEASURE_CELLS, loop->level, axis));
    condition = both(c, stmt->at, condition,
                     has_remainder(c, stmt->at, index, steps[axis], (first + shift) % steps[axis]));
  }
  return condition;
}

static void add_reduction(Checker *c, const ReductionClause *clause, Statement *loop) {
  static const Operation OPERATIONS[] = {OP_ADD, OP_MULTIPLY, OP_MIN, OP_MAX};
  Term *variables = assignable_variables(c, clause->target);
  Reduction reduction = {NULL, OPERATION_COUNT};
  for (int i = 0; i < COUNT_OF(OPERATIONS); i++)
    if (strcmp(clause->operation, operation_name(OPERATIONS[i])) == 0) reduction.operation = OPERATIONS[i];
  if (reduction.operation == OPERATION_COUNT)
    fail(c, clause->at, "'%s' is not a reduction; there are +, *, min and max", clause->operation);
  if (!variables) return;
  if (entry_type(variables) == TYPE_COMPLEX &&
      (reduction.operation == OP_MIN || reduction.operation == OP_MAX))
    fail(c, clause->at, "complex values have no '%s'", clause->operation);
  for (int i = 0; i < entries_in(variables); i++) {
    reduction.variable = variable_of(variables, i);
    PUSH(c->arena, loop->reductions, reduction);
  }
  note_solving(c);
}

void check_loop(Checker *c, const Stmt *stmt) {
  FieldAccess over;
  if (!field_target(c, stmt->target, &over)) return;
  Statement loop = {STATEMENT_LOOP,
                    stmt->at,
                    .level = over.field->level,
                    .centring = over.field->centring,
                    .is_sequential = stmt->loop->is_sequential || stmt->loop->is_backward,
                    .is_backward = stmt->loop->is_backward};
  if (find_region(c, stmt, over.field, &loop.region)) loop.condition = stepping_condition(c, stmt, &loop);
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
  if (!region_is_empty(c->domain, loop.level, &loop.region)) emit(c, loop);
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

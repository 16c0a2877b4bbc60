// Entries and slices of matrices: `m[i][j]`, `m[a:b][:]`.
// Each entry is a term of its own, so a subscript that is known only at run time becomes a chain of choices:
// v[k] is select(k == 0, v[0], select(k == 1, v[1], v[2])), with a check that k is from 0 to 2. To assign to
// v[k] is to assign to all of v, where each entry but one keeps its value.
#include "lang/check/checker.h"

enum { ROWS, COLUMNS, UNKNOWN_COUNT = -1 };

// The rows, or the columns, that a subscript names: `count` of `size`, from `first` to before `end`.
typedef struct {
  Location at;
  Term *first, *end;
  int count, size;
  bool is_range;
} Run;

static Term *integer(Checker *c, Location at, int value) { return make_constant(c, at, TYPE_INT, value); }

static Term *evaluate_index(Checker *c, const Expr *expr) {
  Term *index = evaluate_term(c, expr);
  if (entries_in(index) == 1) index = entry_of(index, 0);
  share_effects(index);
  if (index->type == TYPE_INT || has(index, IS_ERROR)) return index;
  return fail(c, expr->at, "a subscript must be of type Int, not %s", type_name(index->type));
}

// Without a subscript, the run covers all. Returns false after an error.
static bool read_run(Checker *c, Location at, const Expr *subscript, int size, Run *run) {
  if (subscript) at = subscript->at;
  *run = (Run){at, integer(c, at, 0), integer(c, at, size), size, size, .is_range = size > 1};
  if (!subscript) return true;

  run->is_range = subscript->kind == EXPR_RANGE || subscript->kind == EXPR_SPAN;
  if (!run->is_range || subscript->left)
    run->first = evaluate_index(c, run->is_range ? subscript->left : subscript);
  if (subscript->kind == EXPR_RANGE) {
    if (subscript->right) run->end = evaluate_index(c, subscript->right);
    bool is_known = is_constant(run->first) && is_constant(run->end);
    double count = run->end->real - run->first->real;
    run->count = !is_known ? UNKNOWN_COUNT : count >= 1 && count <= size ? (int)count : 0;
  } else {
    run->count = 1;
    if (run->is_range &&
        !evaluate_integer(c, subscript->right, 1, size, "the size of this slice", &run->count))
      return false;
    run->end = binary(c, at, OP_ADD, run->first, integer(c, at, run->count));
  }
  return !has(run->first, IS_ERROR) && !has(run->end, IS_ERROR);
}

// Makes sure that the run lies in the matrix: now if its ends are constants, else when `first` is computed.
static bool check_run(Checker *c, Run *run, Shape shape, const char *noun) {
  Location at = run->at;
  Term *starts_inside = binary(c, at, OP_LESS_EQUAL, integer(c, at, 0), run->first);
  Term *ends_inside = binary(c, at, OP_LESS_EQUAL, run->end, integer(c, at, run->size));
  Term *is_inside = both(c, at, starts_inside, ends_inside);
  const char *extent =
      arena_printf(c->arena, "%s has the %s 0 to %d", describe_shape(c, shape), noun, run->size - 1);

  if (!is_constant(run->first) || !is_constant(run->end)) {
    run->first = make_checked(c, at, run->first, is_inside,
                              arena_printf(c->arena, "this subscript is out of range: %s", extent));
    return true;
  }
  if (run->count > 0 && is_number(is_inside, 1)) return true;
  if (!run->is_range)
    fail(c, at, "the subscript %.0f is out of range: %s", run->first->real, extent);
  else
    fail(c, at, "the slice %.0f:%.0f is %s: it stops before its end, and %s", run->first->real,
         run->end->real, run->end->real > run->first->real ? "out of range" : "empty", extent);
  return false;
}

// One subscript names an entry of a vector, and a row of any other matrix.
static bool read_runs(Checker *c, const Expr *indexed, const Term *matrix, Run runs[2]) {
  Shape shape = is_matrix(matrix) ? matrix->shape : (Shape){1, 1};
  Expr *const *written = indexed->arguments.items;
  bool has_both = indexed->arguments.count == 2, is_in_row = !has_both && shape.rows == 1;
  const Expr *row = is_in_row ? NULL : written[0], *column = has_both    ? written[1]
                                                             : is_in_row ? written[0]
                                                                         : NULL;
  bool is_vector = !has_both && (shape.rows == 1 || shape.columns == 1);
  return read_run(c, indexed->at, row, shape.rows, &runs[ROWS]) &&
         read_run(c, indexed->at, column, shape.columns, &runs[COLUMNS]) &&
         check_run(c, &runs[ROWS], shape, is_vector ? "entries" : "rows") &&
         check_run(c, &runs[COLUMNS], shape, is_vector ? "entries" : "columns");
}

static Shape shape_of_runs(const Run runs[2]) {
  return runs[ROWS].is_range || runs[COLUMNS].is_range ? (Shape){runs[ROWS].count, runs[COLUMNS].count}
                                                       : (Shape){0};
}

// The entry at this place of the part, for any start of the runs from `side` on.
static Term *pick(Checker *c, Term *matrix, const Run runs[2], int side, int row, int column) {
  if (side > COLUMNS) return entry_of(matrix, row * runs[COLUMNS].size + column);
  const Run *run = &runs[side];
  int least = is_constant(run->first) ? (int)run->first->real : 0;
  int most = is_constant(run->first) ? least : run->size - run->count;

  Term *chosen = NULL;
  for (int start = most; start >= least && !c->gave_up; start--) {
    Term *entry = pick(c, matrix, runs, side + 1, row + (side == ROWS ? start : 0),
                       column + (side == ROWS ? 0 : start));
    // Where there is nothing to choose, the subscript must still be checked.
    if (!chosen && (least < most || is_constant(run->first))) {
      chosen = entry;
      continue;
    }
    Term *starts_here = binary(c, run->at, OP_EQUAL, run->first, integer(c, run->at, start));
    chosen = choose(c, run->at, starts_here, entry, chosen ? chosen : entry);
  }
  return chosen ? chosen : c->error;
}

static Term *read_part(Checker *c, Location at, Term *matrix, const Run runs[2]) {
  for (int side = ROWS; side <= COLUMNS; side++)
    if (runs[side].count == UNKNOWN_COUNT)
      return fail(c, runs[side].at,
                  "the size of this slice must be constant; 'getSlice' takes one that starts at a variable");

  Shape shape = shape_of_runs(runs);
  Term **entries = new_entries(c, shape);
  for (int i = 0; i < entry_count(shape); i++)
    entries[i] = pick(c, matrix, runs, ROWS, i / runs[COLUMNS].count, i % runs[COLUMNS].count);
  return make_matrix(c, at, shape, entries);
}

// The subscript of a stencil field counts its coefficients.
static Term *evaluate_indexed(Checker *c, const Expr *indexed) {
  Evaluated value = evaluate(c, indexed->left);
  if (value.stencil && value.stencil->coefficients) return value.stencil->coefficients;
  return as_number(c, as_term(c, value, indexed->left->at), indexed->left->at);
}

Term *evaluate_subscripts(Checker *c, const Expr *indexed) {
  Term *matrix = evaluate_indexed(c, indexed);
  Run runs[2];
  if (has(matrix, IS_ERROR) || !read_runs(c, indexed, matrix, runs)) return c->error;
  return read_part(c, indexed->at, matrix, runs);
}

// ---- Assignments

static bool is_constant_subscript(Checker *c, const Expr *subscript) {
  if (!subscript) return true;
  if (subscript->kind == EXPR_RANGE || subscript->kind == EXPR_SPAN)
    return is_constant_subscript(c, subscript->left) && is_constant_subscript(c, subscript->right);
  Term *index = evaluate_index(c, subscript);
  return is_constant(index) || has(index, IS_ERROR);
}

const Expr *written_by(Checker *c, const Expr *target) {
  for (int i = 0; target->kind == EXPR_INDEX && i < target->arguments.count; i++)
    if (!is_constant_subscript(c, target->arguments.items[i])) return target->left;
  return target;
}

static Term *is_in_run(Checker *c, const Run *run, int index) {
  Term *place = integer(c, run->at, index);
  return both(c, run->at, binary(c, run->at, OP_LESS_EQUAL, run->first, place),
              binary(c, run->at, OP_LESS, place, run->end));
}

// A slice whose ends are variables must have the size of the matrix that it gets.
static void size_run(Checker *c, Run *run, int count) {
  if (run->count != UNKNOWN_COUNT) return;
  Location at = run->at;
  Term *fits =
      binary(c, at, OP_EQUAL, binary(c, at, OP_SUBTRACT, run->end, run->first), integer(c, at, count));
  run->first = make_checked(
      c, at, run->first, fits,
      arena_printf(c->arena, "this slice needs a length of %d for the value that it gets", count));
  run->count = count;
}

// What the entry at `row` and `column` of the whole matrix becomes, if the runs cover it.
static Term *arriving_entry(Checker *c, Term *value, const Run runs[2], int row, int column) {
  Term *chosen = entry_of(value, 0);
  for (int i = 1; i < entries_in(value) && !c->gave_up; i++) {
    int start[2] = {row - i / value->shape.columns, column - i % value->shape.columns};
    Term *starts_there = NULL;
    for (int side = ROWS; side <= COLUMNS; side++)
      starts_there =
          both(c, value->at, starts_there,
               binary(c, value->at, OP_EQUAL, runs[side].first, integer(c, value->at, start[side])));
    if (start[ROWS] >= 0 && start[COLUMNS] >= 0)
      chosen = choose(c, value->at, starts_there, entry_of(value, i), chosen);
  }
  return chosen;
}

Term *assign_part(Checker *c, const Stmt *assignment, Term *whole) {
  Location at = assignment->value->at;
  Run runs[2];
  Term *value = evaluate_number(c, assignment->value);
  if (has(value, IS_ERROR) || !read_runs(c, assignment->target, whole, runs)) return c->error;

  if (entries_in(value) > 1) {
    bool is_one_run = runs[ROWS].count == 1 || runs[COLUMNS].count == 1;
    size_run(c, &runs[ROWS], is_one_run ? entries_in(value) : value->shape.rows);
    size_run(c, &runs[COLUMNS], is_one_run ? entries_in(value) : value->shape.columns);
  }
  if (assignment->is_compound)
    value = combine(c, assignment->at, assignment->op, read_part(c, at, whole, runs), value);
  Shape part = entries_in(value) > 1 ? shape_of_runs(runs) : (Shape){0};
  value = convert_to_shape(c, at, value, entry_type(whole), part, "this part of the matrix");

  Term **entries = new_entries(c, shape_of(whole));
  for (int i = 0; i < entries_in(whole); i++) {
    int row = i / runs[COLUMNS].size, column = i % runs[COLUMNS].size;
    Term *is_covered = both(c, at, is_in_run(c, &runs[ROWS], row), is_in_run(c, &runs[COLUMNS], column));
    entries[i] = choose(c, at, is_covered, arriving_entry(c, value, runs, row, column), entry_of(whole, i));
  }
  return make_matrix(c, at, shape_of(whole), entries);
}

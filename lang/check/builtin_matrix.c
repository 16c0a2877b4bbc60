// The built-in functions on vectors and matrices. Wherever they need a matrix, a number counts as one of 1
// by 1.
#include "lang/check/checker.h"

static const Evaluated DONE = {0};

static int rows_of(const Term *term) { return is_matrix(term) ? term->shape.rows : 1; }
static int columns_of(const Term *term) { return is_matrix(term) ? term->shape.columns : 1; }

static Term *as_square(Checker *c, Location at, const char *function, Term *term) {
  if (rows_of(term) == columns_of(term)) return term;
  return fail(c, at, "'%s' needs a square matrix, not %s", function, describe_shape(c, term->shape));
}

static Term *square_argument(Checker *c, const Expr *call) {
  const Expr *argument = call->arguments.items[0];
  return as_square(c, argument->at, call->name, evaluate_number(c, argument));
}

static Term *times(Checker *c, Location at, Term *a, Term *b) { return binary(c, at, OP_MULTIPLY, a, b); }

// a * b - c * d
static Term *cross_term(Checker *c, Location at, Term *const factors[4]) {
  Term *first = times(c, at, factors[0], factors[1]);
  return binary(c, at, OP_SUBTRACT, first, times(c, at, factors[2], factors[3]));
}

// ---- Products

Term *dot_product(Checker *c, Location at, Term *a, Term *b) {
  bool are_vectors = (rows_of(a) == 1 || columns_of(a) == 1) && (rows_of(b) == 1 || columns_of(b) == 1);
  bool fit = are_vectors ? entries_in(a) == entries_in(b) : same_shape(shape_of(a), shape_of(b));
  if (has(a, IS_ERROR) || has(b, IS_ERROR)) return c->error;
  if (!fit)
    return fail(c, at, "a dot product needs equal shapes, but one side is %s and the other %s",
                describe_shape(c, shape_of(a)), describe_shape(c, shape_of(b)));

  Term **products = new_entries(c, shape_of(a));
  for (int i = 0; i < entries_in(a); i++) products[i] = times(c, at, entry_of(a, i), entry_of(b, i));
  return add_all(c, at, products, entries_in(a));
}

static Evaluated dot_at_point(Checker *c, const Expr *call, int code) {
  (void)code;
  Term *a = evaluate_number(c, call->arguments.items[0]);
  return value_of(dot_product(c, call->at, a, evaluate_number(c, call->arguments.items[1])));
}

static Evaluated cross(Checker *c, const Expr *call, int code) {
  (void)code;
  Term *vectors[2], *entries[3];
  for (int i = 0; i < 2; i++) {
    vectors[i] = evaluate_number(c, call->arguments.items[i]);
    if (has(vectors[i], IS_ERROR)) return value_of(c->error);
    if (entries_in(vectors[i]) != 3)
      return value_of(fail(c, call->arguments.items[i]->at, "'%s' needs vectors of 3, not %s", call->name,
                           describe_shape(c, shape_of(vectors[i]))));
  }

  for (int i = 0; i < 3; i++) {
    int next = (i + 1) % 3, last = (i + 2) % 3;
    entries[i] = cross_term(c, call->at,
                            (Term *[]){entry_of(vectors[0], next), entry_of(vectors[1], last),
                                       entry_of(vectors[0], last), entry_of(vectors[1], next)});
  }
  return value_of(make_matrix(c, call->at, vectors[0]->shape, entries));
}

// ---- Square matrices

static Evaluated trace(Checker *c, const Expr *call, int code) {
  (void)code;
  Term *matrix = square_argument(c, call);
  int size = rows_of(matrix);
  Term **diagonal = NEW_ARRAY(c->arena, Term *, size);
  for (int i = 0; i < size; i++) diagonal[i] = entry_of(matrix, i * (size + 1));
  return value_of(add_all(c, call->at, diagonal, size));
}

Term *diagonal_of(Checker *c, Location at, Term *matrix) {
  matrix = as_square(c, at, "diag", matrix);
  Term **entries = new_entries(c, shape_of(matrix)), *zero = make_constant(c, at, TYPE_INT, 0);
  for (int i = 0; i < entries_in(matrix); i++)
    entries[i] = i % (rows_of(matrix) + 1) ? zero : entry_of(matrix, i);
  return make_matrix(c, at, shape_of(matrix), entries);
}

// Up to this size, the sum over permutations is shorter than an elimination, and needs no pivots.
enum { LARGEST_EXPANDED_DETERMINANT = 3 };

static Term *expanded_determinant(Checker *c, Location at, Term *matrix) {
  if (rows_of(matrix) == 1) return entry_of(matrix, 0);
  Term *const *m = matrix->operands.items;
  if (rows_of(matrix) == 2) return cross_term(c, at, (Term *[]){m[0], m[3], m[1], m[2]});

  Term *products[3];
  for (int i = 0; i < 3; i++) {
    int next = (i + 1) % 3, last = (i + 2) % 3;
    products[i] =
        times(c, at, m[i], cross_term(c, at, (Term *[]){m[3 + next], m[6 + last], m[3 + last], m[6 + next]}));
  }
  return add_all(c, at, products, 3);
}

Term *make_determinant(Checker *c, Location at, Term *matrix) {
  Type type = entry_type(matrix) == TYPE_COMPLEX ? TYPE_COMPLEX : TYPE_REAL;
  return make_term(c, (Term){.kind = TERM_DETERMINANT, .type = type, .at = at}, &matrix, 1);
}

static Evaluated determinant(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->at;
  Term *matrix = square_argument(c, call);
  if (rows_of(matrix) <= LARGEST_EXPANDED_DETERMINANT) return value_of(expanded_determinant(c, at, matrix));

  Term *result = make_determinant(c, at, matrix);
  if (entry_type(matrix) == TYPE_INT)
    result = make_conversion(c, at, unary(c, at, OP_ROUND, result), TYPE_INT);
  return value_of(result);
}

Term *solution_of(Checker *c, Location at, Term *matrix, Term *right) {
  if (has(matrix, IS_ERROR) || has(right, IS_ERROR)) return c->error;
  if (rows_of(matrix) == 1) return binary(c, at, OP_DIVIDE, right, matrix);
  Type type =
      entry_type(matrix) == TYPE_COMPLEX || entry_type(right) == TYPE_COMPLEX ? TYPE_COMPLEX : TYPE_REAL;
  return spread(
      c, make_term(c, (Term){TERM_SOLUTION, type, at, .shape = right->shape}, (Term *[]){matrix, right}, 2));
}

Term *inverse_of(Checker *c, Location at, Term *term) {
  Term *matrix = as_square(c, at, "inverse", term), *one = make_constant(c, at, TYPE_REAL, 1);
  return solution_of(c, at, matrix,
                     rows_of(matrix) == 1 ? one : scaled_identity(c, at, rows_of(matrix), one));
}

// ExaSlang's hints, such as "shape=schur", only choose among its algorithms.
static Evaluated inverse(Checker *c, const Expr *call, int code) {
  (void)code;
  for (int i = 1; i < call->arguments.count; i++)
    if (!evaluate_string(c, call->arguments.items[i])) return value_of(c->error);
  return value_of(inverse_of(c, call->at, square_argument(c, call)));
}

static Evaluated solve_system(Checker *c, const Expr *call, int code) {
  (void)code;
  Term *matrix = square_argument(c, call), *right = evaluate_number(c, call->arguments.items[1]);
  if (rows_of(right) != rows_of(matrix) && !has(matrix, IS_ERROR) && !has(right, IS_ERROR))
    right = fail(c, call->arguments.items[1]->at, "the right-hand side for %s needs %d rows, but this is %s",
                 describe_shape(c, shape_of(matrix)), rows_of(matrix), describe_shape(c, shape_of(right)));
  return value_of(solution_of(c, call->at, matrix, right));
}

// ---- Subscripts that are written as calls

typedef enum { ELEMENT, SLICE } PartKind;

// `m[i][j]` for the arguments m, i, j, and for a slice their rows and columns too.
static Expr *part_named(Checker *c, const Expr *call, PartKind kind) {
  Expr *const *arguments = call->arguments.items;
  Expr *indexed = NEW(c->arena, Expr);
  *indexed = (Expr){EXPR_INDEX, call->at, .name = arguments[0]->name ? arguments[0]->name : call->name,
                    .left = arguments[0]};
  for (int i = 1; i <= 2; i++) {
    Expr *subscript = arguments[i];
    if (kind == SLICE) {
      subscript = NEW(c->arena, Expr);
      *subscript = (Expr){EXPR_SPAN, arguments[i]->at, .left = arguments[i], .right = arguments[i + 2]};
    }
    PUSH(c->arena, indexed->arguments, subscript);
  }
  return indexed;
}

static Evaluated get_part(Checker *c, const Expr *call, int code) {
  return value_of(evaluate_subscripts(c, part_named(c, call, code)));
}

static Evaluated set_part(Checker *c, const Expr *call, int code) {
  const Expr *matrix = call->arguments.items[0];
  if (matrix->kind != EXPR_NAME && matrix->kind != EXPR_INDEX)
    return value_of(fail(c, matrix->at, "'%s' needs the name of a variable or a field here", call->name));
  check_assignment(c, &(Stmt){STMT_ASSIGN, call->at, .target = part_named(c, call, code),
                              .value = call->arguments.items[call->arguments.count - 1]});
  return DONE;
}

// ---- compare

static void emit_line(Checker *c, Location at, Term *const *items, int count) {
  TermList arguments = {0};
  for (int i = 0; i < count; i++) PUSH(c->arena, arguments, items[i]);
  emit(c, (Statement){STATEMENT_PRINT, at, .arguments = arguments});
}

static void report_difference(Checker *c, Location at, Term *const sides[2], int entry, bool returns) {
  Term *a = entry_of(sides[0], entry), *b = entry_of(sides[1], entry), *versus = make_string(c, at, "vs");
  int columns = larger_int(columns_of(sides[0]), columns_of(sides[1]));
  if (entries_in(sides[0]) == 1 && entries_in(sides[1]) == 1) {
    emit_line(c, at, (Term *[]){make_string(c, at, "[Test] comparison failed:"), a, versus, b}, 4);
    return;
  }

  const char *heading =
      arena_printf(c->arena, "[Test] comparison failed at %d %d", entry / columns, entry % columns);
  emit_line(c, at, (Term *[]){make_string(c, at, heading)}, 1);
  emit_line(c, at, (Term *[]){a, versus, b}, 3);
  if (!returns) return;
  c->place.function->may_leave_early = true;
  emit(c, (Statement){STATEMENT_RETURN, at, .value = zero_result(c, at, &c->place.function->function)});
}

// ExaStencils' assertion: it prints each entry that differs by more than the tolerance.
static Evaluated compare(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->at;
  Term *sides[2];
  for (int i = 0; i < 2; i++)
    sides[i] = kept_in_variables(c, at, "compared", finish(c, evaluate_number(c, call->arguments.items[i])));
  Term *tolerance = finish(c, evaluate_number(c, call->arguments.items[2]));
  tolerance = kept_in_variables(c, at, "tolerance", convert(c, at, tolerance, TYPE_REAL, "the tolerance"));
  Term *distance = unary(c, at, OP_ABS, binary(c, at, OP_SUBTRACT, sides[0], sides[1]));

  Block *outer = c->place.block;
  for (int i = 0; i < entries_in(distance) && !has(distance, IS_ERROR); i++) {
    Term *is_close = binary(c, at, OP_LESS_EQUAL, entry_of(distance, i), tolerance);
    Statement test = {STATEMENT_IF, at, .condition = unary(c, at, OP_NOT, is_close)};
    c->place.block = &test.body;
    report_difference(c, at, sides, i, call->arguments.count == 3);
    c->place.block = outer;
    emit(c, test);
  }
  return DONE;
}

const Builtin MATRIX_BUILTINS[] = {
    {"dotProduct", 2, 2, dot_at_point, 0, false},
    {"cross", 2, 2, cross, 0, false},
    {"crossProduct", 2, 2, cross, 0, false},
    {"trace", 1, 1, trace, 0, false},
    {"det", 1, 1, determinant, 0, false},
    {"deter", 1, 1, determinant, 0, false},
    {"determinant", 1, 1, determinant, 0, false},
    {"inverse", 1, ANY_NUMBER, inverse, 0, false},
    {"solveMatSys", 2, 2, solve_system, 0, false},
    {"get", 3, 3, get_part, ELEMENT, false},
    {"getElement", 3, 3, get_part, ELEMENT, false},
    {"getSlice", 5, 5, get_part, SLICE, false},
    {"set", 4, 4, set_part, ELEMENT, true},
    {"setElement", 4, 4, set_part, ELEMENT, true},
    {"setSlice", 6, 6, set_part, SLICE, true},
    {"compare", 3, 4, compare, 0, true},
    {0},
};

// Inverses, solutions and determinants of small matrices, real or complex, by Gaussian elimination with row
// pivoting. The elimination is written out: constants fold, zeros drop out, and selects do the pivoting. At a
// point that gives one expression for the kernel. Elsewhere each step goes into a scalar, since the entries
// of the result are computed one by one and share nearly all their work.
#include "compiler/lower/context.h"

typedef struct {
  Lowerer *lowerer;
  int size, width; // the matrix, with the right-hand sides beside it
  Number *cells;
  Number determinant;
  const Value *is_singular;
} Elimination;

static Number *row_of(const Elimination *e, int row) { return e->cells + (ptrdiff_t)row * e->width; }

static Number operate(const Elimination *e, Operation operation, Number a, Number b) {
  return number_operation(e->lowerer->values, operation, a, b, (Number){0});
}

static Number constant(const Elimination *e, double value) {
  return (Number){value_real(e->lowerer->values, value), NULL};
}

static Number kept(const Elimination *e, Number number) {
  bool is_plain = number.real->kind != VALUE_OPERATION &&
                  (!number.imaginary || number.imaginary->kind != VALUE_OPERATION);
  if (e->lowerer->symbolic || is_plain) return number;
  return settled_number(e->lowerer, number.imaginary ? TYPE_COMPLEX : TYPE_REAL, number);
}

static Number choice(const Elimination *e, const Value *condition, Number then, Number otherwise) {
  return kept(e, number_operation(e->lowerer->values, OP_SELECT, (Number){condition, NULL}, then, otherwise));
}

// |re| + |im| ranks pivots as well as the modulus does, and cannot overflow in a square.
static const Value *size_of(const Elimination *e, Number number) {
  ValuePool *pool = e->lowerer->values;
  return value_binary(pool, OP_ADD, value_unary(pool, OP_ABS, number.real),
                      value_unary(pool, OP_ABS, number_part(pool, number, 1)));
}

static void bring_up_pivot(Elimination *e, int column) {
  ValuePool *pool = e->lowerer->values;
  Number *top = row_of(e, column);
  for (int row = column + 1; row < e->size; row++) {
    Number *other = row_of(e, row);
    const Value *own = size_of(e, top[column]), *rival = size_of(e, other[column]);
    if (value_is(rival, 0)) continue;

    const Value *swaps = value_is(own, 0) ? value_bool(pool, true) : value_binary(pool, OP_LESS, own, rival);
    if (!e->lowerer->symbolic) swaps = settled_number(e->lowerer, TYPE_BOOL, (Number){swaps, NULL}).real;
    for (int k = column; k < e->width; k++) {
      Number was = top[k];
      top[k] = choice(e, swaps, other[k], was);
      other[k] = choice(e, swaps, was, other[k]);
    }
    if (e->width == e->size)
      e->determinant = choice(e, swaps, operate(e, OP_NEGATE, e->determinant, (Number){0}), e->determinant);
  }
}

static void subtract_multiple(const Elimination *e, Number *row, const Number *other, Number factor,
                              int first) {
  for (int k = first; k < e->width; k++)
    row[k] = kept(e, operate(e, OP_SUBTRACT, row[k], operate(e, OP_MULTIPLY, factor, other[k])));
}

// Leaves an upper triangle with ones on its diagonal. Only what lies to the right of that is kept up.
static void triangulate(Elimination *e) {
  ValuePool *pool = e->lowerer->values;
  bool wants_determinant = e->width == e->size;
  for (int column = 0; column < e->size; column++) {
    bring_up_pivot(e, column);
    Number *top = row_of(e, column), pivot = top[column];
    const Value *is_zero = value_binary(pool, OP_EQUAL, size_of(e, pivot), value_real(pool, 0));
    e->is_singular = value_binary(pool, OP_OR, e->is_singular, is_zero);

    // The determinant of a singular matrix is 0, so no division may turn it into a NaN.
    if (wants_determinant) {
      e->determinant = kept(e, operate(e, OP_MULTIPLY, e->determinant, pivot));
      pivot = choice(e, is_zero, constant(e, 1), pivot);
    }
    Number reciprocal = kept(e, operate(e, OP_DIVIDE, constant(e, 1), pivot));
    for (int k = column + 1; k < e->width; k++) top[k] = kept(e, operate(e, OP_MULTIPLY, top[k], reciprocal));
    for (int row = column + 1; row < e->size; row++)
      subtract_multiple(e, row_of(e, row), top, row_of(e, row)[column], column + 1);
  }
}

static void substitute_back(const Elimination *e) {
  for (int column = e->size - 1; column > 0; column--)
    for (int row = 0; row < column; row++)
      subtract_multiple(e, row_of(e, row), row_of(e, column), row_of(e, row)[column], e->size);
}

static Number cross_term(const Elimination *e, Number a, Number b, Number c, Number d) {
  return operate(e, OP_SUBTRACT, operate(e, OP_MULTIPLY, a, b), operate(e, OP_MULTIPLY, c, d));
}

// For two unknowns Cramer's rule is as accurate, with one division and no selects.
static void solve_two(Elimination *e) {
  ValuePool *pool = e->lowerer->values;
  Number *top = row_of(e, 0), *bottom = row_of(e, 1);
  Number determinant = cross_term(e, top[0], bottom[1], top[1], bottom[0]);
  Number reciprocal = operate(e, OP_DIVIDE, constant(e, 1), determinant);
  e->is_singular = value_binary(pool, OP_EQUAL, size_of(e, determinant), value_real(pool, 0));
  for (int k = 2; k < e->width; k++) {
    Number first = cross_term(e, top[k], bottom[1], top[1], bottom[k]);
    bottom[k] = operate(e, OP_MULTIPLY, cross_term(e, top[0], bottom[k], top[k], bottom[0]), reciprocal);
    top[k] = operate(e, OP_MULTIPLY, first, reciprocal);
  }
}

// `right` is NULL for a determinant.
static Elimination set_up(Lowerer *lowerer, const Term *matrix, const Term *right) {
  int size = matrix->shape.rows, sides = right ? right->shape.columns : 0;
  Elimination e = {lowerer, size, size + sides, NEW_ARRAY(lowerer->arena, Number, size * (size + sides)),
                   .is_singular = value_bool(lowerer->values, false)};
  e.determinant = constant(&e, 1);

  const Number *entries = lower_matrix(lowerer, matrix), *given = right ? lower_matrix(lowerer, right) : NULL;
  for (int row = 0; row < size; row++)
    for (int k = 0; k < e.width; k++)
      row_of(&e, row)[k] =
          kept(&e, k < size || !given ? entries[row * size + k] : given[row * sides + k - size]);
  return e;
}

void lower_solution(Lowerer *lowerer, const Term *term, Number *out) {
  Elimination e = set_up(lowerer, term->operands.items[0], term->operands.items[1]);
  if (e.size == 2 && lowerer->symbolic) {
    solve_two(&e);
  } else {
    triangulate(&e);
    substitute_back(&e);
  }

  // A matrix that is singular at some points only is left to give infinities there, as a division would.
  const Symbolic *symbolic = lowerer->symbolic;
  if (!symbolic ||
      value_is_uniform(value_binary(lowerer->values, OP_AND, symbolic->predicate, e.is_singular)))
    require_nonzero(lowerer, term->at, e.is_singular, "this matrix is singular");

  int sides = e.width - e.size;
  for (int i = 0; i < e.size * sides; i++) out[i] = row_of(&e, i / sides)[e.size + i % sides];
}

Number lower_determinant(Lowerer *lowerer, const Term *term) {
  Elimination e = set_up(lowerer, term->operands.items[0], NULL);
  triangulate(&e);
  return e.determinant;
}

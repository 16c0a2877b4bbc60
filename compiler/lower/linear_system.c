// Solves small linear systems at compile time as far as their entries are known, by Gauss-Jordan
// elimination with row pivoting. Where entries are not constants, selects do the pivoting.
#include "compiler/lower/algebra.h"

#include <math.h>
#include <stddef.h>

// A pivot this small, against the entries that its row and its column had, is rounding error.
static const double singular_pivot = 1e-14;

static const Value *times(ValuePool *pool, const Value *a, const Value *b) {
  return value_binary(pool, OP_MULTIPLY, a, b);
}

// `rows` holds the matrix with the identity beside it, and ends with the inverse there.
static bool invert_numbers(Arena *arena, ptrdiff_t size, double *rows) {
  ptrdiff_t width = 2 * size;
  double *column_scales = NEW_ARRAY(arena, double, size); // those of the unknowns may differ widely
  for (ptrdiff_t row = 0; row < size; row++) {
    double largest = 0;
    for (ptrdiff_t k = 0; k < size; k++) largest = fmax(largest, fabs(rows[row * width + k]));
    if (largest == 0 || !isfinite(largest)) return false;
    for (ptrdiff_t k = 0; k < width; k++)
      rows[row * width + k] = ldexp(rows[row * width + k], -ilogb(largest));
    for (ptrdiff_t k = 0; k < size; k++)
      column_scales[k] = fmax(column_scales[k], fabs(rows[row * width + k]));
  }
  for (ptrdiff_t column = 0; column < size; column++) {
    double *top = rows + column * width, *best = top;
    for (ptrdiff_t row = column + 1; row < size; row++)
      if (fabs(rows[row * width + column]) > fabs(best[column])) best = rows + row * width;
    double pivot = best[column];
    if (!(fabs(pivot) > singular_pivot * fmin(column_scales[column], 1))) return false;
    for (ptrdiff_t k = 0; k < width; k++) {
      double entry = best[k] / pivot;
      best[k] = top[k];
      top[k] = entry;
    }
    for (ptrdiff_t row = 0; row < size; row++) {
      double factor = row == column ? 0 : rows[row * width + column];
      for (ptrdiff_t k = 0; factor != 0 && k < width; k++) rows[row * width + k] -= factor * top[k];
    }
  }
  return true;
}

static void swap_if_larger(ValuePool *pool, const Value **top, const Value **other, ptrdiff_t column,
                           ptrdiff_t width) {
  const Value *is_larger = value_is(top[column], 0)
                               ? value_bool(pool, true)
                               : value_binary(pool, OP_LESS, value_unary(pool, OP_ABS, top[column]),
                                              value_unary(pool, OP_ABS, other[column]));
  for (ptrdiff_t k = column; k < width; k++) {
    const Value *was = top[k];
    top[k] = value_select(pool, is_larger, other[k], was);
    other[k] = value_select(pool, is_larger, was, other[k]);
  }
}

static const Value *reciprocal_of(ValuePool *pool, const Value *pivot) {
  const Value *choice = reciprocal_by_cases(pool, pivot);
  return choice ? choice : value_binary(pool, OP_DIVIDE, value_real(pool, 1), pivot);
}

// The same on values, where the first `steady` pivots are taken as they come. Returns whether a pivot is
// zero.
static const Value *eliminate(ValuePool *pool, ptrdiff_t size, ptrdiff_t steady, ptrdiff_t width,
                              const Value **rows) {
  const Value *is_singular = value_bool(pool, false);
  for (ptrdiff_t column = 0; column < size; column++) {
    const Value **top = rows + column * width;
    for (ptrdiff_t row = column + 1; row < size && column >= steady; row++)
      if (!value_is(rows[row * width + column], 0))
        swap_if_larger(pool, top, rows + row * width, column, width);
    is_singular = value_binary(pool, OP_OR, is_singular,
                               value_binary(pool, OP_EQUAL, top[column], value_real(pool, 0)));
    const Value *reciprocal = reciprocal_of(pool, top[column]);
    for (ptrdiff_t k = column + 1; k < width; k++) top[k] = times(pool, top[k], reciprocal);
    for (ptrdiff_t row = 0; row < size; row++)
      for (ptrdiff_t k = column + 1; row != column && k < width; k++)
        rows[row * width + k] = value_binary(pool, OP_SUBTRACT, rows[row * width + k],
                                             times(pool, rows[row * width + column], top[k]));
  }
  return is_singular;
}

static const Value *determinant(ValuePool *pool, const Value *a, const Value *b, const Value *c,
                                const Value *d) {
  return value_binary(pool, OP_SUBTRACT, times(pool, a, d), times(pool, b, c));
}

static const Value *solve_varying(ValuePool *pool, ptrdiff_t size, ptrdiff_t steady,
                                  const Value *const *matrix, const Value **vector) {
  const Value *is_singular = NULL;
  if (size == 2) {
    const Value *divisor = determinant(pool, matrix[0], matrix[1], matrix[2], matrix[3]);
    const Value *reciprocal = reciprocal_of(pool, divisor);
    const Value *first = determinant(pool, vector[0], matrix[1], vector[1], matrix[3]);
    vector[1] = times(pool, determinant(pool, matrix[0], vector[0], matrix[2], vector[1]), reciprocal);
    vector[0] = times(pool, first, reciprocal);
    is_singular = value_binary(pool, OP_EQUAL, divisor, value_real(pool, 0));
  } else {
    const Value **rows = NEW_ARRAY(pool->arena, const Value *, size *(size + 1));
    for (ptrdiff_t row = 0; row < size; row++)
      for (ptrdiff_t k = 0; k <= size; k++)
        rows[row * (size + 1) + k] = k < size ? matrix[row * size + k] : vector[row];
    is_singular = eliminate(pool, size, steady, size + 1, rows);
    for (ptrdiff_t row = 0; row < size; row++) vector[row] = rows[row * (size + 1) + size];
  }
  return value_is_uniform(is_singular) ? is_singular : value_bool(pool, false);
}

// Leaves the inverse in the right half of `rows`, and returns whether there is none.
static const Value *invert(ValuePool *pool, ptrdiff_t size, const Value *const *matrix, bool is_constant,
                           const Value **rows) {
  const Value *zero = value_real(pool, 0), *one = value_real(pool, 1);
  for (ptrdiff_t row = 0; row < size; row++)
    for (ptrdiff_t k = 0; k < 2 * size; k++)
      rows[2 * size * row + k] = k < size ? matrix[row * size + k] : k - size == row ? one : zero;
  if (!is_constant) return eliminate(pool, size, 0, 2 * size, rows);
  double *numbers = NEW_ARRAY(pool->arena, double, 2 * size * size);
  for (ptrdiff_t i = 0; i < 2 * size * size; i++) numbers[i] = rows[i]->constant;
  if (!invert_numbers(pool->arena, size, numbers)) return value_bool(pool, true);
  for (ptrdiff_t i = 0; i < 2 * size * size; i++)
    if (i % (2 * size) >= size) rows[i] = value_real(pool, numbers[i]);
  return value_bool(pool, false);
}

const Value *solve_in_order(ValuePool *pool, int size, int steady, const Value *const *matrix,
                            const Value **vector) {
  return solve_varying(pool, size, steady, matrix, vector);
}

const Value *solve_linear(ValuePool *pool, int size, const Value *const *matrix, const Value **vector) {
  ptrdiff_t n = size;
  unsigned uses = 0;
  for (ptrdiff_t i = 0; i < n * n; i++) uses |= matrix[i]->uses;
  if (n == 1) {
    const Value *choice = uses & USES_POINT ? reciprocal_by_cases(pool, matrix[0]) : NULL;
    vector[0] = choice ? times(pool, vector[0], choice) : value_binary(pool, OP_DIVIDE, vector[0], matrix[0]);
    return uses & USES_POINT ? value_bool(pool, false)
                             : value_binary(pool, OP_EQUAL, matrix[0], value_real(pool, 0));
  }
  if (uses & USES_POINT) return solve_varying(pool, n, 0, matrix, vector);
  const Value **rows = NEW_ARRAY(pool->arena, const Value *, 2 * n * n);
  const Value *is_singular = invert(pool, n, matrix, uses == 0, rows);
  const Value **given =
      (const Value **)arena_copy(pool->arena, (const void *)vector, sizeof(Value *) * (size_t)n);
  for (ptrdiff_t row = 0; row < n; row++) {
    vector[row] = value_real(pool, 0);
    for (ptrdiff_t k = 0; k < n; k++)
      vector[row] = value_binary(pool, OP_ADD, vector[row], times(pool, rows[2 * n * row + n + k], given[k]));
  }
  return is_singular;
}

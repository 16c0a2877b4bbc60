// LAPACK's dgbtrf would serve for a regular matrix. But shared objects may need no library, its bits depend
// on the BLAS behind it, and it cannot tell a pivot of rounding errors from a small one.
//
// A singular matrix meets such a pivot once for each vector of its null space. Putting a number of ordinary
// size there fixes that unknown at 0, and a right-hand side that allows a solution then gets one.
#include "runtime/execute/band.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// The diagonal stays the pivot while it has this share of the column's largest entry. That keeps the band
// narrow, and a vanishing pivot in the row that vanishes with it.
static const double LEAST_PIVOT_SHARE = 0.25;

enum { VECTORS = 3, INDEX_VECTORS = 3 };

double band_bytes(double size, double width) {
  return size * ((4 * width + 1 + VECTORS) * sizeof(double) + INDEX_VECTORS * sizeof(int32_t));
}

bool band_create(Band *band, int64_t size, int64_t width) {
  double *memory = malloc((size_t)band_bytes((double)size + 1, (double)width));
  *band = (Band){size, width, .entries = memory};
  if (!memory) return false;

  band->multipliers = memory + size * (3 * width + 1);
  band->row_scales = band->multipliers + size * width;
  band->column_scales = band->row_scales + size;
  band->vector = band->column_scales + size;
  band->pivot_rows = (int32_t *)(void *)(band->vector + size);
  band->last_rows = band->pivot_rows + size;
  band->last_columns = band->last_rows + size;
  return true;
}

void band_destroy(Band *band) { free(band->entries); }

void band_clear(Band *band) {
  memset(band->entries, 0, sizeof(double) * (size_t)(band->size * (3 * band->width + 1)));
}

static int64_t first_near(const Band *band, int64_t index) {
  return index > band->width ? index - band->width : 0;
}

static int64_t last_near(const Band *band, int64_t index) {
  return index + band->width < band->size ? index + band->width : band->size - 1;
}

// The power of two that brings this to about 1.
static double scale_for(double largest) {
  return largest > 0 && isfinite(largest) ? ldexp(1, -ilogb(largest)) : 1;
}

// Scales the rows and then the columns, so that equations and unknowns of any units can be compared.
static void equilibrate(Band *band) {
  double *columns = band->column_scales;
  memset(columns, 0, sizeof(double) * (size_t)band->size);
  for (int64_t i = 0; i < band->size; i++) {
    const double *row = band_row(band, i);
    double largest = 0;
    band->last_columns[i] = (int32_t)i;
    for (int64_t k = first_near(band, i); k <= last_near(band, i); k++) {
      if (row[k] == 0) continue;
      largest = fmax(largest, fabs(row[k]));
      if (k > i) band->last_columns[i] = (int32_t)k;
    }

    band->row_scales[i] = scale_for(largest);
    for (int64_t k = first_near(band, i); k <= band->last_columns[i]; k++)
      if (row[k] != 0) columns[k] = fmax(columns[k], fabs(row[k]) * band->row_scales[i]);
  }

  for (int64_t k = 0; k < band->size; k++) columns[k] = scale_for(columns[k]);
  for (int64_t i = 0; i < band->size; i++) {
    double *row = band_row(band, i);
    for (int64_t k = first_near(band, i); k <= band->last_columns[i]; k++)
      row[k] = row[k] * band->row_scales[i] * columns[k];
  }
}

static void exchange(double *a, double *b) {
  double kept = *a;
  *a = *b;
  *b = kept;
}

static void exchange_rows(Band *band, int64_t step, int64_t other) {
  int32_t *last = band->last_columns, own = last[step];
  for (int64_t k = step; k <= own || k <= last[other]; k++)
    exchange(band_row(band, step) + k, band_row(band, other) + k);
  last[step] = last[other];
  last[other] = own;
  exchange(band->vector + step, band->vector + other);
}

static void choose_pivot(Band *band, int64_t step, double lost_share) {
  int64_t best = step;
  double largest = 0;
  band->last_rows[step] = (int32_t)step;
  for (int64_t i = step; i <= last_near(band, step); i++) {
    double size = fabs(band_row(band, i)[step]);
    if (size != 0) band->last_rows[step] = (int32_t)i;
    if (size > largest) largest = size, best = i;
  }

  double *pivot = band_row(band, step) + step;
  bool is_lost = largest <= lost_share * fmax(fabs(band->vector[step]), 1);
  if (is_lost) *pivot = 1;
  if (fabs(*pivot) >= LEAST_PIVOT_SHARE * largest) best = step;
  band->pivot_rows[step] = (int32_t)best;
  if (best != step) exchange_rows(band, step, best);
}

static void subtract_multiple(double *restrict from, const double *restrict row, double factor,
                              int64_t count) {
#pragma omp simd
  for (int64_t k = 0; k < count; k++) from[k] -= factor * row[k];
}

// `vector` goes through the elimination as a right-hand side of ones, and so says how much each row gathers.
void band_factorize(Band *band, double lost_share) {
  equilibrate(band);
  for (int64_t i = 0; i < band->size; i++) band->vector[i] = 1;

  for (int64_t step = 0; step < band->size; step++) {
    choose_pivot(band, step, lost_share);
    double *pivots = band_row(band, step), *multipliers = band->multipliers + step * band->width;
    int32_t last = band->last_columns[step];
    pivots[step] = 1 / pivots[step];

    for (int64_t i = step + 1; i <= band->last_rows[step]; i++) {
      double *row = band_row(band, i), factor = multipliers[i - step - 1] = row[step] * pivots[step];
      if (factor == 0) continue;
      subtract_multiple(row + step + 1, pivots + step + 1, factor, last - step);
      band->vector[i] -= factor * band->vector[step];
      if (band->last_columns[i] < last) band->last_columns[i] = last;
    }
  }
}

// Four sums side by side, whatever the compiler and its flags.
static double dot(const double *a, const double *b, int64_t count) {
  enum { SUMS = 4 };
  double sums[SUMS] = {0};
  for (; count >= SUMS; count -= SUMS)
    for (int k = 0; k < SUMS; k++) sums[k] += a[count - SUMS + k] * b[count - SUMS + k];
  double total = (sums[0] + sums[2]) + (sums[1] + sums[3]);
  while (count-- > 0) total += a[count] * b[count];
  return total;
}

void band_solve(const Band *band) {
  double *x = band->vector;
  for (int64_t i = 0; i < band->size; i++) x[i] *= band->row_scales[i];

  for (int64_t i = 0; i < band->size; i++) {
    exchange(x + i, x + band->pivot_rows[i]);
    subtract_multiple(x + i + 1, band->multipliers + i * band->width, x[i], band->last_rows[i] - i);
  }

  for (int64_t i = band->size - 1; i >= 0; i--) {
    const double *row = band_row(band, i);
    x[i] = (x[i] - dot(row + i + 1, x + i + 1, band->last_columns[i] - i)) * row[i];
  }
  for (int64_t i = 0; i < band->size; i++) x[i] *= band->column_scales[i];
}

// Grids on the unit square and the transfers between them, as in plain.c, for the other C baselines.
#pragma once

#include "baseline.h"

#include <math.h>
#include <omp.h>

#define GRID(level) const long n = 1L << (level), sy = n + 1
#define PRAGMA(...) _Pragma(#__VA_ARGS__)
#define ROWS_WITH(...)                                                                                       \
  PRAGMA(omp parallel for if (n > 64) __VA_ARGS__)                                                           \
  for (long y = 1; y < n; y++)
#define ROWS ROWS_WITH()
#define ALONG_ROW_WITH(...)                                                                                  \
  PRAGMA(omp simd __VA_ARGS__)                                                                               \
  for (long i = y * sy + 1; i < y * sy + n; i++)
#define ALONG_ROW ALONG_ROW_WITH()
#define ALONG_COLOUR(colour)                                                                                 \
  PRAGMA(omp simd)                                                                                           \
  for (long i = y * sy + 1 + ((1 + y + (colour)) & 1); i < y * sy + n; i += 2)
#define AROUND(u, i) (u[i - 1] + u[i + 1] + u[i - sy] + u[i + sy])

static inline double *new_grid(int level) {
  GRID(level);
  double *grid = calloc((size_t)(sy * sy), sizeof *grid);
  if (!grid) abort();
  return grid;
}

// Full weighting onto `level`. Unless `guess` is NULL, it is set to zero in the same pass.
static inline void restrict_to(int level, const double *restrict fine, double *restrict coarse,
                               double *restrict guess) {
  GRID(level);
  long s = 2 * n + 1;
  ROWS {
    for (long x = 1; x < n; x++) {
      const double *r = fine + 2 * (y * s + x);
      coarse[y * sy + x] =
          (4 * r[0] + 2 * (r[-1] + r[1] + r[-s] + r[s]) + r[-s - 1] + r[-s + 1] + r[s - 1] + r[s + 1]) / 16;
    }
    if (guess) ALONG_ROW guess[i] = 0;
  }
}

// Bilinear interpolation onto `level`, added to `fine` or replacing it.
static inline void prolongate_to(int level, const double *restrict coarse, double *restrict fine, int adds) {
  GRID(level);
  long cy = n / 2 + 1;
  ROWS {
    double *restrict u = fine + y * sy;
    const double *a = coarse + y / 2 * cy, *b = a + (y & 1) * cy;
    u[1] = (adds ? u[1] : 0) + 0.25 * (a[0] + b[0] + a[1] + b[1]);
    for (long x = 1; x < n / 2; x++) {
      double here = a[x] + b[x], next = a[x + 1] + b[x + 1];
      u[2 * x] = (adds ? u[2 * x] : 0) + 0.5 * here;
      u[2 * x + 1] = (adds ? u[2 * x + 1] : 0) + 0.25 * (here + next);
    }
  }
}

// The fast Poisson solver: sine transforms by FFTW, with measured plans and OpenMP threads. It solves the
// problem of fourier.py in two ways, and reports the faster. Planning and the tables are not timed.
//   whole:  FFTW's own threaded transform along all axes, and a division
//   hybrid: transforms along all axes but the last, and tridiagonal solves along that. FFTW has vector code
//   only
//           for complex transforms, so two real rows go through one, extended oddly to twice their length
// Usage: fft DIMENSIONS LEVEL
#include "baseline.h"

#include <fftw3.h>
#include <math.h>
#include <omp.h>
#include <stdbool.h>
#include <string.h>

// Measuring all plans of a large transform would take minutes, and finds little more.
static const double PLANNING_SECONDS = 4;
enum { MOST_THREADS = 256, COLUMNS_AT_ONCE = 512, PAIRS_AT_ONCE = 8 };

static int dimensions;
static long n, m, slab, total; // cells and unknowns on an axis; unknowns across the last axis, and in all
static double *load, *u, *pivots, *eigenvalues;
static fftw_plan whole_plan, pairs_plan;
static fftw_complex *buffers[MOST_THREADS];

static double *new_array(long count) {
  double *array = fftw_alloc_real((size_t)count);
  if (!array) abort();
  return memset(array, 0, (size_t)count * sizeof *array);
}

static double exact(long x, long y, long z) {
  double h = 1 / (double)n;
  return exp(0.5 * h * (double)x) * sin(3 * h * (double)y + 0.3) *
         (dimensions == 3 ? sin(3 * h * (double)z + 0.3) : 1);
}

// Of the axes below the last.
static double shift_of(long column) {
  return eigenvalues[column % m] + (dimensions == 3 ? eigenvalues[column / m] : 0);
}

// The equations are multiplied by h^2, and the boundary's values are in the load.
static void set_up(void) {
  load = new_array(total), u = new_array(total), pivots = new_array(total), eigenvalues = new_array(m);
  for (long k = 0; k < m; k++) eigenvalues[k] = pow(2 * sin(M_PI * (double)(k + 1) / (double)(2 * n)), 2);

#pragma omp parallel for
  for (long i = 0; i < total; i++) {
    long at[3] = {i % m + 1, i / m % m + 1, i / m / m + 1};
    load[i] = (9 * (dimensions - 1) - 0.25) * exact(at[0], at[1], at[2]) / (double)(n * n);
    for (int side = 0; side < 2 * dimensions; side++) {
      long next[3] = {at[0], at[1], at[2]};
      next[side / 2] += side % 2 ? 1 : -1;
      if (next[side / 2] % n == 0) load[i] += exact(next[0], next[1], next[2]);
    }
  }
  for (long i = 0; i < total; i++)
    pivots[i] = 1 / (2 + shift_of(i % slab) - (i < slab ? 0 : pivots[i - slab]));
}

static void make_plans(void) {
  int length = (int)(2 * n), sizes[3] = {(int)m, (int)m, (int)m};
  fftw_init_threads();
  fftw_set_timelimit(PLANNING_SECONDS);
  for (int i = 0; i < omp_get_max_threads(); i++)
    buffers[i] = (fftw_complex *)new_array(8 * n * PAIRS_AT_ONCE);
  pairs_plan =
      fftw_plan_many_dft(1, &length, PAIRS_AT_ONCE, buffers[0], NULL, 1, length,
                         buffers[0] + 2 * n * PAIRS_AT_ONCE, NULL, 1, length, FFTW_FORWARD, FFTW_MEASURE);
  memset(buffers[0], 0, sizeof(fftw_complex) * (size_t)(4 * n * PAIRS_AT_ONCE));

  fftw_plan_with_nthreads(omp_get_max_threads());
  whole_plan = fftw_plan_r2r(dimensions, sizes, u, u,
                             (fftw_r2r_kind[]){FFTW_RODFT00, FFTW_RODFT00, FFTW_RODFT00}, FFTW_MEASURE);
}

static void solve_whole(void) {
  double scale = pow((double)(2 * n), -dimensions);
#pragma omp parallel for
  for (long i = 0; i < total; i++) u[i] = scale * load[i];
  fftw_execute(whole_plan);
#pragma omp parallel for
  for (long row = 0; row < total / m; row++) {
    double others = shift_of(row);
    for (long x = 0; x < m; x++) u[row * m + x] /= others + eigenvalues[x];
  }
  fftw_execute(whole_plan);
}

// Transforms lines `first` on, of `count`, which lie `apart`, and whose values lie `step` apart. The
// transform of a + i b is -i times that of a plus that of b.
static inline void transform_lines(const double *from, double *to, long first, long count, long apart,
                                   long step) {
  fftw_complex *in = buffers[omp_get_thread_num()], *out = in + 2 * n * PAIRS_AT_ONCE;
  for (long pair = 0; pair < PAIRS_AT_ONCE && first + 2 * pair < count; pair++) {
    long line = first + 2 * pair;
    const double *a = from + line * apart, *b = line + 1 < count ? a + apart : a;
    fftw_complex *restrict own = in + 2 * n * pair;
    for (long k = 0; k < m; k++) own[k + 1][0] = a[k * step], own[k + 1][1] = b[k * step];
    for (long k = 1; k < n; k++) own[2 * n - k][0] = -own[k][0], own[2 * n - k][1] = -own[k][1];
  }

  fftw_execute_dft(pairs_plan, in, out);
  for (long pair = 0; pair < PAIRS_AT_ONCE && first + 2 * pair < count; pair++) {
    long line = first + 2 * pair;
    double *a = to + line * apart, *b = line + 1 < count ? a + apart : a;
    const fftw_complex *restrict own = (const fftw_complex *)out + 2 * n * pair + 1;
    for (long k = 0; k < m; k++) b[k * step] = own[k][0], a[k * step] = -own[k][1];
  }
}

static void transform_slabs(const double *from) {
  if (dimensions == 2) {
#pragma omp parallel for
    for (long y = 0; y < m; y += 2L * PAIRS_AT_ONCE) transform_lines(from, u, y, m, m, 1);
    return;
  }
#pragma omp parallel for
  for (long z = 0; z < m; z++) {
    for (long y = 0; y < m; y += 2L * PAIRS_AT_ONCE)
      transform_lines(from + z * slab, u + z * slab, y, m, m, 1);
    for (long x = 0; x < m; x += 2L * PAIRS_AT_ONCE) transform_lines(u + z * slab, u + z * slab, x, m, 1, m);
  }
}

static void solve_hybrid(void) {
  double scale = pow((double)(2 * n), 1 - dimensions);
  transform_slabs(load);
#pragma omp parallel for
  for (long first = 0; first < slab; first += COLUMNS_AT_ONCE) {
    long end = first + COLUMNS_AT_ONCE < slab ? first + COLUMNS_AT_ONCE : slab;
    for (long i = first; i < end; i++) u[i] *= scale * pivots[i];
    for (long k = slab; k < total; k += slab)
#pragma omp simd
      for (long i = k + first; i < k + end; i++) u[i] = (scale * u[i] + u[i - slab]) * pivots[i];
    for (long k = total - 2 * slab; k >= 0; k -= slab)
#pragma omp simd
      for (long i = k + first; i < k + end; i++) u[i] += pivots[i] * u[i + slab];
  }
  transform_slabs(u);
}

typedef struct {
  double seconds, first_residual, residual, error;
} Outcome;

static Outcome measure(void (*solve)(void)) {
  double seconds = INFINITY, loads = 0, residuals = 0, errors = 0;
  for (int run = 0; run < RUNS; run++) {
    double began = omp_get_wtime();
    solve();
    seconds = fmin(seconds, omp_get_wtime() - began);
  }

#pragma omp parallel for reduction(+ : loads, residuals, errors)
  for (long i = 0; i < total; i++) {
    double left = load[i] - 2 * dimensions * u[i];
    for (long step = 1; step < total; step *= m) {
      long at = i / step % m;
      left += (at > 0 ? u[i - step] : 0) + (at < m - 1 ? u[i + step] : 0);
    }
    loads += load[i] * load[i], residuals += left * left;
    errors += pow(u[i] - exact(i % m + 1, i / m % m + 1, i / m / m + 1), 2);
  }
  return (Outcome){seconds, (double)(n * n) * sqrt(loads), (double)(n * n) * sqrt(residuals),
                   sqrt(errors / (double)total)};
}

int main(int argc, char **argv) {
  if (argc != 3 || omp_get_max_threads() > MOST_THREADS) return 2;
  dimensions = number(argv[1]) == 3 ? 3 : 2, n = 1L << number(argv[2]), m = n - 1;
  slab = dimensions == 3 ? m * m : m, total = slab * m;
  if (m < 3) return 2;
  set_up();
  make_plans();

  Outcome whole = measure(solve_whole), hybrid = measure(solve_hybrid);
  bool is_hybrid = hybrid.seconds < whole.seconds;
  Outcome best = is_hybrid ? hybrid : whole;
  printf("{\"solve_seconds\": %.6g, \"residuals\": [%.17g, %.17g], \"error\": %.6g, \"form\": \"%s\", "
         "\"other_seconds\": %.6g}\n",
         best.seconds, best.first_residual, best.residual, best.error, is_hybrid ? "hybrid" : "whole",
         (is_hybrid ? whole : hybrid).seconds);
}

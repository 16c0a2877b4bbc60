// The solver a careful programmer writes in an afternoon: one OpenMP loop nest per
// multigrid step, V(2,2) red-black on the problems of examples/poisson2d.exa and poisson3d.exa.
// Usage: plain DIM FINEST   (coarsens to a single unknown)
#include "baseline.h"

#include <math.h>
#include <omp.h>

static int dim;
static double *U[LEVELS], *F[LEVELS], *R[LEVELS];

#define GRID(l)                                                                                              \
  __attribute__((unused)) const long n = 1L << (l), sy = n + 1, sz = dim == 3 ? sy * sy : 0, z0 = dim == 3,  \
                                     z1 = dim == 3 ? n : 1
#define ROWS                                                                                                 \
  _Pragma("omp parallel for collapse(2) if(n > (dim == 3 ? 16 : 64))") for (long z = z0; z < z1;             \
                                                                            z++) for (long y = 1; y < n;     \
                                                                                      y++)
#define AROUND2(u, i) (u[i - 1] + u[i + 1] + u[i - sy] + u[i + sy])
#define AROUND3(u, i) (AROUND2(u, i) + u[i - sz] + u[i + sz])

static void smooth(int l, double w) {
  GRID(l);
  double *restrict u = U[l], *restrict f = F[l], h2 = 1.0 / (n * n);
  for (int c = 0; c < 2; c++) ROWS {
      long row = z * sz + y * sy, first = row + 1 + ((1 + y + z + c) & 1);
      if (dim == 2)
        for (long i = first; i < row + n; i += 2) u[i] += w * (0.25 * (h2 * f[i] + AROUND2(u, i)) - u[i]);
      else
        for (long i = first; i < row + n; i += 2)
          u[i] += w * ((h2 * f[i] + AROUND3(u, i)) * (1.0 / 6) - u[i]);
    }
}

static void residual(int l) {
  GRID(l);
  double *restrict u = U[l], *restrict f = F[l], *restrict r = R[l], s = n * n;
  ROWS {
    long row = z * sz + y * sy;
    if (dim == 2)
      for (long i = row + 1; i < row + n; i++) r[i] = f[i] - s * (4 * u[i] - AROUND2(u, i));
    else
      for (long i = row + 1; i < row + n; i++) r[i] = f[i] - s * (6 * u[i] - AROUND3(u, i));
  }
}

// Of the residual, which it does not store.
static double norm(int l) {
  GRID(l);
  double *restrict u = U[l], *restrict f = F[l], s = n * n, sum = 0;
#pragma omp parallel for collapse(2) reduction(+ : sum) if (n > (dim == 3 ? 16 : 64))
  for (long z = z0; z < z1; z++)
    for (long y = 1; y < n; y++) {
      long row = z * sz + y * sy;
      if (dim == 2) {
#pragma omp simd reduction(+ : sum)
        for (long i = row + 1; i < row + n; i++) sum += pow(f[i] - s * (4 * u[i] - AROUND2(u, i)), 2);
      } else {
#pragma omp simd reduction(+ : sum)
        for (long i = row + 1; i < row + n; i++) sum += pow(f[i] - s * (6 * u[i] - AROUND3(u, i)), 2);
      }
    }
  return sqrt(sum);
}

static inline double weigh(const double *r, long s) {
  return (4 * r[0] + 2 * (r[-1] + r[1] + r[-s] + r[s]) + r[-s - 1] + r[-s + 1] + r[s - 1] + r[s + 1]) / 16;
}

static void coarsen(int l) {
  GRID(l - 1);
  long fy = 2 * n + 1, fz = dim == 3 ? fy * fy : 0;
  double *restrict u = U[l - 1], *restrict f = F[l - 1];
  ROWS for (long x = 1; x < n; x++) {
    const double *r = R[l] + 2 * (z * fz + y * fy + x);
    f[z * sz + y * sy + x] =
        dim == 2 ? weigh(r, fy) : 0.5 * weigh(r, fy) + 0.25 * (weigh(r - fz, fy) + weigh(r + fz, fy));
    u[z * sz + y * sy + x] = 0;
  }
}

static void correct(int l) {
  GRID(l);
  long cy = n / 2 + 1, cz = dim == 3 ? cy * cy : 0;
  ROWS {
    double *restrict u = U[l] + z * sz + y * sy;
    const double *a = U[l - 1] + z / 2 * cz + y / 2 * cy, *b = a + (y & 1) * cy, *c = a + (z & 1) * cz,
                 *d = b + (z & 1) * cz;
    u[1] += 0.125 * (a[1] + b[1] + c[1] + d[1]);
    for (long x = 1; x < n / 2; x++) {
      double here = a[x] + b[x] + c[x] + d[x], next = a[x + 1] + b[x + 1] + c[x + 1] + d[x + 1];
      u[2 * x] += 0.25 * here;
      u[2 * x + 1] += 0.125 * (here + next);
    }
  }
}

static void cycle(int l, double w) {
  if (l == 1) return smooth(1, 1);
  smooth(l, w), smooth(l, w), residual(l), coarsen(l), cycle(l - 1, w), correct(l), smooth(l, w),
      smooth(l, w);
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  dim = number(argv[1]);
  int finest = number(argv[2]), its = 0;
  for (int l = 1; l <= finest; l++) {
    size_t count = pow((1 << l) + 1, dim);
    U[l] = calloc(count, 8), F[l] = calloc(count, 8), R[l] = calloc(count, 8);
  }
  GRID(finest);
  double best = 1e9, norms[MAX_ITERATIONS + 1];
  for (int run = 0; run < RUNS; run++) {
    for (long k = 0; k <= (dim == 3 ? n : 0); k++)
      for (long j = 0; j <= n; j++)
        for (long i = 0; i <= n; i++) {
          double x = (double)i / n, y = (double)j / n, z = (double)k / n;
          int edge = i % n == 0 || j % n == 0 || (dim == 3 && k % n == 0);
          U[finest][k * sz + j * sy + i] = !edge      ? 0
                                           : dim == 2 ? cos(M_PI * x) - sin(2 * M_PI * y)
                                                      : x * x - (y * y + z * z) / 2;
          F[finest][k * sz + j * sy + i] =
              dim == 3 ? 0 : M_PI * M_PI * (cos(M_PI * x) - 4 * sin(2 * M_PI * y));
        }
    double start = omp_get_wtime();
    norms[its = 0] = norm(finest);
    while (norms[its] > 1e-12 * norms[0] && its < MAX_ITERATIONS) {
      cycle(finest, dim == 2 ? 1.15 : 1.25);
      norms[++its] = norm(finest);
    }
    best = fmin(best, omp_get_wtime() - start);
  }
  report(its, norms, best);
}

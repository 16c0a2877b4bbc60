// Seconds for one pass that reads f and updates u over a 2D grid: the least a cycle can cost.
// Usage: stream LEVEL
#include "baseline.h"

#include <math.h>
#include <omp.h>
#include <sys/mman.h>

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  long n = 1L << 2 * number(argv[1]);
  double *u = aligned_alloc(1 << 21, 16 * n + (1 << 21)), *f = u + n + 136, best = 1e9;
  madvise(u, 16 * n, MADV_HUGEPAGE);
  for (long i = 0; i < n; i++) u[i] = f[i] = i;
  for (int run = 0; run < 20; run++) {
    double start = omp_get_wtime();
#pragma omp parallel for simd
    for (long i = 0; i < n; i++) u[i] += 0.5 * f[i];
    best = fmin(best, omp_get_wtime() - start);
  }
  printf("{\"solve_seconds\": %g, \"check\": %g}\n", best, u[7]);
}

// Times the solve of libbench.so as its host sees it.
#include "baseline.h"
#include "bench.h"

#include <math.h>
#include <omp.h>

int main(void) {
  bench_solver *solver;
  if (bench_create(&solver)) return 1;
  double best = INFINITY, norms[MAX_ITERATIONS + 1];
  for (int run = 0; run < RUNS; run++) {
    if (bench_reset(solver)) return 1;
    double start = omp_get_wtime();
    if (bench_solve(solver, NULL)) return 1;
    best = fmin(best, omp_get_wtime() - start);
  }
  size_t count;
  if (bench_get_residuals(solver, norms, MAX_ITERATIONS + 1, &count)) return 1;
  report((int)count - 1, norms, best);
  bench_destroy(solver);
}

// Asks each thread of a team where it may run, since only the OpenMP library knows what it has bound.
#include "compiler/serve/cores.h"

#include <omp.h>
#include <sched.h>

int usable_cores(int threads) {
  cpu_set_t all;
  CPU_ZERO(&all);
  int team = 0;
#pragma omp parallel num_threads(threads ? threads : omp_get_max_threads())
#pragma omp critical
  {
    cpu_set_t own;
    if (sched_getaffinity(0, sizeof own, &own) == 0) CPU_OR(&all, &all, &own);
    team++;
  }

  int cores = CPU_COUNT(&all);
  return cores > 0 && cores < team ? cores : team;
}

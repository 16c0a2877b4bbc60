// What the C baselines share: their arguments and their report.
#pragma once

#include <stdio.h>
#include <stdlib.h>

// The solves of which the fastest counts. The benchmark sets it to what mgforge gets.
#ifndef RUNS
#define RUNS 3
#endif

enum { LEVELS = 16, MAX_ITERATIONS = 200 };

static inline int number(const char *text) { return (int)strtol(text, NULL, 10); }

// With the keys of `mgc run --json`.
static inline void report(int iterations, const double *residuals, double seconds) {
  printf("{\"iterations\": %d, \"solve_seconds\": %g, \"residuals\": [", iterations, seconds);
  for (int i = 0; i <= iterations; i++) printf("%s%.17g", i ? ", " : "", residuals[i]);
  printf("]}\n");
}

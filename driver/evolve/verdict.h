// The field of the finals, and who has won.
#pragma once

#include "driver/evolve/search.h"

enum { MAX_FINALISTS = 28, RACE_ROUNDS = 7 };

typedef struct {
  Candidate candidate; // its iterations are those on the target grid
  double seconds;      // of a solve: measured if `is_timed`, else estimated
  bool is_timed;
  double timings[RACE_ROUNDS]; // ascending
  int timing_count;
  double random_iterations, finer_iterations; // 0 where it was not tried, infinite where it failed
  const char *fault;                          // why it is out, or NULL
} Finalist;

// It must not move: it points into itself.
typedef struct {
  Finalist finalists[MAX_FINALISTS]; // the classical ones first; each kind by its estimate
  int count;
  const Finalist *winner, *baseline; // the same if nothing beats the baseline; NULL if nothing converged
  int cores;                         // on which the race ran, or 0 if there was none
  bool is_final;                     // the finals were held
} Verdict;

// An evolved cycle must be so many times as fast as the baseline, or the difference may be noise.
static const double LEAST_GAIN = 1.01;

// From estimates alone, at once.
void verdict_estimate(const Search *search, Verdict *verdict);
// Of those who are still in, or NULL. Measured times are not compared with estimates.
Finalist *verdict_fastest(Verdict *verdict, bool is_baseline);
void verdict_decide(Verdict *verdict, const Finalist *evolved, const Finalist *baseline);
// Not a number without a baseline.
double verdict_speedup(const Verdict *verdict);

// The finals: which cycle is really the fastest on the target grid, and whether it can be trusted.
#pragma once

#include "driver/evolve/search.h"

enum { MAX_FINALISTS = 16 };

typedef struct {
  Candidate candidate; // its iterations are those on the target grid
  double seconds;      // of a solve: measured if `is_timed`, else estimated
  bool is_timed;
  double random_iterations, finer_iterations; // 0 where it was not tried, infinite where it failed
  const char *fault;                          // why it is out, or NULL
} Finalist;

// It must not move: it points into itself.
typedef struct {
  Finalist finalists[MAX_FINALISTS];
  int count;
  const Finalist *winner, *baseline; // the same if nothing beats the baseline; NULL if nothing converged
  bool is_final;                     // the finals were held
} Verdict;

// From estimates alone, at once.
void verdict_estimate(const Search *search, Verdict *verdict);
void verdict_from_finals(Search *search, Verdict *verdict);
// Not a number without a baseline.
double verdict_speedup(const Verdict *verdict);
// The seconds that the finals should be left.
double finals_duration(const Search *search);

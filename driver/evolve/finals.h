// The finals: which cycle is really the fastest on the target grid, and whether it can be trusted.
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

// From estimates alone, at once.
void verdict_estimate(const Search *search, Verdict *verdict);
void verdict_from_finals(Search *search, Verdict *verdict);
// Not a number without a baseline.
double verdict_speedup(const Verdict *verdict);
// The seconds that the finals should be left.
double finals_duration(const Search *search);

// ---- For its parts

// Of those who are still in, or NULL. Measured times are not compared with estimates.
Finalist *verdict_fastest(Verdict *verdict, bool is_baseline);
// Removes the finalists that it does not need. Only the first trial may run on to `last_deadline`.
void hold_trials(Search *search, Verdict *verdict, double deadline, double last_deadline);
// `pair` gets the fastest evolved cycle and the fastest classical one.
void hold_race(Search *search, Verdict *verdict, double deadline, Finalist *pair[2]);

// The field of the finals, and who has won.
#pragma once

#include "driver/evolve/search.h"

enum { MAX_FINALISTS = 32, RACE_ROUNDS = 7 };

typedef struct {
  Candidate candidate; // its iterations are those on the target grid
  double seconds;      // of a solve: measured if `is_timed`, else estimated
  bool is_timed;
  double timings[RACE_ROUNDS]; // ascending, and without the first touch of memory
  double touched_bytes;
  int timing_count;
  double random_iterations, finer_iterations; // 0 where it was not tried, infinite where it failed
  Survey survey;                              // of a whole solver, on the target grid
  const char *fault;                          // why it is out, or NULL
} Finalist;

// It must not move: it points into itself.
typedef struct {
  Finalist finalists[MAX_FINALISTS]; // the classical ones first; of each, the best in each precision lead
  int count;
  const Finalist *winner, *baseline; // the same if nothing beats the baseline; NULL if nothing converged
  int cores;                         // on which the race ran, or 0 if there was none
  bool is_final;                     // the finals were held
} Verdict;

// An evolved cycle must be so many times as fast as the baseline, or the difference may be noise.
static const double LEAST_GAIN = 1.01;

static inline bool finalist_is_surveyed(const Finalist *finalist) {
  return finalist->survey.on[DATA_OWN].count > 0;
}
// What turns the times of its survey into measured ones, or 1 unless `other` has been timed too.
double finalist_time_scale(const Search *search, const Finalist *finalist, const Finalist *other);
// Its least speed on those data, as a share of the baseline's. Infinite if there is nothing to compare.
double finalist_lasting_speed(const Search *search, const Finalist *finalist, const Finalist *baseline,
                              DataKind data);

// From estimates alone, at once.
void verdict_estimate(const Search *search, Verdict *verdict);
// Of those who are still in, or NULL. Measured times are not compared with estimates.
Finalist *verdict_fastest(Verdict *verdict, bool is_baseline);
void verdict_decide(Verdict *verdict, const Finalist *evolved, const Finalist *baseline);
// Not a number without a baseline.
double verdict_speedup(const Verdict *verdict);

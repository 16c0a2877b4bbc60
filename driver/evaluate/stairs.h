// How a solve's residual falls with time. A solver can only stop after an iteration, so that is a staircase:
//
//   seconds  |           ____
//            |      ____|
//            |_____|
//            +-----------------  tolerance, ever tighter
#pragma once

#include <stdbool.h>

// A winner must last on all of these.
typedef enum { DATA_OWN, DATA_SMOOTH_SOURCE, DATA_ROUGH_SOURCE, DATA_NEAR_GUESS, DATA_KINDS } DataKind;

// On its own data, it must do so at every tolerance between these.
static const double LOOSEST_TOLERANCE = 1e-4, TIGHTEST_TOLERANCE = 1e-12;
// The share of its baseline's speed that it must keep.
static const double LEAST_LASTING_SPEED = 0.9;

enum { MAX_STAIRS = 32 };

typedef struct {
  float seconds, reduction;
} Stair;

// A long solve has a stair for only some of its iterations. Without any, it was not run.
typedef struct {
  int count, iterations;
  bool has_converged; // which it may do at the limit of rounding, short of its tolerance
  Stair stairs[MAX_STAIRS];
} Staircase;

typedef struct {
  Staircase on[DATA_KINDS];
} Survey;

// What whole solvers are held against on one grid.
typedef struct {
  // Full multigrid comes closer on a finer grid. This is how much closer on the target, or 0 if unknown.
  double lift_gains[DATA_KINDS];
  double goals[DATA_KINDS]; // the tightest tolerances that rounding allows; 0 if unknown
  Survey survey;            // of the baseline
} Reference;

// How far a survey goes, for a problem with that tolerance.
static inline double survey_tolerance(DataKind data, double tolerance) {
  return data == DATA_OWN && tolerance > TIGHTEST_TOLERANCE ? TIGHTEST_TOLERANCE : tolerance;
}

// Infinite if it never gets there.
double staircase_seconds(const Staircase *staircase, double tolerance);
// The tolerance itself, or one that is safely above the point where the solve has stalled.
double staircase_goal(const Staircase *staircase, double tolerance);

// The greatest ratio of a solver's time to its baseline's, on one kind of data; 0 if there is nothing to
// compare. An estimate is from a working grid.
double survey_slowdown(const Survey *survey, const Survey *baseline, DataKind data, double goal,
                       bool is_estimate);

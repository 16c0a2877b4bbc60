// Reads times off staircases, and finds where one solver is furthest behind another.
#include "driver/evaluate/stairs.h"

#include <math.h>

// This far above its least residual, a solve has not yet felt rounding.
static const double STALLING_MARGIN = 10;
// A working grid misjudges a residual by about this factor. A near miss must stay a miss.
static const double CAUTION = 1.12, NEAR_MISS_REBATE = 0.25;

// Returns the count if there is none.
static int first_stair_within(const Staircase *staircase, double tolerance) {
  int at = 0;
  while (at < staircase->count && !(staircase->stairs[at].reduction <= (float)tolerance)) at++;
  return at;
}

double staircase_seconds(const Staircase *staircase, double tolerance) {
  int at = first_stair_within(staircase, tolerance);
  if (at < staircase->count) return staircase->stairs[at].seconds;
  return at && staircase->has_converged ? staircase->stairs[at - 1].seconds : INFINITY;
}

double staircase_goal(const Staircase *staircase, double tolerance) {
  double least = 1;
  for (int at = 0; at < staircase->count; at++) least = fmin(least, staircase->stairs[at].reduction);
  if (staircase->has_converged) return least <= tolerance ? tolerance : STALLING_MARGIN * least;

  // A Krylov method's own figure for the residual can be far below the true one, which it ends with.
  return STALLING_MARGIN * (staircase->count ? staircase->stairs[staircase->count - 1].reduction : 1);
}

// A stair costs less if the one before it nearly did, by up to `rebate` of its height. That gives a search a
// slope.
static double sloping_seconds(const Staircase *staircase, double tolerance, double rebate) {
  int at = first_stair_within(staircase, tolerance);
  if (at == 0 || at == staircase->count) return staircase_seconds(staircase, tolerance);

  Stair before = staircase->stairs[at - 1], after = staircase->stairs[at];
  double spare = log(tolerance / after.reduction) / log((double)before.reduction / after.reduction);
  return after.seconds - rebate * (spare > 0 ? spare : 0) * (after.seconds - before.seconds);
}

double survey_slowdown(const Survey *survey, const Survey *baseline, DataKind data, double goal,
                       bool is_estimate) {
  const Staircase *ours = &survey->on[data], *theirs = &baseline->on[data];
  if (!(goal < 1) || !isfinite(staircase_seconds(theirs, goal))) return 0;

  // Where the goal falls between two stairs is chance, and differs from grid to grid.
  double worst = is_estimate ? sloping_seconds(ours, goal, 1) / sloping_seconds(theirs, goal, 1)
                             : staircase_seconds(ours, goal) / staircase_seconds(theirs, goal);

  // The baseline is at its best with a tolerance that it only just meets.
  for (int at = 0; data == DATA_OWN && at < theirs->count; at++) {
    double tolerance = theirs->stairs[at].reduction;
    if (tolerance <= goal || tolerance > LOOSEST_TOLERANCE) continue;
    double seconds = is_estimate ? sloping_seconds(ours, tolerance / CAUTION, NEAR_MISS_REBATE)
                                 : staircase_seconds(ours, tolerance);
    worst = fmax(worst, seconds / staircase_seconds(theirs, tolerance));
  }
  return worst;
}

// Fills the field from the proven cycles, and compares its fastest of either kind.
#include "driver/evolve/verdict.h"

// No estimate is so wrong that a cycle this much slower than the baseline could win.
static const double ENTRY_RATIO = 1.3;
enum { FINALISTS_OF_A_FAMILY = 2 };

// Near copies of one solver would fill the field, and leave the race no say.
static bool adds_variety(const Candidates *proven, int place) {
  const Candidate *candidate = &proven->items[place];
  return !candidate->cycle.has_method || candidate_is_baseline(candidate) ||
         candidates_count_family(proven, place) < FINALISTS_OF_A_FAMILY;
}

static bool leads_its_precision(const Candidates *proven, int place) {
  const Candidate *candidate = &proven->items[place];
  for (int i = 0; i < place; i++)
    if (candidate_is_baseline(&proven->items[i]) == candidate_is_baseline(candidate) &&
        proven->items[i].cycle.method.precision == candidate->cycle.method.precision)
      return false;
  return true;
}

static void enter(const Search *search, Verdict *verdict, bool is_baseline, int count) {
  const Candidates *proven = &search->state.proven;
  const Candidate *baseline = search_best_proven(search, true);
  double bar = baseline ? ENTRY_RATIO * fitness_whole_time(baseline->fitness) : INFINITY;
  for (int wants_leaders = 1; wants_leaders >= 0; wants_leaders--)
    for (int i = 0; i < proven->count && count > 0 && fitness_whole_time(proven->items[i].fitness) <= bar;
         i++) {
      const Candidate *candidate = &proven->items[i];
      if (candidate_is_baseline(candidate) != is_baseline || leads_its_precision(proven, i) != wants_leaders)
        continue;
      if (!wants_leaders && !adds_variety(proven, i)) continue;
      verdict->finalists[verdict->count++] =
          (Finalist){.candidate = *candidate, .seconds = fitness_expected_seconds(candidate->fitness)};
      count--;
    }
}

Finalist *verdict_fastest(Verdict *verdict, bool is_baseline) {
  Finalist *best = NULL;
  for (Finalist *finalist = verdict->finalists; finalist < verdict->finalists + verdict->count; finalist++) {
    if (finalist->fault || candidate_is_baseline(&finalist->candidate) != is_baseline) continue;
    bool is_faster = !best || (finalist->is_timed == best->is_timed ? finalist->seconds < best->seconds
                                                                    : finalist->is_timed);
    if (is_faster) best = finalist;
  }
  return best;
}

void verdict_decide(Verdict *verdict, const Finalist *evolved, const Finalist *baseline) {
  bool wins = evolved && (!baseline || LEAST_GAIN * evolved->seconds < baseline->seconds);
  verdict->baseline = baseline;
  verdict->winner = wins ? evolved : baseline;
}

void verdict_estimate(const Search *search, Verdict *verdict) {
  *verdict = (Verdict){0};
  enter(search, verdict, true, search->policy->classical_finalists);
  enter(search, verdict, false, search->policy->evolved_finalists);
  verdict_decide(verdict, verdict_fastest(verdict, false), verdict_fastest(verdict, true));
}

double verdict_speedup(const Verdict *verdict) {
  return verdict->baseline ? verdict->baseline->seconds / verdict->winner->seconds : NAN;
}

double finalist_time_scale(const Search *search, const Finalist *finalist, const Finalist *other) {
  double priced = staircase_seconds(&finalist->survey.on[DATA_OWN], search->state.calibration.tolerance);
  return finalist->is_timed && other->is_timed && isfinite(priced) ? finalist->seconds / priced : 1;
}

double finalist_lasting_speed(const Search *search, const Finalist *finalist, const Finalist *baseline,
                              DataKind data) {
  double goal = search->references[MAX_WORKING_GRIDS].goals[data];
  double slowdown = survey_slowdown(&finalist->survey, &baseline->survey, data, goal, false);
  return finalist_time_scale(search, baseline, finalist) /
         (slowdown * finalist_time_scale(search, finalist, baseline));
}

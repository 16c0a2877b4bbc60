// Fills the field from the proven cycles, and compares its fastest of either kind.
#include "driver/evolve/verdict.h"

// No estimate is so wrong that a cycle this much slower than the baseline could win.
static const double ENTRY_RATIO = 1.3;

static void enter(const Search *search, Verdict *verdict, bool is_baseline, int count) {
  const Candidates *proven = &search->state.proven;
  const Candidate *baseline = search_best_proven(search, true);
  double bar = baseline ? ENTRY_RATIO * fitness_whole_time(baseline->fitness) : INFINITY;
  for (int i = 0; i < proven->count && count > 0; i++) {
    if (candidate_is_baseline(&proven->items[i]) != is_baseline) continue;
    if (fitness_whole_time(proven->items[i].fitness) > bar) return;
    verdict->finalists[verdict->count++] =
        (Finalist){.candidate = proven->items[i], .seconds = fitness_whole_time(proven->items[i].fitness)};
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

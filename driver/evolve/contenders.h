// What the two halves of finding the baseline share.
#pragma once

#include "driver/evolve/search.h"

// Of --time, by which there must be some baseline.
static const double LAST_RESORT_SHARE = 0.9;

// Between the time with fractions, which carries over to other grids, and that with whole iterations.
static inline double classical_merit(const Candidate *candidate) {
  return 2 * fitness_time(candidate->fitness) + fitness_whole_time(candidate->fitness);
}

static inline TaskKind tuning_task(const Cycle *cycle) {
  return cycle_is_classical(cycle) && step_has_weight(cycle->steps[0]) ? TASK_TUNE : TASK_EVALUATE;
}

// With --cost model no phase may be shortened by the clock.
static inline double soft_deadline(const Search *search, double share) {
  return search_deadline(search, search->state.settings.cost == COST_MODEL ? LAST_RESORT_SHARE : share);
}

// Runs the best of the tuned classical cycles on the target grid. Returns false if that was cut short.
bool prove_contenders(Search *search);

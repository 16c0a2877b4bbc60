// While a search runs, its most promising cycles are run on the target grid. Only those are ever reported
// as results, and they teach the search how iterations on the working grid carry over.
#include "driver/evolve/proof.h"

// How much the latest run counts in `shift`.
static const double SHIFT_GAIN = 0.25;
// A cycle is not tried if it promises this much more time than the best one proven.
static const double HOPELESS_RATIO = 1.12;

static const Candidate *most_promising_untried(const Search *search) {
  const SearchState *state = &search->state;
  const Candidate *best = NULL;
  double best_promise = INFINITY;
  for (int i = 0; i < state->population.count; i++) {
    const Candidate *candidate = &state->population.items[i];
    double promise = search_promise(search, candidate->fitness);
    if (promise < best_promise && !table_find(&state->tried, cycle_hash(&candidate->cycle)))
      best = candidate, best_promise = promise;
  }
  return best_promise < HOPELESS_RATIO * search_least_promise(search) ? best : NULL;
}

void add_proofs(Search *search, Batch *batch, int count, bool needs_credit) {
  SearchState *state = &search->state;
  LevelSpan target = search->problem->target;
  // Credit is saved up for two at a time, or one long solve would keep the other ranks waiting.
  const Candidate *baseline = search_best_proven(search, true);
  double cost = search->policy->proof_solves * problem_size(search->problem, target.finest) *
                (baseline ? baseline->fitness.iterations : 0);
  if (needs_credit && state->credit < 2 * cost) return;
  for (const Candidate *candidate; count-- > 0 && (candidate = most_promising_untried(search));) {
    if (needs_credit && state->credit < cost) return;
    state->credit -= cost;
    table_add(&state->tried, (TableEntry){cycle_hash(&candidate->cycle), candidate->fitness.iterations, 0});
    Task *task = batch_add(search, batch, TASK_EVALUATE, candidate, target);
    task->trial.is_proof = true;
    task->trial.limit = search_limit(search, candidate->fitness.iterations,
                                     target.finest - search->working_grids[search->grid_index].finest);
    if (candidate->cycle.has_method && baseline)
      task->trial.bar = task->trial.lasting_bar = fitness_whole_time(state->proven.items->fitness);
    // There is no use in running for much longer than the baseline.
    double useful =
        baseline ? 2 * fitness_whole_time(baseline->fitness) / candidate->fitness.seconds + 1 : INFINITY;
    if (!search->policy->has_short_solves && useful < task->trial.limit) task->trial.limit = (int)useful;
  }
}

void take_proof(Search *search, const Task *task) {
  SearchState *state = &search->state;
  search_add_proven(search, &task->candidate);
  double shift = task->candidate.fitness.iterations -
                 table_find(&state->tried, cycle_hash(&task->candidate.cycle))->first;
  if (isfinite(shift)) state->shift += SHIFT_GAIN * (shift - state->shift);
}

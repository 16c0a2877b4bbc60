// Finds what there is to beat. Classical cycles, or the solvers that options can make, are tuned on the first
// working grid, and the best are varied until no neighbour is new. The problem's own solver competes too.
#include "driver/evolve/baseline.h"

#include "driver/evolve/classical.h"
#include "driver/evolve/contenders.h"
#include "driver/evolve/grids.h"
#include "driver/evolve/references.h"

// No best cycle was seen beyond these, nor a weight that took more solves to settle.
enum { CLIMBERS = 5, ROUNDS = 8, TUNING_SOLVES = 14 };

// Of --time, by which the tuning must end.
static const double TUNING_SHARE = 0.2;
// Such steps soon span the range of weights.
static const double FIRST_TUNING_STEP = 0.2;
// Above this time to solution, over the best, no pipeline is timed.
static const double TIMING_BAR = 1.5;
// A compiler may be lost by chance, but hardly three times.
enum { CALIBRATION_ATTEMPTS = 3 };

static bool calibrate(Search *search, Text *error) {
  Candidate plain = {.cycle = search_plain_cycle(search)};
  Batch batch = {0};
  for (int attempt = 0;
       attempt < CALIBRATION_ATTEMPTS && (!attempt || batch.items->receipt.status == TASK_FAILED);
       attempt++) {
    batch.count = 0;
    batch_add(search, &batch, TASK_CALIBRATE, &plain, search->problem->target);
    batch_run(search, &batch, search_deadline(search, 1));
  }
  if (batch.items->receipt.status == TASK_FAILED)
    text_printf(error, "the problem does not run: %s", batch.items->receipt.message);
  bool ok = batch.items->receipt.status == TASK_DONE;
  search->state.calibration = batch.items->standards.calibration;
  batch_free(&batch);
  return ok;
}

// ---- On the first working grid

// Empties `candidates`.
static void add_tuning(Search *search, Batch *batch, PairTable *seen, Candidates *candidates) {
  for (const Candidate *candidate = candidates->items; candidate < candidates->items + candidates->count;
       candidate++) {
    uint64_t structure = cycle_structure_hash(&candidate->cycle);
    if (table_find(seen, structure)) continue;
    table_add(seen, (TableEntry){.key = structure});

    Task *task =
        batch_add(search, batch, tuning_task(&candidate->cycle), candidate, search->working_grids[0]);
    task->effort.budget = TUNING_SOLVES;
    task->effort.step = FIRST_TUNING_STEP;
    if (!search->state.classical.count) continue;
    Fitness best = search->state.classical.items->fitness;
    task->trial.limit = search_limit(search, best.iterations, 0);
    task->trial.bar = TIMING_BAR * fitness_time(best);
  }
  candidates_free(candidates);
}

static bool run_tuning(Search *search, Batch *batch, double deadline) {
  Candidates *tuned = &search->state.classical;
  bool is_complete = batch_run(search, batch, deadline);
  for (int i = 0; i < batch->count; i++)
    if (isfinite(fitness_time(batch->items[i].candidate.fitness)) &&
        !candidates_have_twin(tuned, tuned->count, &batch->items[i].candidate))
      candidates_add(tuned, &batch->items[i].candidate);
  candidates_sort(tuned, classical_merit);
  batch->count = 0;
  return is_complete;
}

static bool tune_classical(Search *search) {
  const Candidates *tuned = &search->state.classical;
  Batch batch = {0};
  PairTable seen = {0};
  Candidates fresh = {0};
  classical_pioneers(search, &fresh);
  add_tuning(search, &batch, &seen, &fresh);
  bool is_complete = run_tuning(search, &batch, search_deadline(search, LAST_RESORT_SHARE));

  classical_starting_points(search, &fresh);
  add_tuning(search, &batch, &seen, &fresh);
  for (int round = 0; round < ROUNDS && is_complete && batch.count; round++) {
    is_complete = run_tuning(search, &batch, soft_deadline(search, TUNING_SHARE));
    for (int i = 0; i < CLIMBERS && i < tuned->count; i++)
      classical_neighbours(search, &tuned->items[i], &fresh);
    add_tuning(search, &batch, &seen, &fresh);
  }
  batch_free(&batch);
  table_free(&seen);
  return is_complete;
}

bool find_baseline(Search *search, Text *error) {
  if (!calibrate(search, error) || !choose_hardest_piece(search) || !measure_lift_gains(search)) return false;
  bool is_complete = tune_classical(search);
  is_complete = prove_contenders(search) && is_complete;
  bool may_shorten = search->state.settings.cost == COST_MEASURED && search_best_proven(search, true);
  search->state.has_baseline = is_complete || (may_shorten && !pool_is_interrupted());
  return search->state.has_baseline;
}

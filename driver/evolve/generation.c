// One generation: breed, wait for results, select.
//
// Waiting for all results would leave most ranks idle beside the slowest task. So several broods may be out
// at once, and a generation takes in results of the earlier ones too. With measured costs it takes whichever
// have come. With the cost model it takes those of a fixed age, in their order, so that no clock and no
// number of ranks has a say.
#include "driver/evolve/generation.h"

#include "driver/evolve/brood.h"
#include "driver/evolve/population.h"
#include "driver/evolve/proof.h"

#include <stdlib.h>
#include <string.h>

// Of the work on the working grid, this much again may go into runs on the target grid.
static const double PROOF_SHARE = 0.25;
static const double COMPILE_WORK = 5e5; // as unknowns times iterations
// With the cost model, polishing and runs on the target grid may stay out so many times as long as other
// tasks.
enum { LONG_TASK_LEAVE = 16 };
// The cache starts afresh at this size, which keeps checkpoints small. Few children are as old as that.
enum { MOST_CACHED = 1 << 17 };

// ---- Sending out

static void send_out(Search *search, const Task *bred) {
  Errands *errands = &search->errands;
  if (errands->count == errands->capacity) {
    errands->capacity = 2 * (errands->count + 1);
    errands->items = checked_realloc(errands->items, sizeof *errands->items * (size_t)errands->capacity);
  }

  Task *task = memcpy(checked_realloc(NULL, sizeof *task), bred, task_bytes(bred));
  int leave =
      (search->broods - 1) * (task->kind == TASK_POLISH || task->trial.is_proof ? LONG_TASK_LEAVE : 1);
  int generation = search->state.log_count;
  errands->items[errands->count++] =
      (Errand){task, cycle_hash(&task->candidate.cycle), generation, generation + leave};
  pool_submit(search->pool, task);
}

// ---- Taking in

static void take_result(Search *search, const Errand *errand) {
  SearchState *state = &search->state;
  const Task *task = errand->task;
  search_account(search, task);
  if (task->receipt.status == TASK_OPEN) return;
  search_trace(search, errand->generation,
               task->trial.is_proof        ? "proof"
               : task->kind == TASK_POLISH ? "polish"
                                           : "child",
               task->receipt.seconds);
  if (task->trial.is_proof) {
    take_proof(search, task);
    return;
  }

  Fitness fitness = task->candidate.fitness;
  state->totals.evaluations++;
  state->credit += PROOF_SHARE * (task->receipt.work + COMPILE_WORK);
  if (state->fitness.count >= MOST_CACHED) table_free(&state->fitness);
  table_add(&state->fitness,
            (TableEntry){cycle_hash(&task->candidate.cycle), fitness.iterations, fitness.seconds});
  candidates_add(&state->population, &task->candidate);
}

static bool goes_by_age(const Search *search) { return search->state.settings.cost == COST_MODEL; }

static bool is_due(const Search *search, const Errand *errand) {
  return goes_by_age(search) ? errand->due <= search->state.log_count
                             : errand->task->receipt.status != TASK_OPEN;
}

static bool wait_for_some(Search *search, double deadline) {
  const Errands *errands = &search->errands;
  if (!goes_by_age(search))
    return search_wait(search, (search->broods - 1) * search->state.settings.offspring, NULL, deadline);
  for (int i = 0; i < errands->count; i++)
    if (is_due(search, &errands->items[i]) && !search_wait(search, 0, errands->items[i].task, deadline))
      return false;
  return true;
}

static bool collect(Search *search, bool wants_all, double deadline) {
  Errands *errands = &search->errands;
  bool is_complete = wants_all ? search_wait(search, 0, NULL, deadline) : wait_for_some(search, deadline);
  int kept = 0;
  for (int i = 0; i < errands->count; i++) {
    Errand errand = errands->items[i];
    if (is_complete && !wants_all && !is_due(search, &errand)) {
      errands->items[kept++] = errand;
      continue;
    }
    take_result(search, &errand);
    free(errand.task);
  }
  errands->count = kept;
  return is_complete;
}

// ---- The whole

bool next_generation(Search *search, double deadline) {
  Brood brood = {0};
  breed(search, &brood);
  for (int i = 0; i < brood.batch.count; i++) send_out(search, &brood.batch.items[i]);
  batch_free(&brood.batch);

  bool is_complete = collect(search, !search->state.log_count, deadline);
  for (int i = 0; i < brood.recalled.count; i++)
    candidates_add(&search->state.population, &brood.recalled.items[i]);
  candidates_free(&brood.recalled);
  population_select(search);
  return is_complete;
}

bool finish_broods(Search *search, double deadline) {
  bool has_any = search->errands.count > 0, is_complete = collect(search, true, deadline);
  if (has_any) population_select(search);
  free(search->errands.items);
  search->errands = (Errands){0};
  return is_complete;
}

bool move_to_next_grid(Search *search, double deadline) {
  SearchState *state = &search->state;
  if (!finish_broods(search, deadline)) return false;

  Batch batch = {0};
  for (int i = 0; i < state->population.count; i++) {
    const Candidate *candidate = &state->population.items[i];
    Task *task =
        batch_add(search, &batch, TASK_EVALUATE, candidate, search->working_grids[search->grid_index + 1]);
    task->candidate.polishes = candidate->polishes > 0;
    task->trial.limit =
        search_limit(search, fmin(candidate->fitness.iterations, 2 * population_best(search).iterations), 1);
  }
  bool is_complete = batch_run(search, &batch, deadline);
  if (is_complete) {
    search->grid_index++;
    state->shift = 0;
    state->totals.evaluations += batch.count;
    table_free(&state->fitness);
    for (int i = 0; i < batch.count; i++) state->population.items[i] = batch.items[i].candidate;
  }
  batch_free(&batch);
  return is_complete;
}

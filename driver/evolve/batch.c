// What the phases of a search share: batches of tasks, limits, and the list of cycles proven on the target
// grid.
#include "driver/evolve/search.h"

#include "runtime/support/clock.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_PROVEN = 48 };

// Only a grid with more levels than the cycles have holds errors that are smooth on all of theirs.
static bool guards_smooth_error(const Search *search) {
  const Settings *settings = &search->state.settings;
  return settings->preset == PRESET_QUICK && problem_is_stationary(search->problem) &&
         grid_levels(search->problem->target) > settings->depth;
}

Task *batch_add(Search *search, Batch *batch, TaskKind kind, const Candidate *candidate, LevelSpan grid) {
  if (batch->count == batch->capacity) {
    batch->capacity = batch->capacity ? 2 * batch->capacity : 16;
    batch->items = checked_realloc(batch->items, sizeof *batch->items * (size_t)batch->capacity);
  }
  const TableEntry *price = table_find(&search->state.prices, cycle_structure_hash(&candidate->cycle));
  Task *task = &batch->items[batch->count++];
  memset(task, 0, offsetof(Task, candidate.cycle));
  task->kind = kind;
  task->grid = grid;
  task->guards_smooth_error = guards_smooth_error(search);
  task->bar = INFINITY;
  task->calibration = search->state.calibration;
  task->plain_smoother = search->grammar.smoothers[0];
  task->is_priced = price != NULL;
  task->candidate.fitness = (Fitness){INFINITY, price ? price->first : INFINITY};
  task->candidate.polishes = candidate->polishes;
  cycle_copy(&task->candidate.cycle, &candidate->cycle);
  return task;
}

static void log_failure(Search *search, const Task *task) {
  Text line = {0};
  text_printf(&line, "%.*s; lost the cycle ", (int)strcspn(task->message, "\n"), task->message);
  cycle_print(&task->candidate.cycle, &line);
  progress_warn(&search->progress, line.data);
  text_printf(&search->failures, "generation %d: %s\n", search->state.log_count, line.data);
  search->state.totals.failures++;
  text_free(&line);
}

bool batch_run(Search *search, Batch *batch, double deadline) {
  SearchState *state = &search->state;
  double start = clock_seconds();
  bool is_complete = pool_run(search->pool, batch->items, batch->count, deadline);
  search->waited_seconds += clock_seconds() - start;
  for (int i = 0; i < batch->count; i++) {
    const Task *task = &batch->items[i];
    if (task->status == TASK_FAILED) log_failure(search, task);
    if (task->status != TASK_DONE || task->kind == TASK_CALIBRATE) continue;
    if (task->kind == TASK_POLISH) state->totals.polish_solves += task->solves;
    if (task->is_priced)
      table_add(&state->prices, (TableEntry){cycle_structure_hash(&task->candidate.cycle),
                                             task->candidate.fitness.seconds, 0});
  }
  return is_complete;
}

void batch_free(Batch *batch) {
  free(batch->items);
  *batch = (Batch){0};
}

double search_deadline(const Search *search, double share) {
  return search->start_time + share * search->time_limit;
}

// A Krylov method on a hard problem may need several times the iterations on each finer level.
int search_limit(const Search *search, double iterations, int levels) {
  double limit =
      problem_is_stationary(search->problem) ? 3 * iterations + 3 : 3 * (iterations + 1) * pow(3, levels);
  return limit < 1e6 ? (int)limit : 0;
}

// Among equal times, the cycle with more to spare in its last iteration comes first.
static double proven_order(const Candidate *candidate) {
  return fitness_whole_time(candidate->fitness) + 0.02 * fitness_time(candidate->fitness);
}

void search_add_proven(Search *search, const Candidate *result) {
  Candidates *proven = &search->state.proven;
  if (!isfinite(fitness_time(result->fitness))) return;
  candidates_add(proven, result);
  candidates_sort(proven, proven_order);
  PairTable structures = {0};
  int kept = 0, evolved = 0;
  for (int i = 0; i < proven->count; i++) {
    const Candidate *candidate = &proven->items[i];
    uint64_t structure = cycle_structure_hash(&candidate->cycle);
    if (table_find(&structures, structure) || candidates_have_twin(proven, kept, candidate) ||
        (!candidate_is_baseline(candidate) && ++evolved > MAX_PROVEN))
      continue;
    table_add(&structures, (TableEntry){.key = structure});
    memmove(&proven->items[kept++], candidate, sizeof *candidate);
  }
  proven->count = kept;
  table_free(&structures);
}

const Candidate *search_best_proven(const Search *search, bool is_baseline) {
  const Candidates *proven = &search->state.proven;
  for (int i = 0; i < proven->count; i++)
    if (candidate_is_baseline(&proven->items[i]) == is_baseline) return &proven->items[i];
  return NULL;
}

double search_speedup(const Search *search) {
  const Candidate *baseline = search_best_proven(search, true), *evolved = search_best_proven(search, false);
  return baseline && evolved
             ? fmax(fitness_whole_time(baseline->fitness) / fitness_whole_time(evolved->fitness), 1)
             : 1;
}

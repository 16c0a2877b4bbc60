// The course of a search. A checkpoint is written between generations and never after part of one. So a
// resumed search goes the way that an unbroken one would have gone, unless broods were still out.
#include "driver/cli/course.h"

#include "driver/evolve/baseline.h"
#include "driver/evolve/finals.h"
#include "driver/evolve/generation.h"
#include "driver/evolve/grids.h"
#include "driver/evolve/population.h"
#include "driver/evolve/references.h"
#include "driver/store/checkpoint.h"
#include "driver/store/results.h"
#include "runtime/support/clock.h"

#include <stdio.h>
#include <stdlib.h>

// Writing results takes a tenth of a second, in which all ranks wait.
static const double SECONDS_BETWEEN_RESULTS = 10;
// Where generations overlap, checkpoints are so many times further apart than one takes to write.
static const double CHECKPOINT_SPACING = 50;
// So many tasks for each rank are out or queued, which bridges the time that rank 0 takes to breed.
static const double TASKS_PER_RANK = 1.5;

// ---- Time

static double evolution_deadline(const Search *search) {
  return isfinite(search->time_limit) ? search_deadline(search, 1) - finals_duration(search) : INFINITY;
}

// Of the generations or evaluations, whichever end sooner.
static double share_of_work(const Search *search) {
  const SearchState *state = &search->state;
  double share =
      state->settings.generations == NOT_GIVEN ? 0 : state->log_count / (state->settings.generations + 1.0);
  return search->evaluation_limit == NOT_GIVEN
             ? share
             : fmax(share, (double)state->totals.evaluations / (double)search->evaluation_limit);
}

static void update_totals(Search *search) {
  search->state.totals.seconds = search->earlier_seconds + clock_seconds() - search->start_time;
}

// ---- Progress and files

static void show_progress(void *context) {
  Search *search = context;
  if (!progress_is_due(&search->progress)) return;
  const SearchState *state = &search->state;
  progress_show(&search->progress,
                (ProgressReport){.share_of_work = share_of_work(search),
                                 .seconds_left = search_deadline(search, 1) - clock_seconds(),
                                 .generation = state->log_count - 1,
                                 .evaluations = state->totals.evaluations,
                                 .speedup = search_speedup(search)});
}

static bool write_estimate(Search *search, Text *error) {
  Verdict *verdict = checked_realloc(NULL, sizeof *verdict);
  verdict_estimate(search, verdict);
  bool ok = !verdict->winner || results_write(search, verdict, error);
  free(verdict);
  return ok;
}

static bool save(Search *search, Text *error) {
  update_totals(search);
  return checkpoint_write(search->folder, &search->state, error) && results_write_logs(search, error);
}

static void log_generation(Search *search) {
  SearchState *state = &search->state;
  update_totals(search);
  search_state_log(state, (Milestone){state->log_count, search->working_grids[search->grid_index].finest,
                                      state->totals.seconds, (double)state->totals.evaluations,
                                      (double)state->totals.failures, population_best(search),
                                      search_speedup(search)});
}

// ---- Phases

static bool step(Search *search) {
  const SearchState *state = &search->state;
  double deadline = evolution_deadline(search);
  if (!state->log_count) return next_generation(search, deadline);
  return (!next_grid_is_due(search, deadline) || move_to_next_grid(search, deadline)) &&
         next_generation(search, deadline);
}

typedef struct {
  double checkpoint, results;
} DueTimes;

// Results are written now and then, so that even SIGKILL leaves some.
static bool save_what_is_due(Search *search, DueTimes *due, Text *error) {
  double start = clock_seconds();
  if (search->broods > 1 && start < due->checkpoint) return true;
  if (!save(search, error)) return false;
  due->checkpoint = start + CHECKPOINT_SPACING * (clock_seconds() - start);

  if (start < due->results) return true;
  due->results = start + SECONDS_BETWEEN_RESULTS;
  return write_estimate(search, error);
}

static bool evolve(Search *search, Text *error) {
  Totals *totals = &search->state.totals;
  DueTimes due = {.results = clock_seconds() + SECONDS_BETWEEN_RESULTS};
  bool ok = true, is_whole = true;
  progress_begin(&search->progress, "evolving", share_of_work(search));
  while (ok && is_whole && share_of_work(search) < 1) {
    double start = clock_seconds(), waited = search->waited_seconds,
           dispatched = search->pool->dispatch_seconds;
    int generation = search->state.log_count;
    is_whole = step(search);
    double bred = clock_seconds();
    if (is_whole) log_generation(search);
    ok = !is_whole || save_what_is_due(search, &due, error);

    double breeding = bred - start - (search->waited_seconds - waited), saving = clock_seconds() - bred;
    dispatched = search->pool->dispatch_seconds - dispatched;
    totals->rank0_seconds += breeding + dispatched + saving;
    search_trace(search, generation, "breeding", breeding);
    search_trace(search, generation, "messages", dispatched);
    search_trace(search, generation, "saving", saving);
  }

  finish_broods(search, ok ? evolution_deadline(search) : 0);
  return ok && (search->broods == 1 || !search->state.log_count || save(search, error));
}

static bool conclude(Search *search, Text *error) {
  Verdict *verdict = checked_realloc(NULL, sizeof *verdict);
  verdict_estimate(search, verdict);
  if (search->state.has_baseline && !pool_is_interrupted()) {
    progress_begin(&search->progress, "finals", 1);
    verdict_from_finals(search, verdict);
  }
  progress_end(&search->progress);
  update_totals(search);
  bool has_failed = !verdict->winner && verdict->is_final;
  if (has_failed) text_append(error, "no cycle converged on the target grid, classical or evolved");
  bool ok = results_write_logs(search, error) && results_write_trace(search, error) && !has_failed &&
            results_write(search, verdict, error);
  if (ok) results_announce(search, verdict);
  free(verdict);
  return ok;
}

// With the cost model the result depends on it, so there it must not depend on the ranks.
static int usual_broods(const Search *search) {
  const Settings *settings = &search->state.settings;
  if (!search->policy->overlaps_generations || settings->cost == COST_MODEL || search->pool->size == 1)
    return 1;
  return 1 + (int)ceil(TASKS_PER_RANK * search->pool->size / settings->offspring);
}

bool search_run(Search *search, Text *error) {
  SearchState *state = &search->state;
  search->policy = policy_for(state->settings.preset, state->settings.design, search->problem);
  if (!search->broods) search->broods = usual_broods(search);
  search->earlier_seconds = state->totals.seconds;
  search->pool->on_wait = show_progress;
  search->pool->context = search;
  progress_begin(&search->progress,
                 search->grammar.makes_solvers ? "tuning options" : "tuning classical cycles", 0);
  bool ok = save(search, error);
  choose_working_grids(search);
  if (ok && !state->has_baseline) {
    if (find_baseline(search, error)) ok = save(search, error) && write_estimate(search, error);
    ok = ok && !error->length;
  } else if (ok) {
    measure_lift_gains(search);
  }

  bool is_ready = ok && state->has_baseline && survey_baseline(search);
  ok = ok && (!is_ready || evolve(search, error)) && conclude(search, error);
  progress_end(&search->progress);
  search->pool->on_wait = NULL;
  return ok;
}

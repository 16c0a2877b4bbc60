// The course of a search. A checkpoint is written after each whole generation and never after part of one,
// so a resumed search goes the way that an unbroken one would have gone.
#include "driver/cli/course.h"

#include "driver/evolve/baseline.h"
#include "driver/evolve/finals.h"
#include "driver/evolve/generation.h"
#include "driver/evolve/grids.h"
#include "driver/evolve/population.h"
#include "driver/store/checkpoint.h"
#include "driver/store/results.h"
#include "runtime/support/clock.h"

#include <stdio.h>
#include <stdlib.h>

// Writing results takes a tenth of a second, in which all ranks wait.
static const double SECONDS_BETWEEN_RESULTS = 10;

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
  if (!state->log_count) return start_population(search, deadline);
  return (!next_grid_is_due(search, deadline) || move_to_next_grid(search, deadline)) &&
         next_generation(search, deadline);
}

// Results are written now and then, so that even SIGKILL leaves some.
static bool evolve(Search *search, Text *error) {
  Totals *totals = &search->state.totals;
  double written = clock_seconds();
  progress_begin(&search->progress, "evolving", share_of_work(search));
  while (share_of_work(search) < 1) {
    double start = clock_seconds(), unshared = search->pool->dispatch_seconds - search->waited_seconds;
    if (!step(search)) break;
    log_generation(search);
    if (!save(search, error)) return false;
    if (clock_seconds() - written > SECONDS_BETWEEN_RESULTS) {
      if (!write_estimate(search, error)) return false;
      written = clock_seconds();
    }
    totals->rank0_seconds +=
        clock_seconds() - start + search->pool->dispatch_seconds - search->waited_seconds - unshared;
  }
  return true;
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
  bool ok = results_write_logs(search, error) && !has_failed && results_write(search, verdict, error);
  if (ok) results_announce(search, verdict);
  free(verdict);
  return ok;
}

bool search_run(Search *search, Text *error) {
  SearchState *state = &search->state;
  search->policy = policy_for(state->settings.preset, search->problem);
  search->earlier_seconds = state->totals.seconds;
  search->pool->on_wait = show_progress;
  search->pool->context = search;
  progress_begin(&search->progress, "tuning classical cycles", 0);
  bool ok = save(search, error);
  choose_working_grids(search);
  if (ok && !state->has_baseline) {
    if (find_baseline(search, error)) ok = save(search, error) && write_estimate(search, error);
    ok = ok && !error->length;
  }
  ok = ok && (!state->has_baseline || evolve(search, error)) && conclude(search, error);
  progress_end(&search->progress);
  search->pool->on_wait = NULL;
  return ok;
}

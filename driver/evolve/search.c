// The course of a search. A checkpoint is written after each whole generation and never after part of one,
// so a resumed search goes the way that an unbroken one would have gone.
#include "driver/evolve/search.h"

#include "driver/evolve/finals.h"
#include "driver/store/checkpoint.h"
#include "driver/store/results.h"
#include "runtime/support/clock.h"

#include <stdio.h>
#include <stdlib.h>

// In unknowns: a working grid is large enough to converge as the target does, and small enough to be quick.
// A Krylov method may need many iterations, and ever more on finer grids.
static const double SMALLEST_GRID = 1e4, LARGEST_GRID = 6e5;
static const double SMALLEST_KRYLOV_GRID = 4e3, LARGEST_KRYLOV_GRID = 1e5;
// A finer grid is only worth moving to if there is still time for this many generations on the present one.
static const double GENERATIONS_PER_GRID = 6;
static const double OVERFITTING_SHIFT = 0.25;
enum { SETTLING_GENERATIONS = 5 };
static const double SECONDS_BETWEEN_RESULTS = 10;

// ---- Working grids

static LevelSpan grid_with_finest(LevelSpan target, int finest) {
  int floor = target.coarsest < 1 ? target.coarsest : 1, shifted = target.coarsest - (target.finest - finest);
  return (LevelSpan){shifted > floor ? shifted : floor, finest};
}

// A program may name levels by number, and then it runs on no others.
static bool compiles_on(Search *search, LevelSpan grid) {
  Cycle plain = cycle_classical(SHAPE_V, 1, 1, search->grammar.smoothers[0], 1);
  AnswerStatus status = ANSWER_LOST;
  for (int attempt = 0; attempt < 2 && status == ANSWER_LOST; attempt++) {
    json_t *answer,
        *request = problem_request(search->problem, "describe", &plain, PROGRAM_SOLVE, false, grid);
    Text error = {0};
    status = server_ask(&search->pool->evaluator.server, request, 60, &answer, &error);
    json_decref(answer);
    text_free(&error);
  }
  return status != ANSWER_REFUSED;
}

static void choose_working_grids(Search *search) {
  const Problem *problem = search->problem;
  const Settings *settings = &search->state.settings;
  bool is_thesis = settings->preset == PRESET_THESIS, is_krylov = !problem_is_stationary(problem);
  double smallest = is_krylov && !is_thesis && settings->generalise ? SMALLEST_KRYLOV_GRID : SMALLEST_GRID;
  double largest = is_thesis ? INFINITY : is_krylov ? LARGEST_KRYLOV_GRID : LARGEST_GRID;
  for (int finest = 1; finest <= problem->target.finest && search->working_grid_count < MAX_WORKING_GRIDS;
       finest++) {
    LevelSpan grid = grid_with_finest(problem->target, finest);
    double size = problem_size(problem, finest);
    if (search->working_grid_count && (size > largest || !settings->generalise)) break;
    if (finest == problem->target.finest ||
        (size >= smallest && grid_levels(grid) >= settings->depth && compiles_on(search, grid)))
      search->working_grids[search->working_grid_count++] = grid;
  }
}

// A checkpoint's population belongs to the level that it logged, whichever working grid that is in this
// release.
static int grid_in_use(const Search *search) {
  const SearchState *state = &search->state;
  int grid_index = 0, level = state->log_count ? state->log[state->log_count - 1].level : 0;
  while (grid_index + 1 < search->working_grid_count && search->working_grids[grid_index].finest < level)
    grid_index++;
  return grid_index;
}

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

// Whether the best cycles need clearly more iterations on the target grid than on the working grid. For a
// long Krylov solve that is so with any cycle.
static bool is_overfitting(const Search *search) {
  const SearchState *state = &search->state;
  int since = state->log_count - SETTLING_GENERATIONS;
  double iterations = population_best(search).iterations;
  return state->settings.preset == PRESET_QUICK && !count_is_noisy(search->problem, iterations) &&
         since >= 0 && state->log[since].level == search->working_grids[search->grid_index].finest &&
         state->shift > OVERFITTING_SHIFT * iterations;
}

// A search that only the clock ends divides its time between the grids. Any other counts generations.
static int due_grid(const Search *search) {
  const SearchState *state = &search->state;
  if (!state->settings.generalise) return 0;
  if (is_overfitting(search)) return search->grid_index + 1;
  if (state->settings.cost == COST_MODEL || state->settings.generations != NOT_GIVEN ||
      !isfinite(search->time_limit))
    return (state->log_count - 1) / state->settings.generalise;
  if (state->log_count < 2) return 0;
  double origin = search->start_time - search->earlier_seconds + state->log[0].seconds;
  double share = (clock_seconds() - origin) / (evolution_deadline(search) - origin);
  const Milestone *last = &state->log[state->log_count - 1];
  double generation_seconds = last->seconds - last[-1].seconds;
  if (evolution_deadline(search) - clock_seconds() < GENERATIONS_PER_GRID * generation_seconds)
    return search->grid_index;
  // The guard against smooth errors lets weights carry over, so most of the time goes to the cheapest grid.
  if (problem_is_stationary(search->problem)) return share < 0.7 ? 0 : share < 0.9 ? 1 : 2;
  return share < 0.4 ? 0 : share < 0.7 ? 1 : 2;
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
  bool moves_on =
      search->grid_index < due_grid(search) && search->grid_index + 1 < search->working_grid_count;
  return (!moves_on || move_to_next_grid(search, deadline)) && next_generation(search, deadline);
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
  search->earlier_seconds = state->totals.seconds;
  search->pool->on_wait = show_progress;
  search->pool->context = search;
  progress_begin(&search->progress, "tuning classical cycles", 0);
  bool ok = save(search, error);
  choose_working_grids(search);
  search->grid_index = grid_in_use(search);
  if (ok && !state->has_baseline) {
    if (find_baseline(search, error)) ok = save(search, error) && write_estimate(search, error);
    ok = ok && !error->length;
  }
  ok = ok && (!state->has_baseline || evolve(search, error)) && conclude(search, error);
  progress_end(&search->progress);
  search->pool->on_wait = NULL;
  return ok;
}

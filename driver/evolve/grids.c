// Convergence is measured on grids that are smaller than the target. This picks them, and says when to move
// on.
#include "driver/evolve/grids.h"

#include "driver/evolve/population.h"
#include "runtime/support/clock.h"

// In unknowns, for a search that never moves on.
static const double SMALLEST_LONE_GRID = 1e4;
// A finer grid is only worth moving to if there is still time for this many generations on the present one.
static const double GENERATIONS_PER_GRID = 6;
// The share of more iterations on the target grid that shows overfitting, once so many generations have had a
// say.
static const double OVERFITTING_SHIFT = 0.25;
enum { SETTLING_GENERATIONS = 5 };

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
    status = server_ask(&search->pool->evaluator.server, request, timeout_for(0), &answer, &error);
    json_decref(answer);
    text_free(&error);
  }
  return status != ANSWER_REFUSED;
}

static void list_working_grids(Search *search) {
  const Problem *problem = search->problem;
  const Settings *settings = &search->state.settings;
  double smallest = settings->generalise ? search->policy->smallest_grid : SMALLEST_LONE_GRID;
  double largest = search->policy->largest_grid;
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

void choose_working_grids(Search *search) {
  list_working_grids(search);
  search->grid_index = grid_in_use(search);
}

// Whether the best cycles need clearly more iterations on the target grid than on the working grid. For a
// long Krylov solve that is so with any cycle.
static bool is_overfitting(const Search *search) {
  const SearchState *state = &search->state;
  int since = state->log_count - SETTLING_GENERATIONS;
  double iterations = population_best(search).iterations;
  return search->policy->leaves_overfitted_grid &&
         !count_is_noisy(search->policy->has_short_solves, iterations) && since >= 0 &&
         state->log[since].level == search->working_grids[search->grid_index].finest &&
         state->shift > OVERFITTING_SHIFT * iterations;
}

// A search that only the clock ends divides its time between the grids. Any other counts generations.
static int due_grid(const Search *search, double deadline) {
  const SearchState *state = &search->state;
  if (!state->settings.generalise) return 0;
  if (is_overfitting(search)) return search->grid_index + 1;
  if (state->settings.cost == COST_MODEL || state->settings.generations != NOT_GIVEN ||
      !isfinite(search->time_limit))
    return (state->log_count - 1) / state->settings.generalise;
  if (state->log_count < 2) return 0;
  double origin = search->start_time - search->earlier_seconds + state->log[0].seconds;
  double share = (clock_seconds() - origin) / (deadline - origin);
  const Milestone *last = &state->log[state->log_count - 1];
  double generation_seconds = last->seconds - last[-1].seconds;
  if (deadline - clock_seconds() < GENERATIONS_PER_GRID * generation_seconds) return search->grid_index;

  int due = 0;
  while (due < COUNT_OF(search->policy->grid_shares) && share >= search->policy->grid_shares[due]) due++;
  return due;
}

bool next_grid_is_due(const Search *search, double deadline) {
  return search->grid_index < due_grid(search, deadline) &&
         search->grid_index + 1 < search->working_grid_count;
}

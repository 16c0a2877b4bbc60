// Convergence is measured on grids that are smaller than the target. This picks them, and says when to move
// on.
#include "driver/evolve/grids.h"

#include "driver/evolve/population.h"
#include "runtime/support/clock.h"

#include <string.h>

// In unknowns, for a search that never moves on.
static const double SMALLEST_LONE_GRID = 1e4;
// A finer grid is only worth moving to if there is still time for this many generations on the present one.
static const double GENERATIONS_PER_GRID = 6;
// The share of more iterations on the target grid that shows overfitting, once so many generations have had a
// say.
static const double OVERFITTING_SHIFT = 0.25;
enum { SETTLING_GENERATIONS = 5 };
// A piece will do if a weak solver needs at most so many times its iterations on the whole. Its first few
// tell.
static const double FAITHFUL_RATIO = 1.7;
enum { PROBING_ITERATIONS = 20 };

static LevelSpan grid_with_finest(LevelSpan target, int finest) {
  int floor = target.coarsest < 1 ? target.coarsest : 1, shifted = target.coarsest - (target.finest - finest);
  return (LevelSpan){.coarsest = shifted > floor ? shifted : floor, .finest = finest};
}

// A program may name levels by number, and then it runs on no others.
static bool compiles_on(Search *search, LevelSpan grid) {
  Cycle plain = search_plain_cycle(search);
  return problem_compiles_with(search->problem, &search->pool->evaluator.server, &plain, grid);
}

static void list_working_grids(Search *search) {
  const Problem *problem = search->problem;
  const Settings *settings = &search->state.settings;
  double smallest = settings->generalise ? search->policy->smallest_grid : SMALLEST_LONE_GRID;
  double largest = search->policy->largest_grid;
  search->working_grid_count = 0;
  for (int finest = (int)fmax(search->state.least_working_level, 1);
       finest <= problem->target.finest && search->working_grid_count < MAX_WORKING_GRIDS; finest++) {
    LevelSpan grid = grid_with_finest(problem->target, finest);
    double size = problem_size(problem, finest);
    if (finest < problem->target.finest && problem_has_files(problem) && !problem_can_be_cut(problem))
      continue;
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

static void place_pieces(Search *search) {
  for (int i = 0; i < search->working_grid_count; i++)
    memcpy(search->working_grids[i].place, search->state.piece_place, sizeof search->state.piece_place);
}

void choose_working_grids(Search *search) {
  list_working_grids(search);
  place_pieces(search);
  search->grid_index = grid_in_use(search);
}

// A weak solver shows best what is hard.
static Candidate probing_solver(const Search *search) {
  const Vocabulary *algebraic = &search->grammar.algebraic;
  if (!(algebraic->offer.krylovs >> KRYLOV_BICGSTAB & 1))
    return (Candidate){.cycle = search_plain_cycle(search)};
  return (Candidate){.cycle = offer_plain_solver(&(Offer){.krylovs = 1U << KRYLOV_BICGSTAB},
                                                 HIERARCHY_ALGEBRAIC, algebraic->smoothers.items[0])};
}

static void add_probe(Search *search, Batch *batch, LevelSpan grid) {
  Candidate probe = probing_solver(search);
  Task *task = batch_add(search, batch, TASK_EVALUATE, &probe, grid);
  task->trial.bar = 0;
  task->trial.limit = PROBING_ITERATIONS;
}

// The pieces tried are the middle and the corners. One on which nothing converges would teach nothing.
static bool choose_hardest_place(Search *search) {
  int dimensions = search->problem->dimensions;
  Batch batch = {0};
  for (int corner = -1; corner < 1 << dimensions; corner++) {
    LevelSpan piece = search->working_grids[0];
    for (int axis = 0; axis < dimensions && axis < AXES; axis++)
      piece.place[axis] = corner < 0 ? 1 : 2 * (corner >> axis & 1);
    add_probe(search, &batch, piece);
  }

  bool is_complete = batch_run(search, &batch, search_deadline(search, 1));
  double most = 0;
  for (const Task *task = batch.items; task < batch.items + batch.count; task++) {
    double iterations = task->candidate.fitness.iterations;
    if (!isfinite(iterations) || iterations <= most) continue;
    most = iterations;
    memcpy(search->state.piece_place, task->trial.grid.place, sizeof task->trial.grid.place);
  }
  batch_free(&batch);
  return is_complete;
}

// What makes a problem hard may be as large as its domain, as a vortex is. Then only the whole will do.
static bool drop_easy_pieces(Search *search) {
  Batch batch = {0};
  int pieces = search->working_grid_count - (search->working_grids[search->working_grid_count - 1].finest ==
                                             search->problem->target.finest);
  for (int i = 0; i < pieces; i++) add_probe(search, &batch, search->working_grids[i]);
  add_probe(search, &batch, search->problem->target);
  bool is_complete = batch_run(search, &batch, search_deadline(search, 1));

  int first = 0;
  double whole = batch.items[pieces].candidate.fitness.iterations;
  while (first < pieces && !(FAITHFUL_RATIO * batch.items[first].candidate.fitness.iterations >= whole))
    first++;
  if (is_complete) search->state.least_working_level = batch.items[first].trial.grid.finest;
  batch_free(&batch);
  return is_complete;
}

// An average of the data would be smoother than they are, and easier.
bool choose_hardest_piece(Search *search) {
  const Problem *problem = search->problem;
  if (!problem_has_files(problem) || search->working_grids[0].finest == problem->target.finest) return true;
  bool is_complete = choose_hardest_place(search);
  place_pieces(search);
  is_complete = is_complete && drop_easy_pieces(search);
  choose_working_grids(search);
  return is_complete;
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

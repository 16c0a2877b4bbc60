// Finds the classical cycle to beat. V, F and W cycles with every smoother are tuned on the first
// working grid, and the sweeps of the best are varied until no neighbour is new. The problem's own cycle
// competes too.
#include "driver/evolve/baseline.h"

#include "driver/evolve/contenders.h"

// No best cycle was seen beyond these, nor a weight that took more solves to settle.
enum { MOST_SWEEPS = 8, CLIMBERS = 5, ROUNDS = 8, TUNING_SOLVES = 14 };

// Of --time, by which the tuning must end.
static const double TUNING_SHARE = 0.2;
// Tuning starts from the weight that is best for Poisson's equation, in steps that soon span the range.
static const double JACOBI_WEIGHT = 0.8, FIRST_TUNING_STEP = 0.2;
// Above this time to solution, over the best, no pipeline is timed.
static const double TIMING_BAR = 1.5;
// A compiler may be lost by chance, but hardly three times.
enum { CALIBRATION_ATTEMPTS = 3 };
// The starting points that a point smoother gets, if it is not the first.
enum { POINT_STARTS = 4 };

static bool own_cycle_competes(const Search *search) {
  return !search->problem->is_adopted && !search->state.settings.smoothers[0];
}

static Candidate classical(CycleShape shape, int pre, int post, Smoother smoother) {
  return (Candidate){
      .cycle = cycle_classical(shape, pre, post, smoother, smoother.is_red_black ? 1 : JACOBI_WEIGHT)};
}

static bool calibrate(Search *search, Text *error) {
  Candidate plain = {.cycle = task_plain_cycle(search->grammar.smoothers[0])};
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

static void add_tuning(Search *search, Batch *batch, PairTable *seen, Candidate candidate) {
  const Cycle *cycle = &candidate.cycle;
  uint64_t structure = cycle_structure_hash(cycle);
  bool is_sensible = cycle->pre >= 0 && cycle->post >= 0 && cycle->pre + cycle->post > 0 &&
                     cycle->pre <= MOST_SWEEPS && cycle->post <= MOST_SWEEPS &&
                     (cycle->shape == SHAPE_V || grid_levels(search->problem->target) > 2);
  if ((!is_sensible && cycle->shape != SHAPE_OWN) || table_find(seen, structure)) return;
  table_add(seen, (TableEntry){.key = structure});
  Task *task = batch_add(search, batch, cycle->shape == SHAPE_OWN ? TASK_EVALUATE : TASK_TUNE, &candidate,
                         search->working_grids[0]);
  task->effort.budget = TUNING_SOLVES;
  task->effort.step = FIRST_TUNING_STEP;
  if (!search->state.classical.count) return;
  Fitness best = search->state.classical.items->fitness;
  task->trial.limit = search_limit(search, best.iterations, 0);
  task->trial.bar = TIMING_BAR * fitness_time(best);
}

// The first smoother is the likeliest, and gets the most starting points. A block gets one.
static void add_starting_points(Search *search, Batch *batch, PairTable *seen) {
  static const struct {
    CycleShape shape;
    int pre, post;
  } STARTS[] = {{SHAPE_V, 2, 2}, {SHAPE_V, 0, 1}, {SHAPE_V, 4, 4},
                {SHAPE_F, 2, 2}, {SHAPE_F, 0, 1}, {SHAPE_F, 4, 4}};
  const Grammar *grammar = &search->grammar;
  for (int k = 0; k < grammar->smoother_count; k++) {
    int count = k == 0 ? COUNT_OF(STARTS) : k < grammar->point_smoother_count ? POINT_STARTS : 1;
    for (int i = 0; i < count; i++)
      add_tuning(search, batch, seen,
                 classical(STARTS[i].shape, STARTS[i].pre, STARTS[i].post, grammar->smoothers[k]));
  }
}

static void add_neighbours(Search *search, Batch *batch, PairTable *seen, const Candidate *leader) {
  static const int MOVES[][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, -1}, {-1, 1}, {1, 1}};
  if (!cycle_is_classical(&leader->cycle)) return;
  for (int i = 0; i < COUNT_OF(MOVES); i++) {
    Candidate neighbour = *leader;
    neighbour.cycle.pre += MOVES[i][0];
    neighbour.cycle.post += MOVES[i][1];
    add_tuning(search, batch, seen, neighbour);
  }
  for (int shape = SHAPE_V; shape <= SHAPE_W; shape++) {
    Candidate neighbour = *leader;
    neighbour.cycle.shape = (CycleShape)shape;
    add_tuning(search, batch, seen, neighbour);
  }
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
  // These two set the limits for the rest.
  if (own_cycle_competes(search)) add_tuning(search, &batch, &seen, (Candidate){.cycle.shape = SHAPE_OWN});
  add_tuning(search, &batch, &seen, classical(SHAPE_V, 1, 1, search->grammar.smoothers[0]));
  bool is_complete = run_tuning(search, &batch, search_deadline(search, LAST_RESORT_SHARE));
  add_starting_points(search, &batch, &seen);
  for (int round = 0; round < ROUNDS && is_complete && batch.count; round++) {
    is_complete = run_tuning(search, &batch, soft_deadline(search, TUNING_SHARE));
    for (int i = 0; i < CLIMBERS && i < tuned->count; i++)
      add_neighbours(search, &batch, &seen, &tuned->items[i]);
  }
  batch_free(&batch);
  table_free(&seen);
  return is_complete;
}

bool find_baseline(Search *search, Text *error) {
  if (!calibrate(search, error)) return false;
  bool is_complete = tune_classical(search);
  is_complete = prove_contenders(search) && is_complete;
  bool may_shorten = search->state.settings.cost == COST_MEASURED && search_best_proven(search, true);
  search->state.has_baseline = is_complete || (may_shorten && !pool_is_interrupted());
  return search->state.has_baseline;
}

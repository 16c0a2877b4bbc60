// Better weights for a fixed structure. The weights become globals of the program, so it is compiled once
// and each trial costs one solve. At the end the steps go that can be given a weight of 0 without harm.
#include "driver/evaluate/optimiser.h"

#include "driver/evaluate/appraise.h"
#include "runtime/support/clock.h"

// A step is idle if the iterations hardly rise without it. One with a clear effect is not even tried.
static const double IDLE_LOSS = 1.002, CLEAR_EFFECT = 1;
// The random guard doubles the cost of a trial, so it is only kept above this share of the iterations.
static const double NEARLY_BINDING = 0.85;
// Dropping steps will not save a cycle that takes this many times its rival's time.
static const double LOST_RATIO = 1.05;

// ---- Idle steps

// Removes step `at` with what only served it: an `up` takes its excursion along, and a `down` and an `up`
// that are left with nothing between them go too. Returns the first step removed.
static int remove_step(Cycle *cycle, int at) {
  int first = at, end = at + 1;
  for (int open = cycle->steps[at].kind == STEP_UP; open;) open -= step_descent(cycle->steps[--first]);
  while (first > 0 && end < cycle->count && cycle->steps[first - 1].kind == STEP_DOWN &&
         cycle->steps[end].kind == STEP_UP)
    first--, end++;
  cycle_splice(cycle, first, end - first, NULL, 0);
  return first;
}

// A `lift` or a `full` still interpolates.
static bool is_idle(Step step) {
  return step_has_weight(step) && step.weight == 0 && step.kind <= STEP_SOLVE;
}

// Returns false if that leaves no valid cycle.
static bool remove_zero_steps(Cycle *cycle) {
  for (int at = 0; at < cycle->count; at++)
    if (is_idle(cycle->steps[at])) at = remove_step(cycle, at) - 1;
  int at;
  return !cycle_fault(cycle, &at);
}

static void drop_idle_steps(Optimiser *optimiser) {
  optimiser->iterations = optimiser_measure(optimiser, &optimiser->weights);
  double allowed = IDLE_LOSS * optimiser->iterations;
  for (int i = 0; i < optimiser->count; i++) {
    if (optimiser->effects.at[i] > CLEAR_EFFECT ||
        optimiser->cycle->steps[optimiser->steps[i]].kind > STEP_SOLVE)
      continue;
    Vector weights = optimiser->weights;
    weights.at[i] = 0;
    optimiser_put_weights(optimiser, &weights);
    Cycle shorter = *optimiser->cycle;
    if (remove_zero_steps(&shorter)) optimiser_try(optimiser, weights, allowed);
  }
  optimiser_put_weights(optimiser, &optimiser->weights);
  Cycle shorter = *optimiser->cycle;
  if (!remove_zero_steps(&shorter) || shorter.count == optimiser->cycle->count) return;
  *optimiser->cycle = shorter;
  optimiser->evaluator->task->receipt.is_priced = false;
}

// ---- The whole

// Fits the weights of the steps from `first` to before `end`.
static void polish_steps(Evaluator *evaluator, int first, int end, bool from_random_error, double deadline) {
  Task *task = evaluator->task;
  Optimiser optimiser = {.evaluator = evaluator,
                         .cycle = &task->candidate.cycle,
                         .deadline = deadline,
                         .earlier_solves = task->receipt.solves,
                         .solve = {.variable_weights = true,
                                   .from_random_error = from_random_error,
                                   .limit = task->trial.limit}};
  for (int at = first; at < end && optimiser.count < MAX_WEIGHTS; at++) {
    if (!step_has_weight(optimiser.cycle->steps[at])) continue;
    optimiser.weights.at[optimiser.count] = optimiser.cycle->steps[at].weight;
    optimiser.steps[optimiser.count++] = at;
  }

  optimiser.iterations = evaluator_solve(evaluator, optimiser.cycle, optimiser.solve);
  if (!(optimiser.iterations < task->trial.limit)) return;
  double guard = evaluator_random_guard(evaluator, optimiser.cycle, optimiser.solve);
  if (!isfinite(guard)) return;
  optimiser.is_guarded = guard > NEARLY_BINDING * optimiser.iterations;
  if (task->effort.rival > 0 && !optimiser.cycle->has_method)
    evaluator_price(evaluator, optimiser.iterations);

  if (!descend_by_gauss_newton(&optimiser)) {
    optimiser.iterations = optimiser_measure(&optimiser, &optimiser.weights);
    if (isfinite(optimiser.iterations)) descend_by_bfgs(&optimiser);
  }
  for (int i = 0; i < optimiser.count; i++) optimiser.weights.at[i] = round_weight(optimiser.weights.at[i]);
  optimiser_put_weights(&optimiser, &optimiser.weights);

  bool has_lost = task->effort.rival > 0 && fitness_time_at(task->candidate.fitness, optimiser.iterations) >
                                                LOST_RATIO * task->effort.rival;
  if (!task->trial.is_proof && !has_lost) drop_idle_steps(&optimiser);
}

void evaluator_polish(Evaluator *evaluator) {
  Task *task = evaluator->task;
  const Cycle *cycle = &task->candidate.cycle;
  double start = clock_seconds(), seconds = task->effort.seconds > 0 ? task->effort.seconds : INFINITY;
  task->candidate.polishes++;
  if (!cycle_lifts(cycle)) {
    if (cycle->has_method && task->effort.rival > 0) evaluator_appraise(evaluator, false);
    polish_steps(evaluator, 0, cycle->count, false, start + seconds);
    return;
  }

  // Full multigrid leaves the cycle little to do, and a cycle that is fitted to that may serve nothing else.
  // So only every other polishing does so, and the charge for not lasting decides.
  task->effort.rival = 0;
  bool fits_all = task->trial.is_proof || task->candidate.polishes % 2 == 0;
  if (!fits_all)
    polish_steps(evaluator, cycle_first_repeated(cycle), cycle->count, true, start + seconds / 2);
  polish_steps(evaluator, 0, fits_all ? cycle->count : cycle_first_repeated(cycle), false, start + seconds);
}

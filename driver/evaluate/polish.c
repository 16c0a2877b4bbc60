// Better weights for a fixed structure. The weights become globals of the program, so it is compiled once
// and each trial costs one solve. At the end the steps go that can be given a weight of 0 without harm.
#include "driver/evaluate/optimiser.h"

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

// Returns false if that leaves no valid cycle.
static bool remove_zero_steps(Cycle *cycle) {
  for (int at = 0; at < cycle->count; at++)
    if (step_has_weight(cycle->steps[at]) && cycle->steps[at].weight == 0) at = remove_step(cycle, at) - 1;
  int at;
  return !cycle_fault(cycle, &at);
}

static void drop_idle_steps(Optimiser *optimiser) {
  optimiser->iterations = optimiser_measure(optimiser, &optimiser->weights);
  double allowed = IDLE_LOSS * optimiser->iterations;
  for (int i = 0; i < optimiser->count; i++) {
    if (optimiser->effects.at[i] > CLEAR_EFFECT) continue;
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

void evaluator_polish(Evaluator *evaluator) {
  Task *task = evaluator->task;
  Optimiser optimiser = {.evaluator = evaluator,
                         .cycle = &task->candidate.cycle,
                         .deadline =
                             task->effort.seconds > 0 ? clock_seconds() + task->effort.seconds : INFINITY};
  for (int at = 0; at < optimiser.cycle->count && optimiser.count < MAX_WEIGHTS; at++) {
    if (!step_has_weight(optimiser.cycle->steps[at])) continue;
    optimiser.weights.at[optimiser.count] = optimiser.cycle->steps[at].weight;
    optimiser.steps[optimiser.count++] = at;
  }
  task->candidate.polishes++;
  SolveOptions options = {.variable_weights = true, .limit = task->trial.limit};
  optimiser.iterations = evaluator_solve(evaluator, optimiser.cycle, options);
  if (!(optimiser.iterations < task->trial.limit)) return;
  double guard = evaluator_random_guard(evaluator, optimiser.cycle, options);
  if (!isfinite(guard)) return;
  optimiser.is_guarded = guard > NEARLY_BINDING * optimiser.iterations;
  if (task->effort.rival > 0) evaluator_price(evaluator, optimiser.iterations);
  if (!descend_by_gauss_newton(&optimiser)) {
    optimiser.iterations = optimiser_measure(&optimiser, &optimiser.weights);
    if (isfinite(optimiser.iterations)) descend_by_bfgs(&optimiser);
  }
  for (int i = 0; i < optimiser.count; i++) optimiser.weights.at[i] = round_weight(optimiser.weights.at[i]);
  optimiser_put_weights(&optimiser, &optimiser.weights);
  bool has_lost = task->effort.rival > 0 &&
                  optimiser.iterations * task->candidate.fitness.seconds > LOST_RATIO * task->effort.rival;
  if (!task->trial.is_proof && !has_lost) drop_idle_steps(&optimiser);
}

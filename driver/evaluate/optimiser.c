// Trials of a set of weights.
#include "driver/evaluate/optimiser.h"

#include "runtime/support/clock.h"

void optimiser_put_weights(const Optimiser *optimiser, const Vector *weights) {
  for (int i = 0; i < optimiser->count; i++)
    optimiser->cycle->steps[optimiser->steps[i]].weight = weights->at[i];
}

double optimiser_measure(const Optimiser *optimiser, const Vector *weights) {
  Evaluator *evaluator = optimiser->evaluator;
  optimiser_put_weights(optimiser, weights);
  SolveOptions options = optimiser->solve;
  options.limit = trial_limit(evaluator->task, optimiser->iterations);
  double iterations = fmax(evaluator_solve(evaluator, optimiser->cycle, options),
                           evaluator_smooth_guard(evaluator, optimiser->cycle, options));
  return optimiser->is_guarded
             ? fmax(iterations, evaluator_random_guard(evaluator, optimiser->cycle, options))
             : iterations;
}

bool optimiser_try(Optimiser *optimiser, Vector weights, double allowed) {
  double iterations = optimiser_measure(optimiser, &weights);
  if (!(iterations < allowed)) return false;
  optimiser->weights = weights;
  optimiser->iterations = iterations;
  return true;
}

bool optimiser_goes_on(const Optimiser *optimiser) {
  const Task *task = optimiser->evaluator->task;
  return task->receipt.solves - optimiser->earlier_solves < task->effort.budget * optimiser->count &&
         optimiser->iterations > task->effort.goal && clock_seconds() < optimiser->deadline &&
         !optimiser->evaluator->is_stopped;
}

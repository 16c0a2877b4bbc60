// The one weight of a classical cycle, by a pattern search. Unless it is an option, the weight becomes a
// global of the program, so that is compiled once and each trial costs one solve.
#include "driver/evaluate/optimiser.h"

// A finer one gains less than the next grid loses.
static const double LEAST_TUNING_STEP = 0.02;
// Less damping is what makes a smoother diverge, so this many lower weights are tried first.
enum { RETREATS = 4 };

static bool try_weight(Evaluator *evaluator, double weight) {
  Task *task = evaluator->task;
  Candidate trial = task->candidate;
  if (weight <= 0 || weight >= 2 || task->receipt.solves >= task->effort.budget) return false;
  trial.cycle.steps[0].weight = round_weight(weight);
  SolveOptions options = {.variable_weights = !trial.cycle.has_method,
                          .limit = trial_limit(task, trial.fitness.iterations),
                          .history = task->trial.is_proof ? &trial.history : NULL};
  trial.fitness.iterations = evaluator_solve(evaluator, &trial.cycle, options);
  if (!(trial.fitness.iterations < task->candidate.fitness.iterations)) return false;
  task->candidate = trial;
  return true;
}

void evaluator_tune(Evaluator *evaluator) {
  Task *task = evaluator->task;
  const double *weight = &task->candidate.cycle.steps[0].weight;
  task->candidate.fitness.iterations = INFINITY;
  for (int i = 0; i < RETREATS && !try_weight(evaluator, *weight - i * task->effort.step); i++) continue;
  double step = task->effort.step;
  while (step >= LEAST_TUNING_STEP && isfinite(task->candidate.fitness.iterations)) {
    bool has_risen = false;
    while (try_weight(evaluator, *weight + step)) has_risen = true;
    while (!has_risen && try_weight(evaluator, *weight - step)) continue;
    step /= 2;
  }
}

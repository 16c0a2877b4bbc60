// Carries out a task of any kind.
#include "driver/evaluate/perform.h"

#include "driver/evaluate/optimiser.h"

// A limit is some three times the best count, so a cycle that needs half of it cannot win.
static const double WINNING_SHARE_OF_LIMIT = 0.5;

static void evaluate(Evaluator *evaluator, bool variable_weights) {
  Task *task = evaluator->task;
  Candidate *candidate = &task->candidate;
  SolveOptions options = {.variable_weights = variable_weights,
                          .limit = task->trial.limit,
                          .history = task->trial.is_proof ? &candidate->history : NULL};
  // A long solve is worth pricing first: the dearer its iterations, the sooner it can be given up.
  if (!evaluator->is_stationary && isfinite(task->trial.bar) && task->trial.limit) {
    evaluator_price(evaluator, INFINITY);
    options.limit = (int)fmax(fmin(task->trial.limit, task->trial.bar / candidate->fitness.seconds), 1);
  }
  double iterations = fmax(evaluator_solve(evaluator, &candidate->cycle, options),
                           evaluator_smooth_guard(evaluator, &candidate->cycle));
  // The guard comes before the price, while the program is still compiled.
  bool may_win =
      iterations <= WINNING_SHARE_OF_LIMIT * task->trial.limit && candidate->cycle.shape == SHAPE_STEPS;
  if (may_win) iterations = fmax(iterations, evaluator_random_guard(evaluator, &candidate->cycle, options));
  candidate->fitness.iterations = iterations;
  if (isfinite(iterations)) evaluator_price(evaluator, iterations);
}

void evaluator_do(Evaluator *evaluator, Task *task) {
  evaluator->task = task;
  evaluator->is_stopped = false;
  evaluator->is_stationary = problem_is_stationary(evaluator->problem);
  Candidate *candidate = &task->candidate;
  switch (task->kind) {
  case TASK_CALIBRATE: evaluator_calibrate(evaluator); break;
  case TASK_EVALUATE: evaluate(evaluator, false); break;
  case TASK_TUNE: evaluator_tune(evaluator); break;
  case TASK_POLISH:
    evaluator_polish(evaluator);
    evaluate(evaluator, true);
    break;
  case TASK_RANDOM_ERROR:
    candidate->fitness.iterations = evaluator_solve(
        evaluator, &candidate->cycle, (SolveOptions){.from_random_error = true, .limit = task->trial.limit});
    break;
  }
  if (evaluator->is_stopped) candidate->fitness.iterations = INFINITY;
  if (!evaluator->is_stopped) task->receipt.status = TASK_DONE;
}

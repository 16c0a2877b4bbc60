// Carries out a task of any kind.
#include "driver/evaluate/perform.h"

#include "driver/evaluate/appraise.h"
#include "driver/evaluate/optimiser.h"
#include "driver/problem/suits.h"
#include "runtime/support/clock.h"

// A limit is some three times the best count, so a cycle that needs half of it cannot win.
static const double WINNING_SHARE_OF_LIMIT = 0.5;

static void evaluate_cycle(Evaluator *evaluator, bool variable_weights) {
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
                           evaluator_smooth_guard(evaluator, &candidate->cycle, options));
  for (int sample = 1; sample < problem_sample_count(evaluator->problem) && isfinite(iterations); sample++) {
    SolveOptions other = {.variable_weights = variable_weights, .limit = options.limit, .sample = sample};
    iterations = fmax(iterations, evaluator_solve(evaluator, &candidate->cycle, other));
  }
  // The guard comes before the price, while the program is still compiled.
  bool may_win =
      iterations <= WINNING_SHARE_OF_LIMIT * task->trial.limit && candidate->cycle.shape == SHAPE_STEPS;
  if (may_win) iterations = fmax(iterations, evaluator_random_guard(evaluator, &candidate->cycle, options));
  candidate->fitness.iterations = iterations;
  if (isfinite(iterations)) evaluator_price(evaluator, iterations);
}

static void evaluate(Evaluator *evaluator, bool variable_weights) {
  const Task *task = evaluator->task;
  if (task->candidate.cycle.has_method && !task->receipt.is_priced)
    evaluator_appraise(evaluator, true);
  else
    evaluate_cycle(evaluator, variable_weights);
}

static void tune_cycle(Evaluator *evaluator) {
  evaluator_tune(evaluator);
  double iterations = evaluator->task->candidate.fitness.iterations;
  if (isfinite(iterations)) evaluator_price(evaluator, iterations);
}

// Each weight has to be compiled, so a solver that is far behind keeps the one that it came with.
static void tune_solver(Evaluator *evaluator) {
  Task *task = evaluator->task;
  evaluator_appraise(evaluator, false);
  double time = fitness_time(task->candidate.fitness);
  if (task->effort.budget <= 1 || (isfinite(time) && time > task->trial.bar)) return;

  evaluator_tune(evaluator);
  if (isfinite(task->candidate.fitness.iterations)) evaluator_appraise(evaluator, false);
}

void evaluator_do(Evaluator *evaluator, Task *task) {
  Candidate *candidate = &task->candidate;
  const Cycle *cycle = &candidate->cycle;
  double start = clock_seconds();
  evaluator->task = task;
  evaluator->is_stopped = false;
  evaluator->is_stationary = solver_is_stationary(evaluator->problem, cycle);

  switch (task->kind) {
  case TASK_CALIBRATE:
    (cycle->has_method ? evaluator_calibrate_solver : evaluator_calibrate)(evaluator);
    break;
  case TASK_EVALUATE: evaluate(evaluator, false); break;
  case TASK_TUNE: (cycle->has_method ? tune_solver : tune_cycle)(evaluator); break;
  case TASK_POLISH:
    evaluator_polish(evaluator);
    evaluate(evaluator, true);
    break;
  case TASK_RANDOM_ERROR:
    candidate->fitness.iterations = evaluator_solve(
        evaluator, cycle, (SolveOptions){.from_random_error = true, .limit = task->trial.limit});
    break;
  case TASK_SURVEY: evaluator_survey(evaluator); break;
  }

  if (evaluator->is_stopped) candidate->fitness.iterations = INFINITY;
  if (!evaluator->is_stopped) task->receipt.status = TASK_DONE;
  task->receipt.seconds = clock_seconds() - start;
}

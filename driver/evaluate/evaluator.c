// Sends a task's requests to the compiler, and stops the task at the first that fails.
#include "driver/evaluate/evaluator.h"

#include <stdio.h>

// A compiler counts as hung after these seconds, and so many times the expected ones. A busy machine must not
// come near that.
static const double LEAST_TIMEOUT = 15, TIMEOUT_FACTOR = 40;

double timeout_for(double expected_seconds) { return LEAST_TIMEOUT + TIMEOUT_FACTOR * expected_seconds; }

static double timeout(const Evaluator *evaluator, LevelSpan grid, double iterations) {
  const Problem *problem = evaluator->problem;
  if (evaluator->timeout > 0) return evaluator->timeout;
  if (evaluator->task->kind == TASK_CALIBRATE) return INFINITY;
  double share = problem_size(problem, grid.finest) / problem_size(problem, problem->target.finest);
  return timeout_for(evaluator->task->standards.calibration.wall_seconds * share * iterations);
}

json_t *evaluator_ask(Evaluator *evaluator, json_t *request, LevelSpan grid, double iterations) {
  if (evaluator->is_stopped) {
    json_decref(request);
    return NULL;
  }
  // Every rank has one core. Results do not depend on the number of threads.
  json_object_update_missing_new(request, json_pack("{si s[]}", "threads", 1, "define"));
  json_array_append_new(json_object_get(request, "define"), json_string("solver_silent=true"));
  json_t *answer;
  Text error = {0};
  AnswerStatus status =
      server_ask(&evaluator->server, request, timeout(evaluator, grid, iterations), &answer, &error);
  evaluator->is_stopped = status != ANSWER_OK;
  if (status == ANSWER_REFUSED || status == ANSWER_LOST) {
    evaluator->task->receipt.status = TASK_FAILED;
    snprintf(evaluator->task->receipt.message, sizeof evaluator->task->receipt.message, "%s",
             text_string(&error));
  }
  text_free(&error);
  return answer;
}

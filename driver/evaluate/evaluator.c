// Carries out a task, and turns the residuals of a solve into a count of iterations with a fraction. The
// fraction says how far into its last iteration a solve met the tolerance, which gives search a slope.
#include "driver/evaluate/evaluator.h"

#include "runtime/solver_parts.h"

#include <stdio.h>

// A cycle may need this many times more iterations from a random error before that counts against it.
static const double RANDOM_ERROR_ALLOWANCE = 1.7;
static const double HOPELESS_GROWTH = 1e6;
static const double LEAST_TIMEOUT = 15, TIMEOUT_FACTOR = 40, UNLIMITED_ITERATIONS = 20000;

static double timeout(const Evaluator *evaluator, LevelSpan grid, double iterations) {
  const Problem *problem = evaluator->problem;
  if (evaluator->timeout > 0) return evaluator->timeout;
  if (evaluator->task->kind == TASK_CALIBRATE) return INFINITY;
  double share = problem_size(problem, grid.finest) / problem_size(problem, problem->target.finest);
  return LEAST_TIMEOUT + TIMEOUT_FACTOR * evaluator->task->calibration.wall_seconds * share * iterations;
}

json_t *evaluator_ask(Evaluator *evaluator, json_t *request, LevelSpan grid, double iterations) {
  if (evaluator->is_stopped) {
    json_decref(request);
    return NULL;
  }
  // Every rank has one core. Results do not depend on the number of threads.
  json_object_update_new(request, json_pack("{si s[s]}", "threads", 1, "define", "solver_silent=true"));
  json_t *answer;
  Text error = {0};
  AnswerStatus status =
      server_ask(&evaluator->server, request, timeout(evaluator, grid, iterations), &answer, &error);
  evaluator->is_stopped = status != ANSWER_OK;
  if (status == ANSWER_REFUSED || status == ANSWER_LOST) {
    evaluator->task->status = TASK_FAILED;
    snprintf(evaluator->task->message, sizeof evaluator->task->message, "%s", text_string(&error));
  }
  text_free(&error);
  return answer;
}

// ---- Reading a solve

static double norm_at(const json_t *residuals, int iteration) {
  const json_t *norm = json_array_get(residuals, (size_t)iteration);
  return json_is_number(norm) ? json_number_value(norm) : INFINITY;
}

static double converged_iterations(const Problem *problem, const json_t *residuals, int count, double goal) {
  double last = norm_at(residuals, count), before = norm_at(residuals, count - 1);
  // An adopted program's tolerance is unknown, but the deeper it got the more it had to spare.
  double spare =
      problem->is_adopted ? log10(norm_at(residuals, 0) / last) / 20 : log(goal / last) / log(before / last);
  return count - (spare > 0 ? fmin(spare, 0.999) : 0);
}

// A stationary iteration goes on at its latest rate; a Krylov method is too uneven for that.
static double projected_iterations(const Problem *problem, const json_t *residuals, int count, double goal) {
  int span = problem_is_stationary(problem) && count > 2 ? 2 : count;
  double least = norm_at(residuals, count);
  for (int i = 1; !problem_is_stationary(problem) && i < count; i++)
    least = fmin(least, norm_at(residuals, i));
  double gain = log(norm_at(residuals, count - span) / least) / span;
  bool is_hopeless = !(gain > 1e-9) || !(norm_at(residuals, count) < HOPELESS_GROWTH * norm_at(residuals, 0));
  return is_hopeless ? INFINITY : count + fmax(log(least / goal) / gain, 1);
}

static double read_iterations(const Evaluator *evaluator, const json_t *answer) {
  const json_t *residuals = json_object_get(answer, "residuals");
  const json_t *tolerance = json_object_get(json_object_get(answer, "globals"), SOLVER_TOLERANCE);
  int count = (int)json_array_size(residuals) - 1;
  double goal = json_number_value(tolerance) * norm_at(residuals, 0);
  if (json_is_true(json_object_get(answer, "converged")))
    return count < 1 ? 1 : converged_iterations(evaluator->problem, residuals, count, goal);
  if (count < 1 || evaluator->task->is_proof) return INFINITY;
  return projected_iterations(evaluator->problem, residuals, count, goal);
}

static void read_history(const json_t *answer, History *history) {
  const json_t *residuals = json_object_get(answer, "residuals");
  int count = (int)json_array_size(residuals);
  history->count = count < HISTORY_POINTS ? count : HISTORY_POINTS;
  for (int i = 0; i < history->count; i++)
    history->norms[i] =
        norm_at(residuals, i ? (int)lround((double)i * (count - 1) / (history->count - 1)) : 0);
}

static json_t *weight_settings(const Cycle *cycle) {
  json_t *settings = json_object();
  for (int i = 0; i < cycle->count; i++) {
    char name[64];
    snprintf(name, sizeof name, WEIGHT_PREFIX "%d", i);
    if (step_has_weight(cycle->steps[i]))
      json_object_set_new(settings, name, json_real(cycle->steps[i].weight));
  }
  return settings;
}

static json_t *residual_fields(const Problem *problem) {
  json_t *names = json_array();
  for (int i = 0; i < problem->unknowns.count; i++)
    json_array_append_new(names, json_sprintf(SOLVER_RESIDUAL_OF "%s", problem->unknowns.items[i]));
  return names;
}

static json_t *solve_request(const Evaluator *evaluator, const Cycle *cycle, SolveOptions options) {
  const Problem *problem = evaluator->problem;
  json_t *request =
      problem_request(problem, "run", cycle, options.from_random_error ? PROGRAM_RANDOM_ERROR : PROGRAM_SOLVE,
                      options.variable_weights, evaluator->task->grid);
  if (options.variable_weights) json_object_set_new(request, "set", weight_settings(cycle));
  if (options.is_sketched) json_object_set_new(request, "sketch", residual_fields(problem));
  return request;
}

static json_t *run_solve(Evaluator *evaluator, json_t *request, double iterations) {
  Task *task = evaluator->task;
  json_t *answer = evaluator_ask(evaluator, request, task->grid, iterations);
  if (!answer) return NULL;
  task->solves++;
  task->work += problem_size(evaluator->problem, task->grid.finest) *
                json_number_value(json_object_get(answer, "iterations"));
  return answer;
}

double evaluator_solve(Evaluator *evaluator, const Cycle *cycle, SolveOptions options) {
  const Task *task = evaluator->task;
  json_t *request = solve_request(evaluator, cycle, options);
  // At this rate the solve would take three times the limit.
  bool judges_rate = problem_is_stationary(evaluator->problem) && options.limit && !task->is_proof;
  double rate = judges_rate ? pow(task->calibration.tolerance, 1.0 / (3 * options.limit)) : 0;
  json_object_update_new(request, json_pack("{s{si sf sf} s[s] si}", "stop", "iterations",
                                            options.limit ? options.limit + 1 : 0, "growth",
                                            task->is_proof ? 0 : HOPELESS_GROWTH, "rate", rate, "get",
                                            SOLVER_TOLERANCE, "random_error", options.from_random_error));
  json_t *answer = run_solve(evaluator, request, options.limit ? options.limit : UNLIMITED_ITERATIONS);
  if (!answer) return INFINITY;
  if (options.history) read_history(answer, options.history);
  double iterations = read_iterations(evaluator, answer);
  json_decref(answer);
  return iterations;
}

double evaluator_sketch(Evaluator *evaluator, const Cycle *cycle, int iterations, double *terms) {
  json_t *request =
      solve_request(evaluator, cycle, (SolveOptions){.variable_weights = true, .is_sketched = true});
  json_object_set_new(json_object_get(request, "set"), SOLVER_TOLERANCE, json_real(0));
  json_object_set_new(request, "stop", json_pack("{si}", "iterations", iterations));
  json_t *answer = run_solve(evaluator, request, iterations);
  const json_t *residuals = json_object_get(answer, "residuals"), *sketch = json_object_get(answer, "sketch");
  double first = norm_at(residuals, 0), last = norm_at(residuals, (int)json_array_size(residuals) - 1);
  for (int i = 0; i < SKETCH_SIZE; i++)
    terms[i] = json_number_value(json_array_get(sketch, (size_t)i)) / first;
  json_decref(answer);
  return isfinite(last) ? last / first : INFINITY;
}

double evaluator_random_guard(Evaluator *evaluator, const Cycle *cycle, SolveOptions options) {
  if (!problem_is_stationary(evaluator->problem) || evaluator->task->is_proof) return 0;
  options.from_random_error = true;
  return evaluator_solve(evaluator, cycle, options) / RANDOM_ERROR_ALLOWANCE;
}

double evaluator_smooth_guard(const Evaluator *evaluator, const Cycle *cycle) {
  const Task *task = evaluator->task;
  if (!task->guards_smooth_error || task->is_proof || cycle->shape != SHAPE_STEPS) return 0;
  double factor = 0;
  for (int i = 0; i < SMOOTH_ERRORS; i++) factor = fmax(factor, fabs(smooth_error_factor(cycle, i)));
  return factor < 1 ? log(task->calibration.tolerance) / log(factor) : INFINITY;
}

// ---- Tasks

static void evaluate(Evaluator *evaluator, bool variable_weights) {
  Task *task = evaluator->task;
  Candidate *candidate = &task->candidate;
  SolveOptions options = {.variable_weights = variable_weights,
                          .limit = task->limit,
                          .history = task->is_proof ? &candidate->history : NULL};
  // A long solve is worth pricing first: the dearer its iterations, the sooner it can be given up.
  if (!problem_is_stationary(evaluator->problem) && isfinite(task->bar) && task->limit) {
    evaluator_price(evaluator, INFINITY);
    options.limit = (int)fmax(fmin(task->limit, task->bar / candidate->fitness.seconds), 1);
  }
  double iterations = fmax(evaluator_solve(evaluator, &candidate->cycle, options),
                           evaluator_smooth_guard(evaluator, &candidate->cycle));
  // The guard comes before the price, while the program is still compiled.
  bool may_win = iterations <= task->limit / 2.0 && candidate->cycle.shape == SHAPE_STEPS;
  if (may_win) iterations = fmax(iterations, evaluator_random_guard(evaluator, &candidate->cycle, options));
  candidate->fitness.iterations = iterations;
  if (isfinite(iterations)) evaluator_price(evaluator, iterations);
}

void evaluator_do(Evaluator *evaluator, Task *task) {
  evaluator->task = task;
  evaluator->is_stopped = false;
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
        evaluator, &candidate->cycle, (SolveOptions){.from_random_error = true, .limit = task->limit});
    break;
  }
  if (evaluator->is_stopped) candidate->fitness.iterations = INFINITY;
  if (!evaluator->is_stopped) task->status = TASK_DONE;
}

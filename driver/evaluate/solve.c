// Runs a solve, and turns its residuals into a count of iterations with a fraction. The fraction says how far
// into its last iteration a solve met the tolerance, which gives search a slope.
#include "driver/evaluate/solve.h"

#include <stdio.h>

// A cycle may need this many times more iterations from a random error before that counts against it.
static const double RANDOM_ERROR_ALLOWANCE = 1.7;
// No residual comes back from growing by this factor, or arrives if its logarithm falls by so little.
static const double HOPELESS_GROWTH = 1e6, HOPELESS_GAIN = 1e-9;
// No solve gains so many digits, so a share of them is below one iteration.
static const double MOST_DIGITS = 20;
// The last iteration must still count when the fraction is rounded up.
static const double MOST_SPARE = 0.999;
// A solve is given up at a rate that would take so many times its limit. Without a limit, a compiler gets the
// time for this many iterations.
enum { PATIENCE_WITH_RATE = 3, UNLIMITED_ITERATIONS = 20000 };

// ---- Reading a solve

static double norm_at(const json_t *residuals, int iteration) {
  const json_t *norm = json_array_get(residuals, (size_t)iteration);
  return json_is_number(norm) ? json_number_value(norm) : INFINITY;
}

static double converged_iterations(const Problem *problem, const json_t *residuals, int count, double goal) {
  double last = norm_at(residuals, count), before = norm_at(residuals, count - 1);
  // An adopted program's tolerance is unknown, but the deeper it got the more it had to spare.
  double spare = problem->is_adopted ? log10(norm_at(residuals, 0) / last) / MOST_DIGITS
                                     : log(goal / last) / log(before / last);
  return count - (spare > 0 ? fmin(spare, MOST_SPARE) : 0);
}

// A stationary iteration goes on at its latest rate; a Krylov method is too uneven for that.
static double projected_iterations(bool is_stationary, const json_t *residuals, int count, double goal) {
  int span = is_stationary && count > 2 ? 2 : count;
  double least = norm_at(residuals, count);
  for (int i = 1; !is_stationary && i < count; i++) least = fmin(least, norm_at(residuals, i));
  double gain = log(norm_at(residuals, count - span) / least) / span;
  bool is_hopeless =
      !(gain > HOPELESS_GAIN) || !(norm_at(residuals, count) < HOPELESS_GROWTH * norm_at(residuals, 0));
  return is_hopeless ? INFINITY : count + fmax(log(least / goal) / gain, 1);
}

static double read_iterations(const Evaluator *evaluator, const json_t *answer) {
  const json_t *residuals = json_object_get(answer, "residuals");
  const json_t *tolerance = json_object_get(json_object_get(answer, "globals"), SOLVER_TOLERANCE);
  int count = (int)json_array_size(residuals) - 1;
  double goal = json_number_value(tolerance) * norm_at(residuals, 0);
  if (json_is_true(json_object_get(answer, "converged")))
    return count < 1 ? 1 : converged_iterations(evaluator->problem, residuals, count, goal);
  if (count < 1 || evaluator->task->trial.is_proof) return INFINITY;
  return projected_iterations(evaluator->is_stationary, residuals, count, goal);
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
                      options.variable_weights, evaluator->task->trial.grid);
  if (options.variable_weights) json_object_set_new(request, "set", weight_settings(cycle));
  if (options.is_sketched) json_object_set_new(request, "sketch", residual_fields(problem));
  return request;
}

static json_t *run_solve(Evaluator *evaluator, json_t *request, double iterations) {
  Task *task = evaluator->task;
  json_t *answer = evaluator_ask(evaluator, request, task->trial.grid, iterations);
  if (!answer) return NULL;
  task->receipt.solves++;
  task->receipt.work += problem_size(evaluator->problem, task->trial.grid.finest) *
                        json_number_value(json_object_get(answer, "iterations"));
  return answer;
}

double evaluator_solve(Evaluator *evaluator, const Cycle *cycle, SolveOptions options) {
  const Task *task = evaluator->task;
  json_t *request = solve_request(evaluator, cycle, options);
  bool judges_rate = evaluator->is_stationary && options.limit && !task->trial.is_proof;
  double rate = judges_rate
                    ? pow(task->standards.calibration.tolerance, 1.0 / (PATIENCE_WITH_RATE * options.limit))
                    : 0;
  json_object_update_new(request, json_pack("{s{si sf sf} s[s] si}", "stop", "iterations",
                                            options.limit ? options.limit + 1 : 0, "growth",
                                            task->trial.is_proof ? 0 : HOPELESS_GROWTH, "rate", rate, "get",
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
  if (!evaluator->is_stationary || evaluator->task->trial.is_proof) return 0;
  options.from_random_error = true;
  return evaluator_solve(evaluator, cycle, options) / RANDOM_ERROR_ALLOWANCE;
}

double evaluator_smooth_guard(const Evaluator *evaluator, const Cycle *cycle) {
  const Task *task = evaluator->task;
  if (!task->trial.guards_smooth_error || task->trial.is_proof || cycle->shape != SHAPE_STEPS) return 0;
  double factor = 0;
  for (int i = 0; i < SMOOTH_ERRORS; i++) factor = fmax(factor, fabs(smooth_error_factor(cycle, i)));
  return factor < 1 ? log(task->standards.calibration.tolerance) / log(factor) : INFINITY;
}

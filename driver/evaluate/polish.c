// Better weights for a fixed structure. The weights become globals of the program, so it is compiled once
// and each trial costs one solve. A classical cycle has one weight and gets a pattern search; any other gets
// BFGS with finite differences, and then loses the steps that can be given a weight of 0 without harm.
#include "driver/evaluate/evaluator.h"

#include <string.h>

enum { MAX_WEIGHTS = 128 };

static const double WEIGHT_RESOLUTION = 1000, LEAST_TUNING_STEP = 0.02;
// The iteration count of a Krylov method jumps with rounding, so only wide differences show a slope.
static const double NARROW_DIFFERENCE = 0.002, WIDE_DIFFERENCE = 0.1;
static const double FIRST_MOVE = 0.1, LONGEST_MOVE = 0.4, IDLE_LOSS = 1.002;

static double round_weight(double weight) { return round(weight * WEIGHT_RESOLUTION) / WEIGHT_RESOLUTION; }

// No trial needs to run much longer than the best so far.
static int trial_limit(const Task *task, double best) {
  double limit = ceil(1.2 * best) + 1;
  return isfinite(best) && (!task->limit || limit < task->limit) && limit < 1e9 ? (int)limit : task->limit;
}

// ---- One weight

static bool try_weight(Evaluator *evaluator, double weight) {
  Task *task = evaluator->task;
  Candidate trial = task->candidate;
  if (weight <= 0 || weight >= 2 || task->solves >= task->budget) return false;
  trial.cycle.steps[0].weight = round_weight(weight);
  SolveOptions options = {true, false, trial_limit(task, trial.fitness.iterations),
                          task->is_proof ? &trial.history : NULL};
  trial.fitness.iterations = evaluator_solve(evaluator, &trial.cycle, options);
  if (!(trial.fitness.iterations < task->candidate.fitness.iterations)) return false;
  task->candidate = trial;
  return true;
}

void evaluator_tune(Evaluator *evaluator) {
  Task *task = evaluator->task;
  const double *weight = &task->candidate.cycle.steps[0].weight;
  task->candidate.fitness.iterations = INFINITY;
  // Less damping is what makes a smoother diverge.
  for (int i = 0; i < 4 && !try_weight(evaluator, *weight - i * task->step); i++) continue;
  double step = task->step;
  while (step >= LEAST_TUNING_STEP && isfinite(task->candidate.fitness.iterations)) {
    bool has_risen = false;
    while (try_weight(evaluator, *weight + step)) has_risen = true;
    while (!has_risen && try_weight(evaluator, *weight - step)) continue;
    step /= 2;
  }
  if (isfinite(task->candidate.fitness.iterations))
    evaluator_price(evaluator, task->candidate.fitness.iterations);
}

// ---- All weights

typedef struct {
  double at[MAX_WEIGHTS];
} Vector;

typedef struct {
  Evaluator *evaluator;
  Cycle *cycle;
  int count, steps[MAX_WEIGHTS]; // the steps that have weights
  bool is_guarded;
  Vector weights;
  double iterations;                   // with those weights
  Vector inverse_hessian[MAX_WEIGHTS]; // all zero until the first update
  bool has_curvature;
} Optimiser;

static double dot(const Optimiser *optimiser, const Vector *a, const Vector *b) {
  double sum = 0;
  for (int i = 0; i < optimiser->count; i++) sum += a->at[i] * b->at[i];
  return sum;
}

static Vector add_scaled(const Optimiser *optimiser, Vector a, double factor, const Vector *b) {
  for (int i = 0; i < optimiser->count; i++) a.at[i] += factor * b->at[i];
  return a;
}

static void put_weights(const Optimiser *optimiser, const Vector *weights) {
  for (int i = 0; i < optimiser->count; i++)
    optimiser->cycle->steps[optimiser->steps[i]].weight = weights->at[i];
}

static double measure(const Optimiser *optimiser, const Vector *weights) {
  Evaluator *evaluator = optimiser->evaluator;
  put_weights(optimiser, weights);
  SolveOptions options = {.variable_weights = true,
                          .limit = trial_limit(evaluator->task, optimiser->iterations)};
  double iterations = evaluator_solve(evaluator, optimiser->cycle, options);
  return optimiser->is_guarded ? fmax(iterations, evaluator_guard(evaluator, optimiser->cycle, options))
                               : iterations;
}

static Vector gradient(const Optimiser *optimiser, double difference) {
  Vector slopes = {0};
  for (int i = 0; i < optimiser->count; i++) {
    Vector moved = optimiser->weights;
    moved.at[i] += difference;
    double iterations = fmin(measure(optimiser, &moved), 2 * optimiser->iterations);
    slopes.at[i] = (iterations - optimiser->iterations) / difference;
  }
  return slopes;
}

static Vector times_inverse_hessian(const Optimiser *optimiser, const Vector *vector) {
  Vector product = {0};
  for (int i = 0; i < optimiser->count; i++)
    product.at[i] = dot(optimiser, &optimiser->inverse_hessian[i], vector);
  return product;
}

static void learn_curvature(Optimiser *optimiser, const Vector *move, const Vector *change) {
  double curvature = dot(optimiser, move, change);
  if (!(curvature > 1e-12)) return;
  if (!optimiser->has_curvature) {
    memset(optimiser->inverse_hessian, 0, sizeof optimiser->inverse_hessian);
    // Twice the usual guess: the first move finds the steepest wall, and most directions are flatter.
    for (int i = 0; i < optimiser->count; i++)
      optimiser->inverse_hessian[i].at[i] = 2 * curvature / dot(optimiser, change, change);
  }
  optimiser->has_curvature = true;
  Vector image = times_inverse_hessian(optimiser, change);
  double scale = 1 + dot(optimiser, change, &image) / curvature;
  for (int i = 0; i < optimiser->count; i++)
    for (int j = 0; j < optimiser->count; j++)
      optimiser->inverse_hessian[i].at[j] +=
          (scale * move->at[i] * move->at[j] - image.at[i] * move->at[j] - move->at[i] * image.at[j]) /
          curvature;
}

static bool try_weights(Optimiser *optimiser, Vector weights, double allowed) {
  for (int i = 0; i < optimiser->count; i++) weights.at[i] = round_weight(weights.at[i]);
  double iterations = measure(optimiser, &weights);
  if (!(iterations < allowed)) return false;
  optimiser->weights = weights;
  optimiser->iterations = iterations;
  return true;
}

// Shortens the move until it helps, or lengthens it while it does.
static bool search_line(Optimiser *optimiser, const Vector *slopes) {
  Vector start = optimiser->weights;
  Vector uphill = optimiser->has_curvature ? times_inverse_hessian(optimiser, slopes) : *slopes;
  double length = sqrt(dot(optimiser, &uphill, &uphill));
  if (!(length > 0)) return false;
  double factor = optimiser->has_curvature ? fmin(1, LONGEST_MOVE / length) : FIRST_MOVE / length;
  for (int shortenings = 0; shortenings < 4; shortenings++, factor /= 3) {
    if (!try_weights(optimiser, add_scaled(optimiser, start, -factor, &uphill), optimiser->iterations))
      continue;
    while (!shortenings && (factor *= 2) * length < 2 * LONGEST_MOVE &&
           try_weights(optimiser, add_scaled(optimiser, start, -factor, &uphill), optimiser->iterations))
      continue;
    return true;
  }
  return false;
}

static void descend(Optimiser *optimiser) {
  const Task *task = optimiser->evaluator->task;
  double difference = optimiser->evaluator->problem->is_preconditioner ? WIDE_DIFFERENCE : NARROW_DIFFERENCE;
  Vector move = {0}, previous = {0};
  for (int failures = 0; failures < 2 && task->solves < task->budget && optimiser->iterations > task->goal;) {
    Vector start = optimiser->weights, slopes = gradient(optimiser, difference);
    Vector change = add_scaled(optimiser, slopes, -1, &previous);
    learn_curvature(optimiser, &move, &change);
    if (!search_line(optimiser, &slopes)) {
      // One-sided differences mislead near a ridge, so start afresh from the other side.
      optimiser->has_curvature = false;
      difference = -difference;
      failures++;
    }
    move = add_scaled(optimiser, optimiser->weights, -1, &start);
    previous = slopes;
  }
}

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
  double allowed = IDLE_LOSS * optimiser->iterations;
  for (int i = 0; i < optimiser->count; i++) {
    Vector weights = optimiser->weights;
    weights.at[i] = 0;
    put_weights(optimiser, &weights);
    Cycle shorter = *optimiser->cycle;
    if (remove_zero_steps(&shorter)) try_weights(optimiser, weights, allowed);
  }
  put_weights(optimiser, &optimiser->weights);
  Cycle shorter = *optimiser->cycle;
  if (!remove_zero_steps(&shorter) || shorter.count == optimiser->cycle->count) return;
  *optimiser->cycle = shorter;
  optimiser->evaluator->task->is_priced = false;
}

void evaluator_polish(Evaluator *evaluator) {
  Task *task = evaluator->task;
  Optimiser optimiser = {.evaluator = evaluator, .cycle = &task->candidate.cycle, .iterations = INFINITY};
  for (int at = 0; at < optimiser.cycle->count && optimiser.count < MAX_WEIGHTS; at++) {
    if (!step_has_weight(optimiser.cycle->steps[at])) continue;
    optimiser.weights.at[optimiser.count] = optimiser.cycle->steps[at].weight;
    optimiser.steps[optimiser.count++] = at;
  }
  task->candidate.polishes++;
  optimiser.iterations = measure(&optimiser, &optimiser.weights);
  if (!(optimiser.iterations < task->limit)) return;
  // The guard doubles the cost of a trial, so it is only kept where it is near to binding.
  double guard = evaluator_guard(evaluator, optimiser.cycle,
                                 (SolveOptions){.variable_weights = true, .limit = task->limit});
  if (!isfinite(guard)) return;
  optimiser.is_guarded = guard > 0.85 * optimiser.iterations;
  optimiser.iterations = fmax(optimiser.iterations, guard);
  descend(&optimiser);
  put_weights(&optimiser, &optimiser.weights);
  if (!task->is_proof) drop_idle_steps(&optimiser);
}

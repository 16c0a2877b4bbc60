// Better weights for a fixed structure. The weights become globals of the program, so it is compiled once
// and each trial costs one solve. A classical cycle has one weight and gets a pattern search; any other gets
// BFGS with finite differences, and then loses the steps that can be given a weight of 0 without harm.
#include "driver/evaluate/evaluator.h"

#include "runtime/support/clock.h"

enum { MAX_WEIGHTS = 128, LINE_TRIES = 8 };

static const double WEIGHT_RESOLUTION = 1e4, LEAST_TUNING_STEP = 0.02;
// A smooth error vanishes only if the weights of its corrections are right to about a part in a thousand.
// Where the count is noisy, only wide differences show a slope.
static const double CORRECTION_DIFFERENCE = 3e-4, SMOOTHER_DIFFERENCE = 3e-3, NOISY_DIFFERENCE = 0.1;
// The least second derivative that is assumed, as a share of the iterations.
static const double LEAST_BEND = 0.2;
static const double LONGEST_MOVE = 0.4, IDLE_LOSS = 1.002;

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
  bool is_guarded, is_noisy;
  Vector weights;
  double iterations; // with those weights
  Vector bends;      // second derivatives along the axes
  Vector inverse_hessian[MAX_WEIGHTS];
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

static double change_along(const Optimiser *optimiser, int i, double difference) {
  Vector moved = optimiser->weights;
  moved.at[i] += difference;
  return fmin(measure(optimiser, &moved) - optimiser->iterations, optimiser->iterations);
}

static double difference_for(const Optimiser *optimiser, int i) {
  if (optimiser->is_noisy) return NOISY_DIFFERENCE;
  return optimiser->cycle->steps[optimiser->steps[i]].kind == STEP_SMOOTH ? SMOOTHER_DIFFERENCE
                                                                          : CORRECTION_DIFFERENCE;
}

// A fresh start looks both ways along each axis. The second derivatives that it finds scale the axes, which
// differ a thousandfold, and correct the one-sided differences that follow.
static Vector gradient(Optimiser *optimiser, bool is_fresh) {
  Vector slopes = {0};
  for (int i = 0; i < optimiser->count; i++) {
    double difference = difference_for(optimiser, i), ahead = change_along(optimiser, i, difference);
    double *bend = &optimiser->bends.at[i];
    if (is_fresh) {
      *bend = (ahead + change_along(optimiser, i, -difference)) / (difference * difference);
      optimiser->inverse_hessian[i] = (Vector){0};
      optimiser->inverse_hessian[i].at[i] = 1 / fmax(fabs(*bend), LEAST_BEND * optimiser->iterations);
    }
    slopes.at[i] = ahead / difference - *bend * difference / 2;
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
  Vector image = times_inverse_hessian(optimiser, change);
  double scale = 1 + dot(optimiser, change, &image) / curvature;
  for (int i = 0; i < optimiser->count; i++)
    for (int j = 0; j < optimiser->count; j++)
      optimiser->inverse_hessian[i].at[j] +=
          (scale * move->at[i] * move->at[j] - image.at[i] * move->at[j] - move->at[i] * image.at[j]) /
          curvature;
}

static bool try_weights(Optimiser *optimiser, Vector weights, double allowed) {
  double iterations = measure(optimiser, &weights);
  if (!(iterations < allowed)) return false;
  optimiser->weights = weights;
  optimiser->iterations = iterations;
  return true;
}

// Shortens the move until it helps, or lengthens it while it does.
static bool search_line(Optimiser *optimiser, const Vector *slopes) {
  Vector start = optimiser->weights;
  Vector uphill = times_inverse_hessian(optimiser, slopes);
  double length = sqrt(dot(optimiser, &uphill, &uphill));
  if (!(length > 0)) return false;
  double factor = fmin(1, LONGEST_MOVE / length);
  int tries = 0;
  while (!try_weights(optimiser, add_scaled(optimiser, start, -factor, &uphill), optimiser->iterations)) {
    if (++tries == LINE_TRIES) return false;
    factor /= 3;
  }
  for (int i = 0; i < LINE_TRIES && factor * length < LONGEST_MOVE; i++) {
    factor *= tries ? 1.6 : 2.5;
    if (!try_weights(optimiser, add_scaled(optimiser, start, -factor, &uphill), optimiser->iterations)) break;
  }
  return true;
}

static void descend(Optimiser *optimiser) {
  const Task *task = optimiser->evaluator->task;
  Vector move = {0}, previous = {0};
  bool is_fresh = true;
  double deadline = task->seconds > 0 ? clock_seconds() + task->seconds : INFINITY;
  while (task->solves < task->budget * optimiser->count && optimiser->iterations > task->goal &&
         clock_seconds() < deadline && !optimiser->evaluator->is_stopped) {
    Vector start = optimiser->weights, slopes = gradient(optimiser, is_fresh);
    Vector change = add_scaled(optimiser, slopes, -1, &previous);
    if (!is_fresh) learn_curvature(optimiser, &move, &change);
    bool has_moved = search_line(optimiser, &slopes);
    if (!has_moved && is_fresh) return;
    is_fresh = !has_moved;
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
  optimiser.is_noisy = count_is_noisy(evaluator->problem, optimiser.iterations);
  optimiser.is_guarded = guard > 0.85 * optimiser.iterations;
  optimiser.iterations = fmax(optimiser.iterations, guard);
  descend(&optimiser);
  for (int i = 0; i < optimiser.count; i++) optimiser.weights.at[i] = round_weight(optimiser.weights.at[i]);
  put_weights(&optimiser, &optimiser.weights);
  if (!task->is_proof) drop_idle_steps(&optimiser);
}

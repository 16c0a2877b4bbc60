// Lowers the count of iterations by BFGS with finite differences. It asks nothing of the program, so it
// serves for Krylov methods and for iterations that the user wrote.
#include "driver/evaluate/optimiser.h"

enum { LINE_TRIES = 8 };

// A smooth error vanishes only if the weights of its corrections are right to about a part in a thousand.
// Where the count is noisy, only wide differences show a slope.
static const double CORRECTION_DIFFERENCE = 3e-4, SMOOTHER_DIFFERENCE = 3e-3, NOISY_DIFFERENCE = 0.08;
// The least second derivative that is assumed, as a share of the iterations.
static const double LEAST_BEND = 0.2;
// Weights further away than this seldom converge.
static const double LONGEST_MOVE = 0.4;
// A move shrinks by the first factor, and grows by the second, or by the third if it has shrunk before.
static const double SHRINKING = 3, GROWTH = 2.5, CAUTIOUS_GROWTH = 1.6;
// Less would blow up the inverse Hessian.
static const double LEAST_CURVATURE = 1e-12;

typedef struct {
  Optimiser *optimiser;
  bool is_noisy;
  Vector bends; // second derivatives along the axes
  Vector inverse_hessian[MAX_WEIGHTS];
} Descent;

static double change_along(const Optimiser *optimiser, int i, double difference) {
  Vector moved = optimiser->weights;
  moved.at[i] += difference;
  return fmin(optimiser_measure(optimiser, &moved) - optimiser->iterations, optimiser->iterations);
}

static double difference_for(const Descent *descent, int i) {
  if (descent->is_noisy) return NOISY_DIFFERENCE;
  return is_smoother_weight(descent->optimiser, i) ? SMOOTHER_DIFFERENCE : CORRECTION_DIFFERENCE;
}

// A fresh start looks both ways along each axis. The second derivatives that it finds scale the axes, which
// differ a thousandfold, and correct the one-sided differences that follow.
static Vector gradient(Descent *descent, bool is_fresh) {
  const Optimiser *optimiser = descent->optimiser;
  Vector slopes = {0};
  for (int i = 0; i < optimiser->count; i++) {
    double difference = difference_for(descent, i), ahead = change_along(optimiser, i, difference);
    double *bend = &descent->bends.at[i];
    if (is_fresh) {
      *bend = (ahead + change_along(optimiser, i, -difference)) / (difference * difference);
      descent->inverse_hessian[i] = (Vector){0};
      descent->inverse_hessian[i].at[i] = 1 / fmax(fabs(*bend), LEAST_BEND * optimiser->iterations);
    }
    slopes.at[i] = ahead / difference - *bend * difference / 2;
  }
  return slopes;
}

static Vector times_inverse_hessian(const Descent *descent, const Vector *vector) {
  Vector product = {0};
  for (int i = 0; i < descent->optimiser->count; i++)
    product.at[i] = dot(descent->inverse_hessian[i].at, vector->at, descent->optimiser->count);
  return product;
}

static void learn_curvature(Descent *descent, const Vector *move, const Vector *change) {
  const Optimiser *optimiser = descent->optimiser;
  double curvature = dot(move->at, change->at, optimiser->count);
  if (!(curvature > LEAST_CURVATURE)) return;
  Vector image = times_inverse_hessian(descent, change);
  double scale = 1 + dot(change->at, image.at, optimiser->count) / curvature;
  for (int i = 0; i < optimiser->count; i++)
    for (int j = 0; j < optimiser->count; j++)
      descent->inverse_hessian[i].at[j] +=
          (scale * move->at[i] * move->at[j] - image.at[i] * move->at[j] - move->at[i] * image.at[j]) /
          curvature;
}

// Shortens the move until it helps, or lengthens it while it does.
static bool search_line(Descent *descent, const Vector *slopes) {
  Optimiser *optimiser = descent->optimiser;
  Vector start = optimiser->weights;
  Vector uphill = times_inverse_hessian(descent, slopes);
  double length = sqrt(dot(uphill.at, uphill.at, optimiser->count));
  if (!(length > 0)) return false;
  double factor = fmin(1, LONGEST_MOVE / length);
  int tries = 0;
  while (!optimiser_try(optimiser, add_scaled(optimiser, start, -factor, &uphill), optimiser->iterations)) {
    if (++tries == LINE_TRIES) return false;
    factor /= SHRINKING;
  }
  for (int i = 0; i < LINE_TRIES && factor * length < LONGEST_MOVE; i++) {
    factor *= tries ? CAUTIOUS_GROWTH : GROWTH;
    if (!optimiser_try(optimiser, add_scaled(optimiser, start, -factor, &uphill), optimiser->iterations))
      break;
  }
  return true;
}

void descend_by_bfgs(Optimiser *optimiser) {
  Descent descent = {.optimiser = optimiser,
                     .is_noisy = count_is_noisy(optimiser->evaluator->is_stationary, optimiser->iterations)};
  Vector move = {0}, previous = {0};
  for (bool is_fresh = true; optimiser_goes_on(optimiser);) {
    Vector start = optimiser->weights, slopes = gradient(&descent, is_fresh);
    Vector change = add_scaled(optimiser, slopes, -1, &previous);
    if (!is_fresh) learn_curvature(&descent, &move, &change);
    bool has_moved = search_line(&descent, &slopes);
    if (!has_moved && is_fresh) return;
    is_fresh = !has_moved;
    move = add_scaled(optimiser, optimiser->weights, -1, &start);
    previous = slopes;
  }
}

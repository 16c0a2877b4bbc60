// What the ways of optimising a cycle's weights share.
#pragma once

#include "driver/evaluate/price.h"
#include "driver/evaluate/solve.h"

#include <limits.h>

enum { MAX_WEIGHTS = 128 };

typedef struct {
  double at[MAX_WEIGHTS];
} Vector;

typedef struct {
  Evaluator *evaluator;
  Cycle *cycle;
  int count, steps[MAX_WEIGHTS]; // the steps that have weights
  SolveOptions solve;            // of every trial, but for its limit
  bool is_guarded;               // each trial is also run from a random error
  double deadline;
  int earlier_solves; // of the task, before these weights had their turn
  Vector weights;
  double iterations; // with those weights
  Vector effects;    // the relative change of the residual without each step, to first order; 0 if unknown
} Optimiser;

// No trial needs to run much longer than the best so far.
static inline int trial_limit(const Task *task, double best) {
  static const double SLACK = 1.2;
  double limit = ceil(SLACK * best) + 1;
  return limit < (task->trial.limit ? task->trial.limit : INT_MAX) ? (int)limit : task->trial.limit;
}

static inline bool is_smoother_weight(const Optimiser *optimiser, int i) {
  return optimiser->cycle->steps[optimiser->steps[i]].kind == STEP_SMOOTH;
}

static inline double dot(const double *a, const double *b, int count) {
  double sum = 0;
  for (int i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

static inline Vector add_scaled(const Optimiser *optimiser, Vector a, double factor, const Vector *b) {
  for (int i = 0; i < optimiser->count; i++) a.at[i] += factor * b->at[i];
  return a;
}

// Into the cycle.
void optimiser_put_weights(const Optimiser *optimiser, const Vector *weights);
// The iterations with these weights, or what a guard makes of them if that is more.
double optimiser_measure(const Optimiser *optimiser, const Vector *weights);
// Keeps the weights if they need fewer iterations than `allowed`.
bool optimiser_try(Optimiser *optimiser, Vector weights, double allowed);
// Whether the task's solves, time and goal allow another round.
bool optimiser_goes_on(const Optimiser *optimiser);

// Returns false, with no change, unless the program ends with the residual that a stationary iteration left.
bool descend_by_gauss_newton(Optimiser *optimiser);
void descend_by_bfgs(Optimiser *optimiser);

// These change the task's cycle.
void evaluator_tune(Evaluator *evaluator);
void evaluator_polish(Evaluator *evaluator);

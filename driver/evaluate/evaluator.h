// What a rank needs to carry out tasks, and the measurements that they are made of.
#pragma once

#include "driver/evaluate/task.h"
#include "driver/store/table.h"
#include "runtime/support/protocol.h"

typedef struct {
  Server server;
  const Problem *problem;
  bool uses_model;
  double timeout;     // of a request in seconds, or 0 to go by the size of the solve
  PairTable *timings; // by pipeline key: its measured seconds, and those of the model
  Task *task;         // the one being carried out
  bool is_stopped;    // it has failed or been abandoned, so further requests are not made
} Evaluator;

// Leaves the task open if it was abandoned.
void evaluator_do(Evaluator *evaluator, Task *task);

// ---- For the parts of a task

// Takes over `request`, which may need `iterations` on `grid`. Returns NULL once the task has stopped.
json_t *evaluator_ask(Evaluator *evaluator, json_t *request, LevelSpan grid, double iterations);

typedef struct {
  bool variable_weights; // compiles once for all weights
  bool from_random_error;
  int limit;
  History *history; // or NULL
  bool is_sketched; // runs the program that evaluator_sketch runs, which saves compiling
} SolveOptions;

// Runs `cycle` on the task's grid and returns Fitness.iterations.
double evaluator_solve(Evaluator *evaluator, const Cycle *cycle, SolveOptions options);
// The iterations from a random error, scaled so that they exceed those from the problem's own data only
// for a cycle that owes its speed to that data.
double evaluator_random_guard(Evaluator *evaluator, const Cycle *cycle, SolveOptions options);

// A finer grid holds errors that are smoother than any on the working grid. No smoother of a cycle changes
// them, and a good cycle under `solve` leaves up to a fiftieth of each. These are samples of that range.
enum { SMOOTH_ERRORS = 5 };
static inline double smooth_error_factor(const Cycle *cycle, int sample) {
  return cycle_smooth_factor(cycle, 0.02 * sample / (SMOOTH_ERRORS - 1));
}
// The iterations for the worst of them, or 0 if the task does not ask.
double evaluator_smooth_guard(const Evaluator *evaluator, const Cycle *cycle);

// Runs just so many iterations, with variable weights. Returns the residual's norm and fills in its sketch,
// both relative to the initial norm.
double evaluator_sketch(Evaluator *evaluator, const Cycle *cycle, int iterations, double *terms);

// Sets the task's fitness.seconds. Pipelines that were never timed are modelled, unless `iterations` of the
// cycle come under the task's bar.
void evaluator_price(Evaluator *evaluator, double iterations);
void evaluator_calibrate(Evaluator *evaluator);

// These change the task's cycle.
void evaluator_tune(Evaluator *evaluator);
void evaluator_polish(Evaluator *evaluator);

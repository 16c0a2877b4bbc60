// What a rank needs to carry out tasks, and the measurements that they are made of.
#pragma once

#include "driver/evaluate/task.h"
#include "driver/store/table.h"

typedef struct {
  Server server;
  const Problem *problem;
  bool uses_model;
  double timeout;  // of a request in seconds, or 0 to go by the size of the solve
  Table *timings;  // by pipeline key: its measured seconds, and those of the model
  Task *task;      // the one being carried out
  bool is_stopped; // it has failed or been abandoned, so further requests are not made
} Evaluator;

// Leaves the task open if it was abandoned.
void evaluator_do(Evaluator *evaluator, Task *task);

// ---- For the parts of a task

// Takes over `request`, which may need `iterations` on `grid`. Returns NULL once the task has stopped.
json_t *evaluator_ask(Evaluator *evaluator, json_t *request, Grid grid, double iterations);

typedef struct {
  bool variable_weights; // compiles once for all weights
  bool from_random_error;
  int limit;
  History *history; // or NULL
} SolveOptions;

// Runs `cycle` on the task's grid and returns Fitness.iterations.
double evaluator_solve(Evaluator *evaluator, const Cycle *cycle, SolveOptions options);
// The iterations from a random error, scaled so that they exceed those from the problem's own data only
// for a cycle that owes its speed to that data.
double evaluator_guard(Evaluator *evaluator, const Cycle *cycle, SolveOptions options);

// Sets the task's fitness.seconds. Pipelines that were never timed are modelled, unless `iterations` of the
// cycle come under the task's bar.
void evaluator_price(Evaluator *evaluator, double iterations);
void evaluator_calibrate(Evaluator *evaluator);

// These change the task's cycle.
void evaluator_tune(Evaluator *evaluator);
void evaluator_polish(Evaluator *evaluator);

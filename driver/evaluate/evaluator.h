// What a rank needs to carry out tasks.
#pragma once

#include "driver/evaluate/table.h"
#include "driver/evaluate/task.h"
#include "runtime/support/protocol.h"

typedef struct {
  Server server;
  const Problem *problem;
  bool uses_model;
  double timeout;     // of a request in seconds, or 0 to go by the size of the solve
  PairTable *timings; // by pipeline key: its measured seconds, and those of the model
  Task *task;         // the one being carried out
  bool is_stationary; // each iteration of its solver is one cycle
  bool is_stopped;    // it has failed or been abandoned, so further requests are not made
} Evaluator;

// Takes over `request`, which may need `iterations` on `grid`. Returns NULL once the task has stopped.
json_t *evaluator_ask(Evaluator *evaluator, json_t *request, LevelSpan grid, double iterations);
// The seconds after which a request counts as hung.
double timeout_for(double expected_seconds);

// The MPI ranks as a pool of workers. Rank 0 hands out tasks and does its share of them. Without a launcher
// the pool is this one process, and MPI is never started.
#pragma once

#include "driver/evaluate/evaluator.h"

typedef struct {
  int task;         // its index in the batch, or -1 while the rank is free
  int timings_sent; // entries of rank 0's table that it has had
} Worker;

// It must not move: the evaluator's server points to it.
typedef struct {
  int rank, size;
  Evaluator evaluator;
  void (*on_wait)(void *context); // called often on rank 0, if set
  void *context;
  double dispatch_seconds; // that rank 0 has spent sending tasks and taking in results

  Worker *workers;
  Task *tasks; // the running batch
  int count, next, away;
  double deadline, last_result_time;
  bool is_cancelled;
} Pool;

// From here on SIGINT and SIGTERM only cancel work and set pool_is_interrupted. Fails if the launcher's
// ranks cannot reach each other; the pool is then this one process, and must still be finished.
bool pool_start(Pool *pool, Text *error);
bool pool_is_interrupted(void);
// Rank 0's text replaces that of the others.
void pool_broadcast(const Pool *pool, Text *text);

// On rank 0: carries out the open tasks. Returns false if the deadline or a signal left some open.
bool pool_run(Pool *pool, Task *tasks, int count, double deadline);
// On the other ranks: works until rank 0 calls pool_finish.
void pool_work(Pool *pool);
void pool_finish(Pool *pool);

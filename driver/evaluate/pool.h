// The MPI ranks as a pool of workers. Rank 0 hands out tasks from a queue and, in a small pool, does its
// share of them. Without a launcher the pool is this one process, and MPI is never started.
#pragma once

#include "driver/evaluate/evaluator.h"

typedef struct {
  Task *task;       // or NULL while the rank is free
  Text message;     // of that task, which MPI may still be sending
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
  int *free_ranks, free_count;
  Task **queue;
  int first_queued, queue_end, queue_capacity;
  double deadline, last_result_time;
  bool is_waiting, is_cancelled;
} Pool;

// From here on SIGINT and SIGTERM only cancel work and set pool_is_interrupted. Fails if the launcher's
// ranks cannot reach each other; the pool is then this one process, and must still be finished.
bool pool_start(Pool *pool, Text *error);
bool pool_is_interrupted(void);
// Rank 0's text replaces that of the others.
void pool_broadcast(const Pool *pool, Text *text);

// On rank 0. The task must stay where it is until it is no longer open, or a wait has failed.
void pool_submit(Pool *pool, Task *task);
// Works until at most so many tasks are unfinished, or until `awaited` is finished, if that is not NULL.
// At the deadline or a signal it gives up all tasks, which stay open, and returns false.
bool pool_wait(Pool *pool, int most_unfinished, const Task *awaited, double deadline);
// On the other ranks: works until rank 0 calls pool_finish.
void pool_work(Pool *pool);
void pool_finish(Pool *pool);

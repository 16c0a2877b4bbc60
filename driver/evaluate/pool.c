// A task goes to whichever rank is free. Rank 0 looks after the others while it waits for its own compiler.
// Blocking MPI calls spin, so every long wait is a probe and a nap. New pipeline timings ride along with
// tasks and results, so that what one rank has timed no other times again.
#include "driver/evaluate/pool.h"

#include "driver/evaluate/perform.h"
#include "driver/problem/launcher.h"
#include "runtime/support/clock.h"

#include <mpi.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { TAG_TASK, TAG_CANCEL, TAG_END };
// In a larger pool the queue could run dry while rank 0 is busy with a task.
enum { LARGEST_POOL_WITH_WORKING_ROOT = 16 };

// In seconds: short enough for the quickest task, and long enough to leave an idle core cool.
static const double SHORTEST_NAP = 50e-6, LONGEST_NAP = 10e-3;
static const double LEAST_PATIENCE = 250e-6;
// A wait may overrun by these shares of its length so far.
static const double NAP_SHARE = 1.0 / 16, PATIENCE_SHARE = 1.0 / 32;

static volatile sig_atomic_t received_signal;

static void note_signal(int number) { received_signal = number; }

bool pool_is_interrupted(void) { return received_signal != 0; }

// The longer a wait has lasted, the less a late end to it matters.
static void nap(double waiting_since) {
  double seconds = fmin(fmax((clock_seconds() - waiting_since) * NAP_SHARE, SHORTEST_NAP), LONGEST_NAP);
  nanosleep(&(struct timespec){0, (long)(seconds * 1e9)}, NULL);
}

// ---- Messages: a task up to its last step, then timings

static void pack_task(const Pool *pool, const Task *task, int first_timing, Text *message) {
  const PairTable *timings = pool->evaluator.timings;
  text_free(message);
  text_append_bytes(message, task, task_bytes(task));
  for (int i = first_timing; i < timings->count; i++)
    text_append_bytes(message, &timings->entries[i], sizeof(TableEntry));
}

static void receive_task(Pool *pool, const MPI_Status *status, Task *task) {
  int length;
  MPI_Get_count(status, MPI_BYTE, &length);
  char *message = checked_realloc(NULL, (size_t)length);
  MPI_Recv(message, length, MPI_BYTE, status->MPI_SOURCE, TAG_TASK, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  memcpy(task, message, offsetof(Task, candidate.cycle.steps));
  memcpy(task, message, task_bytes(task));
  for (size_t at = task_bytes(task); at < (size_t)length; at += sizeof(TableEntry)) {
    TableEntry timing;
    memcpy(&timing, message + at, sizeof timing);
    table_add(pool->evaluator.timings, timing);
  }
  free(message);
}

// A probe may only take in what the next one then finds.
static bool probe(int source, int tag, MPI_Status *status) {
  int found = 0;
  for (int i = 0; i < 2 && !found; i++) MPI_Iprobe(source, tag, MPI_COMM_WORLD, &found, status);
  return found;
}

// ---- Rank 0

static int count_away(const Pool *pool) { return pool->size - 1 - pool->free_count; }

static bool has_queued(const Pool *pool) {
  return pool->first_queued < pool->queue_end && !pool->is_cancelled;
}

void pool_submit(Pool *pool, Task *task) {
  if (pool->queue_end == pool->queue_capacity) {
    int count = pool->queue_end - pool->first_queued;
    if (count) memmove(pool->queue, pool->queue + pool->first_queued, sizeof(Task *) * (size_t)count);
    pool->first_queued = 0;
    pool->queue_end = count;
    pool->queue_capacity = 2 * (count + 1);
    pool->queue = checked_realloc(pool->queue, sizeof(Task *) * (size_t)pool->queue_capacity);
  }
  pool->queue[pool->queue_end++] = task;
}

// A napping rank would hold up a blocking send. Its result shows that the message has arrived.
static void give_tasks(Pool *pool) {
  while (pool->free_count && has_queued(pool)) {
    int rank = pool->free_ranks[--pool->free_count];
    Worker *worker = &pool->workers[rank];
    worker->task = pool->queue[pool->first_queued++];
    pack_task(pool, worker->task, worker->timings_sent, &worker->message);
    worker->timings_sent = pool->evaluator.timings->count;

    MPI_Request request;
    MPI_Isend(worker->message.data, (int)worker->message.length, MPI_BYTE, rank, TAG_TASK, MPI_COMM_WORLD,
              &request);
    MPI_Request_free(&request);
  }
}

static void take_result(Pool *pool, const MPI_Status *status) {
  Worker *worker = &pool->workers[status->MPI_SOURCE];
  receive_task(pool, status, worker->task);
  // A rank that gives up unasked has had a signal.
  if (worker->task->receipt.status == TASK_OPEN && !pool->is_cancelled) received_signal = SIGTERM;
  worker->task = NULL;
  pool->free_ranks[pool->free_count++] = status->MPI_SOURCE;
}

static void cancel(Pool *pool) {
  for (int rank = 1; rank < pool->size && !pool->is_cancelled; rank++)
    if (pool->workers[rank].task) MPI_Send(NULL, 0, MPI_BYTE, rank, TAG_CANCEL, MPI_COMM_WORLD);
  pool->is_cancelled = true;
}

static bool look_after_workers(void *context) {
  Pool *pool = context;
  MPI_Status status;
  while (count_away(pool) && probe(MPI_ANY_SOURCE, TAG_TASK, &status)) {
    double start = clock_seconds();
    take_result(pool, &status);
    give_tasks(pool);
    pool->last_result_time = clock_seconds();
    pool->dispatch_seconds += pool->last_result_time - start;
  }

  // Each look interrupts this rank's compiler, so they grow rare while results are.
  double patience =
      count_away(pool) ? (clock_seconds() - pool->last_result_time) * PATIENCE_SHARE : LONGEST_NAP;
  pool->evaluator.server.patience = fmin(fmax(patience, LEAST_PATIENCE), LONGEST_NAP);
  if (pool->is_waiting && (received_signal || clock_seconds() > pool->deadline)) cancel(pool);
  if (pool->on_wait) pool->on_wait(pool->context);
  return !pool->is_cancelled && !received_signal;
}

static bool wait_is_over(const Pool *pool, int most_unfinished, const Task *awaited) {
  if (pool->is_cancelled) return !count_away(pool);
  if (awaited) return awaited->receipt.status != TASK_OPEN;
  return pool->queue_end - pool->first_queued + count_away(pool) <= most_unfinished;
}

bool pool_wait(Pool *pool, int most_unfinished, const Task *awaited, double deadline) {
  if (wait_is_over(pool, most_unfinished, awaited) && pool->first_queued == pool->queue_end) return true;
  pool->deadline = deadline;
  pool->is_waiting = true;
  if (received_signal || clock_seconds() > deadline) cancel(pool);
  double start = pool->last_result_time = clock_seconds();
  give_tasks(pool);
  pool->dispatch_seconds += clock_seconds() - start;

  while (look_after_workers(pool), !wait_is_over(pool, most_unfinished, awaited)) {
    if (has_queued(pool) && pool->size <= LARGEST_POOL_WITH_WORKING_ROOT) {
      evaluator_do(&pool->evaluator, pool->queue[pool->first_queued++]);
      start = clock_seconds();
    } else {
      nap(fmax(start, pool->last_result_time));
    }
  }

  bool ok = !pool->is_cancelled;
  if (!ok) pool->first_queued = pool->queue_end;
  pool->is_waiting = pool->is_cancelled = false;
  return ok;
}

// ---- The other ranks

static bool is_still_wanted(void *context) {
  (void)context;
  MPI_Status status;
  return !received_signal && !probe(0, TAG_CANCEL, &status);
}

void pool_work(Pool *pool) {
  for (;;) {
    MPI_Status status;
    for (double start = clock_seconds(); !probe(0, MPI_ANY_TAG, &status);) nap(start);
    if (status.MPI_TAG != TAG_TASK) {
      MPI_Recv(NULL, 0, MPI_BYTE, 0, status.MPI_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      if (status.MPI_TAG == TAG_END) return;
      continue;
    }
    Task task;
    receive_task(pool, &status, &task);
    int known = pool->evaluator.timings->count;
    evaluator_do(&pool->evaluator, &task);
    Text message = {0};
    pack_task(pool, &task, known, &message);
    MPI_Send(message.data, (int)message.length, MPI_BYTE, 0, TAG_TASK, MPI_COMM_WORLD);
    text_free(&message);
  }
}

// ---- All ranks

bool pool_start(Pool *pool, Text *error) {
  pool->size = 1;
  if (started_by_launcher()) {
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &pool->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &pool->size);
  }
  struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  pool->workers = checked_realloc(NULL, sizeof *pool->workers * (size_t)pool->size);
  pool->free_ranks = checked_realloc(NULL, sizeof *pool->free_ranks * (size_t)pool->size);
  for (int rank = 0; rank < pool->size; rank++) pool->workers[rank] = (Worker){0};
  for (int rank = pool->size - 1; rank > 0; rank--) pool->free_ranks[pool->free_count++] = rank;
  pool->evaluator.server.keep_waiting = pool->rank ? is_still_wanted : look_after_workers;
  pool->evaluator.server.context = pool;
  pool->evaluator.server.placement = PLACE_WITH_RANK;
  return launcher_check_world(pool->size, error);
}

void pool_broadcast(const Pool *pool, Text *text) {
  if (pool->size == 1) return;
  int length = (int)text->length, is_done = 0;
  MPI_Request request;
  MPI_Ibcast(&length, 1, MPI_INT, 0, MPI_COMM_WORLD, &request);
  for (double start = clock_seconds(); MPI_Test(&request, &is_done, MPI_STATUS_IGNORE), !is_done;) nap(start);
  char *bytes = checked_realloc(NULL, (size_t)length + 1);
  if (pool->rank == 0) memcpy(bytes, text_string(text), (size_t)length);
  MPI_Bcast(bytes, length, MPI_BYTE, 0, MPI_COMM_WORLD);
  text_free(text);
  text_append_bytes(text, bytes, (size_t)length);
  free(bytes);
}

void pool_finish(Pool *pool) {
  server_stop(&pool->evaluator.server);
  for (int rank = 1; pool->rank == 0 && rank < pool->size; rank++)
    MPI_Send(NULL, 0, MPI_BYTE, rank, TAG_END, MPI_COMM_WORLD);
  if (started_by_launcher()) MPI_Finalize();
  for (int rank = 0; rank < pool->size; rank++) text_free(&pool->workers[rank].message);
  free(pool->workers);
  free(pool->free_ranks);
  free(pool->queue);
}

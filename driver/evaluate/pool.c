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

static size_t task_bytes(const Task *task) {
  return offsetof(Task, candidate.cycle.steps) + sizeof(Step) * (size_t)task->candidate.cycle.count;
}

static void send_task(const Pool *pool, const Task *task, int first_timing, int rank) {
  const PairTable *timings = pool->evaluator.timings;
  Text message = {0};
  text_append_bytes(&message, task, task_bytes(task));
  for (int i = first_timing; i < timings->count; i++)
    text_append_bytes(&message, &timings->entries[i], sizeof(TableEntry));
  MPI_Send(message.data, (int)message.length, MPI_BYTE, rank, TAG_TASK, MPI_COMM_WORLD);
  text_free(&message);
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

// Returns -1 if none is left.
static int take_open_task(Pool *pool) {
  while (pool->next < pool->count && pool->tasks[pool->next].receipt.status != TASK_OPEN) pool->next++;
  return pool->next < pool->count && !pool->is_cancelled ? pool->next++ : -1;
}

static void give_task(Pool *pool, int rank) {
  Worker *worker = &pool->workers[rank];
  worker->task = take_open_task(pool);
  if (worker->task < 0) return;
  send_task(pool, &pool->tasks[worker->task], worker->timings_sent, rank);
  worker->timings_sent = pool->evaluator.timings->count;
  pool->away++;
}

static void cancel(Pool *pool) {
  for (int rank = 1; rank < pool->size && !pool->is_cancelled; rank++)
    if (pool->workers[rank].task >= 0) MPI_Send(NULL, 0, MPI_BYTE, rank, TAG_CANCEL, MPI_COMM_WORLD);
  pool->is_cancelled = true;
}

static bool look_after_workers(void *context) {
  Pool *pool = context;
  MPI_Status status;
  while (pool->away && probe(MPI_ANY_SOURCE, TAG_TASK, &status)) {
    double start = clock_seconds();
    Worker *worker = &pool->workers[status.MPI_SOURCE];
    receive_task(pool, &status, &pool->tasks[worker->task]);
    pool->away--;
    // A rank that gives up unasked has had a signal.
    if (pool->tasks[worker->task].receipt.status == TASK_OPEN && !pool->is_cancelled)
      received_signal = SIGTERM;
    give_task(pool, status.MPI_SOURCE);
    pool->last_result_time = clock_seconds();
    pool->dispatch_seconds += pool->last_result_time - start;
  }
  // Each look interrupts this rank's compiler, so they grow rare while results are.
  double patience = pool->away ? (clock_seconds() - pool->last_result_time) * PATIENCE_SHARE : LONGEST_NAP;
  pool->evaluator.server.patience = fmin(fmax(patience, LEAST_PATIENCE), LONGEST_NAP);
  if (pool->tasks && (received_signal || clock_seconds() > pool->deadline)) cancel(pool);
  if (pool->on_wait) pool->on_wait(pool->context);
  return !pool->is_cancelled && !received_signal;
}

bool pool_run(Pool *pool, Task *tasks, int count, double deadline) {
  pool->tasks = tasks;
  pool->count = count;
  pool->next = 0;
  pool->deadline = deadline;
  pool->is_cancelled = received_signal || clock_seconds() > deadline;
  pool->evaluator.server.patience = LEAST_PATIENCE;
  double start = pool->last_result_time = clock_seconds();
  for (int rank = 1; rank < pool->size; rank++) give_task(pool, rank);
  pool->dispatch_seconds += clock_seconds() - start;
  for (int task; (task = take_open_task(pool)) >= 0;) evaluator_do(&pool->evaluator, &tasks[task]);
  for (start = clock_seconds(); look_after_workers(pool), pool->away;) nap(start);
  pool->tasks = NULL;
  pool->is_cancelled = false;
  for (int i = 0; i < count; i++)
    if (tasks[i].receipt.status == TASK_OPEN) return false;
  return true;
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
    send_task(pool, &task, known, 0);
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
  for (int rank = 0; rank < pool->size; rank++) pool->workers[rank] = (Worker){.task = -1};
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
  free(pool->workers);
}

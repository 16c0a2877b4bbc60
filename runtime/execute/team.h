// The threads that stay together for a whole call of the machine, and share its jobs.
#pragma once

#include "runtime/execute/threads.h"

#include <pthread.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdbool.h>

enum { CACHE_LINE_BYTES = 64 };

typedef void Task(const void *context, int share, int shares);

typedef struct {
  alignas(CACHE_LINE_BYTES) atomic_ulong taken, finished; // the latest job for which this share was
  atomic_llong progress;                                  // for the shares of one job to tell each other
} Share;

typedef struct {
  Share *shares;
  int size; // 1 outside team_lead
  pthread_mutex_t lock;
  pthread_cond_t wake;
  atomic_int sleepers;
  atomic_bool stays_awake;
  alignas(CACHE_LINE_BYTES) atomic_ulong job; // counts the jobs
  Task *task;
  const void *context;
} Team;

bool team_create(Team *team);
void team_destroy(Team *team);
// Runs `lead` on the calling thread, with up to `threads` - 1 others at its service.
void team_lead(Team *team, int threads, void (*lead)(void *context), void *context);
// Runs `task` once for each member of the team, and returns when all shares are done.
void team_run(Team *team, Task *task, const void *context);
void team_publish(Team *team, int place, long long progress);
// Returns once at least that has been published there.
void team_await(Team *team, int place, long long progress);
// For a pause of the leader's after which jobs will surely come. On a virtual machine, waking a helper can
// stall both for milliseconds.
static inline void team_keep_awake(Team *team, bool stays_awake) {
  atomic_store(&team->stays_awake, stays_awake);
}

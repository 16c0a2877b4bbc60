// Each thread takes its own share of a job, so its rows stay in its cache, and then any share that nobody has
// taken. A thread that the system has put aside therefore holds up no job that it has not begun, where a
// barrier would wait a time slice for it. That matters on a busy machine, or with more threads than cores.
#include "runtime/execute/team.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

// Spinning covers the coarse levels of a cycle, which the leader runs alone.
enum { SPINS = 4000, YIELDS = 400 };

bool team_create(Team *team) {
  team->size = 1;
  team->shares = aligned_alloc(CACHE_LINE_BYTES, MAX_THREADS * sizeof(Share));
  pthread_mutex_init(&team->lock, NULL);
  pthread_cond_init(&team->wake, NULL);
  return team->shares != NULL;
}

void team_destroy(Team *team) {
  pthread_cond_destroy(&team->wake);
  pthread_mutex_destroy(&team->lock);
  free(team->shares);
}

static void wait_a_little(int attempts) {
  if (attempts >= SPINS) {
    sched_yield();
    return;
  }
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  __asm__ volatile("yield");
#endif
}

// A thread that is late by a whole job finds every share taken, so it never reads a task that is changing.
static void take_shares(Team *team, unsigned long job, int own, int size) {
  for (int i = 0; i < size; i++) {
    int index = own + i < size ? own + i : own + i - size;
    Share *share = &team->shares[index];
    unsigned long previous = job - 1;
    if (atomic_load(&share->taken) != previous ||
        !atomic_compare_exchange_strong(&share->taken, &previous, job))
      continue;
    team->task(team->context, index, size);
    atomic_store_explicit(&share->finished, job, memory_order_release);
  }
}

static unsigned long await_job(Team *team, unsigned long done) {
  for (int attempts = 0; attempts < SPINS + YIELDS && atomic_load(&team->job) == done; attempts++) {
    wait_a_little(attempts);
    if (attempts > SPINS && atomic_load(&team->stays_awake)) attempts = SPINS;
  }
  if (atomic_load(&team->job) != done) return atomic_load(&team->job);
  pthread_mutex_lock(&team->lock);
  atomic_fetch_add(&team->sleepers, 1);
  while (atomic_load(&team->job) == done) pthread_cond_wait(&team->wake, &team->lock);
  atomic_fetch_sub(&team->sleepers, 1);
  pthread_mutex_unlock(&team->lock);
  return atomic_load(&team->job);
}

static void announce(Team *team, unsigned long job) {
  atomic_store(&team->job, job);
  if (atomic_load(&team->sleepers) == 0) return;
  pthread_mutex_lock(&team->lock);
  pthread_cond_broadcast(&team->wake);
  pthread_mutex_unlock(&team->lock);
}

static const unsigned long dismissal = ~0UL;

typedef struct {
  Team *team;
  void (*lead)(void *context);
  void *context;
  int size; // known before the first job, and unlike the team's still valid for a helper that is late
} Meeting;

static void lead_meeting(void *context, int size) {
  Meeting *meeting = context;
  meeting->team->size = meeting->size = size;
  meeting->lead(meeting->context);
  meeting->team->size = 1;
  announce(meeting->team, dismissal);
}

static void attend_meeting(void *context, int own) {
  const Meeting *meeting = context;
  Team *team = meeting->team;
  for (unsigned long job = await_job(team, 0); job != dismissal; job = await_job(team, job))
    take_shares(team, job, own, meeting->size);
}

void team_lead(Team *team, int threads, void (*lead)(void *context), void *context) {
  if (threads <= 1) {
    lead(context);
    return;
  }
  memset(team->shares, 0, (size_t)threads * sizeof(Share));
  atomic_store(&team->job, 0);

  Meeting meeting = {.team = team, .lead = lead, .context = context};
  threads_run(threads, &(Roles){lead_meeting, attend_meeting, &meeting});
}

void team_run(Team *team, Task *task, const void *context) {
  if (team->size == 1) {
    task(context, 0, 1);
    return;
  }
  unsigned long job = atomic_load(&team->job) + 1;
  team->task = task;
  team->context = context;
  announce(team, job);
  take_shares(team, job, 0, team->size);
  for (int i = 0; i < team->size; i++)
    for (int attempts = 0; atomic_load_explicit(&team->shares[i].finished, memory_order_acquire) != job;
         attempts += attempts < SPINS)
      wait_a_little(attempts);
}

void team_publish(Team *team, int place, long long progress) {
  atomic_store_explicit(&team->shares[place].progress, progress, memory_order_release);
}

void team_await(Team *team, int place, long long progress) {
  for (int attempts = 0; atomic_load_explicit(&team->shares[place].progress, memory_order_acquire) < progress;
       attempts += attempts < SPINS)
    wait_a_little(attempts);
}

// The OpenMP runtime ends the process when it cannot start a thread. So the same number of plain threads
// is tried first.
#include "runtime/library/threads.h"

#include <omp.h>
#include <pthread.h>
#include <stdlib.h>

static void *wait_for_release(void *gate) {
  pthread_mutex_lock(gate);
  pthread_mutex_unlock(gate);
  return NULL;
}

static bool can_start(int count) {
  pthread_t *threads = calloc((size_t)count, sizeof *threads);
  if (!threads) return false;
  pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&gate);
  int started = 0;
  while (started < count && pthread_create(&threads[started], NULL, wait_for_release, &gate) == 0) started++;
  pthread_mutex_unlock(&gate);
  for (int i = 0; i < started; i++) pthread_join(threads[i], NULL);
  free(threads);
  return started == count;
}

bool threads_can_start(int count) {
  if (count == 0) count = omp_get_max_threads();
  return count == 1 || omp_in_parallel() || can_start(count - 1);
}

// OpenMP's threads are the first choice: the host shares them, and OMP_PLACES binds them. But its runtime has
// two ways of taking the host down. It ends the process when it cannot start a thread, so threads with the
// same stacks are tried first. And in the child of a fork it waits for ever for threads that only the parent
// has, whoever started them. In both cases plain POSIX threads do the work, and last for one call.
#include "runtime/execute/threads.h"

#include <ctype.h>
#include <fcntl.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
  // Helpers only walk tables and run kernels. This leaves room for the spills of the largest ones.
  LEAST_STACK_BYTES = 256 << 10,
  // Also holds the host's thread-local variables.
  PLAIN_STACK_BYTES = 8 << 20,
  SYSTEM_STACK = 0,
};

static bool is_forked;
static size_t openmp_stack_bytes = SYSTEM_STACK;
// OpenMP keeps one pool for each thread that opens a region.
static _Thread_local int largest_tried_pool = 1;

// ---- What the process was like when this code was loaded

// Linux marks a process that has forked and not called exec since. That tells of a fork before our time.
static bool system_says_forked(void) {
  enum { FIELDS_FROM_NAME_TO_FLAGS = 7, FORKED_WITHOUT_EXEC = 0x40 };
  char line[256] = "";
  int file = open("/proc/self/stat", O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  bool is_read = read(file, line, sizeof line - 1) > 0;
  close(file);

  const char *at = is_read ? strrchr(line, ')') : NULL;
  for (int i = 0; at && i < FIELDS_FROM_NAME_TO_FLAGS; i++) at = strchr(at + 1, ' ');
  return at && (strtoul(at, NULL, 10) & FORKED_WITHOUT_EXEC);
}

// A number and perhaps one of the units B, K, M and G; K if there is none. SYSTEM_STACK for other text.
static size_t parse_stack_size(const char *text) {
  if (!text) return SYSTEM_STACK;
  char *end = NULL;
  size_t number = strtoul(text, &end, 10);
  if (end == text) return SYSTEM_STACK;

  static const char units[] = "bkmg";
  while (isspace((unsigned char)*end)) end++;
  const char *unit = strchr(units, *end ? tolower((unsigned char)*end++) : 'k');
  while (isspace((unsigned char)*end)) end++;
  if (!unit || *end) return SYSTEM_STACK;

  int shift = 10 * (int)(unit - units);
  return number > SIZE_MAX >> shift ? SYSTEM_STACK : number << shift;
}

static void note_fork(void) { is_forked = true; }

// OpenMP too reads the environment when it is loaded, and takes the first of these that is valid.
__attribute__((constructor)) static void observe_process(void) {
  static const char *const names[] = {"OMP_STACKSIZE", "GOMP_STACKSIZE", "OMP_STACKSIZE_ALL"};
  for (size_t i = 0; i < sizeof names / sizeof *names && openmp_stack_bytes == SYSTEM_STACK; i++)
    openmp_stack_bytes = parse_stack_size(getenv(names[i]));

  is_forked = system_says_forked();
  pthread_atfork(NULL, NULL, note_fork);
}

// ---- Plain threads

// With OMP_PROC_BIND, OpenMP has bound the first thread to one place, and new threads would inherit that.
static void allow_all_places(void) {
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  for (int place = 0; place < omp_get_num_places(); place++) {
    int processors[CPU_SETSIZE], count = omp_get_place_num_procs(place);
    if (count > CPU_SETSIZE) return;
    omp_get_place_proc_ids(place, processors);
    for (int i = 0; i < count; i++) CPU_SET((size_t)processors[i], &allowed);
  }
  if (CPU_COUNT(&allowed)) sched_setaffinity(0, sizeof allowed, &allowed);
}

typedef struct {
  const Roles *roles;
  atomic_int latest_number;
} Start;

static void *begin_helping(void *argument) {
  Start *start = argument;
  allow_all_places();
  start->roles->help(start->roles->context, atomic_fetch_add(&start->latest_number, 1) + 1);
  return NULL;
}

// Goes ahead with as many as the system grants, and returns their number.
static int run_on_plain_threads(int threads, size_t stack_bytes, const Roles *roles) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  if (stack_bytes != SYSTEM_STACK) pthread_attr_setstacksize(&attributes, stack_bytes);

  pthread_t helpers[MAX_THREADS];
  Start start = {.roles = roles};
  int count = 0;
  while (count + 1 < threads && pthread_create(&helpers[count], &attributes, begin_helping, &start) == 0)
    count++;
  pthread_attr_destroy(&attributes);

  roles->lead(roles->context, count + 1);
  for (int i = 0; i < count; i++) pthread_join(helpers[i], NULL);
  return count + 1;
}

// ---- Trials. The helpers wait at a gate, so that all exist at once.

static void open_gate(void *gate, int threads) {
  (void)threads;
  pthread_mutex_unlock(gate);
}

static void pass_gate(void *gate, int number) {
  (void)number;
  pthread_mutex_lock(gate);
  pthread_mutex_unlock(gate);
}

static bool can_start(int threads, size_t stack_bytes) {
  pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&gate);
  return run_on_plain_threads(threads, stack_bytes, &(Roles){open_gate, pass_gate, &gate}) == threads;
}

// As many of them as OpenMP's settings allow here.
static int permitted(int threads) {
  if (omp_get_active_level() >= omp_get_max_active_levels()) return 1;
  if (threads > omp_get_thread_limit()) threads = omp_get_thread_limit();
  return threads < MAX_THREADS ? threads : MAX_THREADS;
}

static bool is_openmp_safe(int threads) {
  if (is_forked || (openmp_stack_bytes != SYSTEM_STACK && openmp_stack_bytes < LEAST_STACK_BYTES))
    return false;
  if (threads > largest_tried_pool && can_start(threads, openmp_stack_bytes)) largest_tried_pool = threads;
  return threads <= largest_tried_pool;
}

bool threads_can_start(int threads) {
  threads = permitted(threads);
  return is_openmp_safe(threads) || can_start(threads, PLAIN_STACK_BYTES);
}

void threads_run(int threads, const Roles *roles) {
  threads = permitted(threads);
  if (threads == 1 || !is_openmp_safe(threads)) {
    run_on_plain_threads(threads, PLAIN_STACK_BYTES, roles);
    return;
  }

#pragma omp parallel num_threads(threads)
  {
    if (omp_get_thread_num() == 0)
      roles->lead(roles->context, omp_get_num_threads());
    else
      roles->help(roles->context, omp_get_thread_num());
  }
}

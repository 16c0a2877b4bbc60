// A host for libplate.so and libwaves.so that checks what only C can: `probe NAME` runs one check.
// It stands between the libraries and the allocator, to count allocations and to make them fail.
#define _GNU_SOURCE
#include "plate.h"
#include "waves.h"

#include <assert.h>
#include <complex.h>
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

static int same_bits(const void *a, const void *b, size_t bytes) { return memcmp(a, b, bytes) == 0; }

enum { NODES = 33 * 17, WAVE_NODES = 33 };

void *__libc_calloc(size_t count, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void *__libc_realloc(void *memory, size_t size);
void __libc_free(void *memory);

static atomic_long allocations, live_blocks, mapped_bytes, failing_allocation;

static bool may_allocate(void) { return ++allocations != failing_allocation; }
static void *counted(void *memory) {
  live_blocks += memory != NULL;
  return memory;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names differ
void *calloc(size_t nmemb, size_t size) {
  return may_allocate() ? counted(__libc_calloc(nmemb, size)) : NULL;
}
void *memalign(size_t to, size_t size) { return may_allocate() ? counted(__libc_memalign(to, size)) : NULL; }
void *aligned_alloc(size_t to, size_t size) { return memalign(to, size); }
void *malloc(size_t size) { return memalign(16, size); }
void *realloc(void *ptr, size_t size) {
  if (!ptr) return malloc(size);
  return may_allocate() ? __libc_realloc(ptr, size) : NULL;
}
void free(void *ptr) {
  live_blocks -= ptr != NULL;
  __libc_free(ptr);
}

void *mmap(void *at, size_t bytes, int protection, int flags, int file, off_t offset) {
  if (!may_allocate()) return MAP_FAILED;
  mapped_bytes += (long)bytes;
  return (void *)syscall(SYS_mmap, at, bytes, protection, flags, file, offset);
}

int munmap(void *at, size_t bytes) {
  mapped_bytes -= (long)bytes;
  return (int)syscall(SYS_munmap, at, bytes);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

static plate_solver *create(int threads) {
  plate_solver *solver;
  assert(plate_create(&solver) == PLATE_OK && plate_set_threads(solver, threads) == PLATE_OK);
  return solver;
}

static void solve_with(plate_solver *solver, double strength, double *u) {
  assert(plate_reset(solver) == PLATE_OK && plate_set_variable(solver, "strength", strength) == PLATE_OK);
  assert(plate_solve(solver, NULL) == PLATE_OK && plate_get_field(solver, "u", u, NODES) == PLATE_OK);
}

static void check_null_pointers(void) {
  plate_solver *s = create(1);
  double values[NODES] = {0}, x;
  size_t count = 0;
  // clang-format off
  const int statuses[] = {
      plate_create(NULL), plate_reset(NULL), plate_solve(NULL, NULL), plate_set_threads(NULL, 1),
      plate_set_field(NULL, "u", values, NODES), plate_set_field(s, NULL, values, NODES),
      plate_set_field(s, "u", NULL, NODES), plate_get_field(NULL, "u", values, NODES),
      plate_get_field(s, NULL, values, NODES), plate_get_field(s, "u", NULL, NODES),
      plate_set_interior(s, "u", NULL, NODES), plate_get_grid(NULL, NULL, NULL, NULL, NULL),
      plate_get_field_count(s, NULL), plate_get_field_info(NULL, 0, NULL, NULL), plate_set_print(NULL, NULL, NULL),
      plate_set_variable(NULL, "rim", 1), plate_set_variable(s, NULL, 1), plate_get_variable(s, "rim", NULL),
      plate_get_complex_variable(s, "rim", &x, NULL), plate_set_tolerance(NULL, 1),
      plate_set_max_iterations(NULL, 1), plate_get_residuals(s, values, 1, NULL),
      plate_get_residuals(s, NULL, 1, &count), plate_precondition(NULL, values, values, NODES),
      plate_precondition(s, NULL, values, NODES), plate_apply_operator(s, values, NULL, NODES),
      plate_call(NULL, "Leave", NULL, 0, NULL), plate_call(s, NULL, NULL, 0, NULL),
      plate_call(s, "Share", NULL, 1, NULL), plate_check_array(NULL, "u", 0, &count, 1),
      plate_check_array(s, "u", 0, NULL, 1)};
  // clang-format on
  for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++)
    assert(statuses[i] == PLATE_ERROR_NULL_POINTER);
  assert(strstr(plate_last_error(s), "null") && strstr(plate_last_error(NULL), "null"));
  assert(plate_solve(s, NULL) == PLATE_OK);
  assert(plate_get_residuals(s, values, 1, &count) == PLATE_ERROR_WRONG_LENGTH && count > 1);
  assert(plate_get_field_info(s, 99, NULL, NULL) == PLATE_ERROR_UNKNOWN_FIELD && *plate_status_text(-1));
  plate_destroy(s);
  plate_destroy(NULL);
}

static void use_everything(plate_solver *solver) {
  double u[NODES];
  solve_with(solver, 2, u);
  assert(plate_set_field(solver, "sink", u, NODES) == PLATE_OK && plate_solve(solver, NULL) == PLATE_OK);
  assert(plate_precondition(solver, u, u, NODES) == PLATE_OK);
  assert(plate_apply_operator(solver, u, u, NODES) == PLATE_OK);
  assert(plate_call(solver, "Total", (double[]){1, 1}, 2, u) == PLATE_OK);
}

static void check_no_allocation(void) {
  for (int threads = 1; threads <= 5; threads += 2) {
    plate_solver *solver = create(threads);
    long before = allocations;
    use_everything(solver);
    assert(before > 0 && allocations == before);
    plate_destroy(solver);
  }
}

static void check_no_leaks(void) {
  long blocks = 0, bytes = 0;
  // The first round starts OpenMP's threads, which belong to the process.
  for (int round = 0; round < 4; round++) {
    plate_solver *solver = create(0);
    use_everything(solver);
    assert(live_blocks > blocks);
    plate_destroy(solver);
    if (round == 0) blocks = live_blocks, bytes = mapped_bytes;
    assert(live_blocks == blocks && mapped_bytes == bytes);
  }
}

static void check_failing_allocations(void) {
  plate_destroy(create(0));
  long blocks = live_blocks, bytes = mapped_bytes, failures = 0;
  plate_solver *solver = NULL;
  for (int status = -1; status != PLATE_OK; failures++) {
    assert(live_blocks == blocks && mapped_bytes == bytes);
    failing_allocation = allocations + failures + 1;
    status = plate_create(&solver);
    assert(status == PLATE_OK || (status == PLATE_ERROR_NO_MEMORY && !solver));
  }
  failing_allocation = 0;
  assert(failures > 5);
  use_everything(solver);
}

static void check_no_room_for_threads(void) {
  plate_solver *solver = create(1);
  assert(setrlimit(RLIMIT_AS, &(struct rlimit){200 << 20, 200 << 20}) == 0);
  assert(plate_set_threads(solver, 4000) == PLATE_ERROR_NO_MEMORY);
  use_everything(solver);
}

static unsigned control_register(void) {
#ifdef __x86_64__
  return __builtin_ia32_stmxcsr();
#else
  return (unsigned)fegetround();
#endif
}

static void check_float_mode(void) {
  double plain[NODES], strict[NODES];
  plate_solver *solver = create(2);
  solve_with(solver, 3, plain);
  plate_destroy(solver);

  unsigned modes[2];
#pragma omp parallel num_threads(2)
  {
    fesetround(FE_UPWARD);
    feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
  }
  modes[0] = control_register();
  solver = create(2);
  solve_with(solver, 3, strict);
  assert(same_bits(plain, strict, sizeof plain));
  use_everything(solver);
  assert(plate_set_variable(solver, "heating", 1e308) == PLATE_OK);
  assert(plate_solve(solver, &(plate_stats){0}) == PLATE_ERROR_NO_CONVERGENCE);
  plate_destroy(solver);
  modes[1] = control_register();
  assert(modes[0] == modes[1] && !fetestexcept(FE_ALL_EXCEPT));
#pragma omp parallel num_threads(2)
  assert(fegetround() == FE_UPWARD && control_register() >> 6 == modes[0] >> 6);
}

typedef struct {
  double strength, u[NODES];
} Job;

static void *solve_often(void *argument) {
  Job *job = argument;
  plate_solver *solver = create(2);
  double u[NODES];
  for (int round = 0; round < 20; round++) {
    solve_with(solver, job->strength, u);
    assert(same_bits(u, job->u, sizeof u));
  }
  plate_destroy(solver);
  return NULL;
}

static void check_two_threads(void) {
  static Job jobs[2] = {{.strength = 1}, {.strength = 5}};
  plate_solver *solver = create(1);
  for (int i = 0; i < 2; i++) solve_with(solver, jobs[i].strength, jobs[i].u);
  assert(!same_bits(jobs[0].u, jobs[1].u, sizeof jobs[0].u));
  pthread_t threads[2];
  for (int i = 0; i < 2; i++) assert(pthread_create(&threads[i], NULL, solve_often, &jobs[i]) == 0);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
#pragma omp parallel for num_threads(2)
  for (int i = 0; i < 2; i++) solve_often(&jobs[i]);
}

static void check_two_libraries(void) {
  plate_solver *plate = create(1);
  waves_solver *waves;
  assert(waves_create(&waves) == WAVES_OK);
  double u[NODES];
  double complex q[WAVE_NODES];
  assert(waves_solve(waves, NULL) == WAVES_OK);
  solve_with(plate, 1, u);
  assert(waves_get_field(waves, "q", q, WAVE_NODES) == WAVES_OK && q[0] == I && u[32] == 1);
  assert(waves_get_field(waves, "u", u, NODES) == WAVES_ERROR_UNKNOWN_FIELD);
}

static void check_wrong_processor(void) {
  plate_solver *solver = (plate_solver *)&solver;
  assert(plate_create(&solver) == PLATE_ERROR_PROCESSOR && !solver);
}

int main(int argc, char **argv) {
#define CHECK(name)                                                                                          \
  if (argc == 2 && strcmp(argv[1], #name) == 0) return check_##name(), 0
  CHECK(null_pointers);
  CHECK(no_allocation);
  CHECK(no_leaks);
  CHECK(failing_allocations);
  CHECK(no_room_for_threads);
  CHECK(float_mode);
  CHECK(two_threads);
  CHECK(two_libraries);
  CHECK(wrong_processor);
  return 2;
}

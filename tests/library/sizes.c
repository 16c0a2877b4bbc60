// A host that asks channel.exa for good and bad grids, with every floating-point trap on.
#undef NDEBUG
#include "channel.h"

#include <assert.h>
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <stdint.h>
#include <string.h>

enum { CELLS_X = 7, CELLS_Y = 3, VALUES = CELLS_X * CELLS_Y };

static const size_t cells[3] = {CELLS_X, CELLS_Y, SIZE_MAX};

static void refused(const size_t *counts, const double *upper, int code, const char *words) {
  channel_solver *solver = (channel_solver *)&solver;
  assert(channel_create_sized(&solver, counts, NULL, upper) == code && !solver);
  assert(strstr(channel_last_error(NULL), words));
}

static void *fail_otherwise(void *unused) {
  refused(NULL, NULL, CHANNEL_ERROR_NULL_POINTER, "null");
  return unused;
}

static void solve_in_mode(int rounding, double *values) {
  channel_solver *solver;
  fesetround(rounding);
  assert(channel_create_sized(&solver, cells, NULL, (const double[]){0.7, 1.1, NAN}) == CHANNEL_OK);
  assert(!channel_reset(solver) && !channel_solve(solver, NULL));
  assert(!channel_get_field(solver, "c", values, VALUES) &&
         !channel_get_nodes(solver, 0, values, CELLS_X + 1));
  assert(fegetround() == rounding);
  channel_destroy(solver);
}

int main(void) {
  feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(FE_ALL_EXCEPT);
  assert(channel_create_sized(NULL, cells, NULL, NULL) == CHANNEL_ERROR_NULL_POINTER);
  refused(cells, (const double[]){1, NAN, 0}, CHANNEL_ERROR_NOT_FINITE, "in y");
  refused((const size_t[]){(size_t)1 << 32 | 8, 8, 0}, NULL, CHANNEL_ERROR_BAD_VALUE, "not 4294967304");
  refused((const size_t[]){1 << 29, 1 << 29, 0}, NULL, CHANNEL_ERROR_NO_MEMORY, "GiB");

  // Each thread has its own message.
  pthread_t other;
  assert(!pthread_create(&other, NULL, fail_otherwise, NULL) && !pthread_join(other, NULL));
  assert(strstr(channel_last_error(NULL), "GiB"));

  double up[VALUES], down[VALUES];
  solve_in_mode(FE_UPWARD, up);
  solve_in_mode(FE_DOWNWARD, down);
  for (int i = 0; i < VALUES; i++) assert(up[i] == down[i]);
  assert(!fetestexcept(FE_ALL_EXCEPT) && !strstr(channel_last_error(NULL), "GiB"));
  return 0;
}

// Steps the heat equation in time, with a new right-hand side and new boundary values in each step.
// The exact solution is exp(-2 t) sin(x + y).
#include "heat.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static heat_solver *solver;

static void check(int status) {
  if (status == HEAT_OK) return;
  fprintf(stderr, "error: %s\n", solver ? heat_last_error(solver) : heat_status_text(status));
  exit(1);
}

static double exact(const size_t shape[3], const double upper[3], size_t node, double t) {
  size_t i = node % shape[0], j = node / shape[0];
  double x = upper[0] * (double)i / (double)(shape[0] - 1), y = upper[1] * (double)j / (double)(shape[1] - 1);
  return exp(-2 * t) * sin(x + y);
}

static int is_on_boundary(const size_t shape[3], size_t node) {
  size_t i = node % shape[0], j = node / shape[0];
  return i == 0 || i == shape[0] - 1 || j == 0 || j == shape[1] - 1;
}

int main(void) {
  const int steps = 50;
  const double dt = 0.002;
  size_t shape[3];
  double upper[3];
  check(heat_create(&solver));
  check(heat_get_grid(solver, NULL, shape, NULL, upper));
  check(heat_set_variable(solver, "dt", dt));

  size_t nodes = shape[0] * shape[1];
  double *u = calloc(nodes, sizeof *u);
  if (!u) return 1;
  for (size_t node = 0; node < nodes; node++) u[node] = exact(shape, upper, node, 0);

  int cycles = 0;
  for (int step = 1; step <= steps; step++) {
    check(heat_set_field(solver, "previous", u, nodes));
    // The old temperature is the initial guess, with the new time's values on its boundary.
    for (size_t node = 0; node < nodes; node++)
      if (is_on_boundary(shape, node)) u[node] = exact(shape, upper, node, step * dt);
    check(heat_set_field(solver, "u", u, nodes));
    heat_stats stats;
    check(heat_solve(solver, &stats));
    check(heat_get_field(solver, "u", u, nodes));
    cycles += stats.iterations;
  }

  double error = 0;
  for (size_t node = 0; node < nodes; node++)
    error = fmax(error, fabs(u[node] - exact(shape, upper, node, steps * dt)));
  printf("%d steps, %d cycles, largest error %.3E\n", steps, cycles, error);
  free(u);
  heat_destroy(solver);
  return 0;
}

// A small incompressible flow: the Taylor-Green vortex in a box of pi by pi with slippery walls. This host
// moves the fluid by explicit steps, and the library makes each result free of divergence.
//
//   ./vortex NX NY
//
// The exact flow is u = sin x cos y and v = -cos x sin y, fading by exp(-2 viscosity t).
#include "projection.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const double PI = 3.14159265358979323846, VISCOSITY = 0.1, END_TIME = 0.5;

static projection_solver *solver;

static void check(int status) {
  if (status == PROJECTION_OK) return;
  fprintf(stderr, "error: %s\n", projection_last_error(solver));
  exit(1);
}

// One velocity. Face i, j is the lower side of cell i, j.
typedef struct {
  const char *name;
  projection_shape shape;
  double *values, *moved;
} Velocity;

static Velocity u, v;
static long nx, ny;
static double hx, hy;

static Velocity new_velocity(const char *name) {
  Velocity velocity = {.name = name};
  check(projection_get_field_shape(solver, name, &velocity.shape));
  velocity.values = calloc(velocity.shape.length, sizeof(double));
  velocity.moved = calloc(velocity.shape.length, sizeof(double));
  if (!velocity.values || !velocity.moved) exit(1);
  return velocity;
}

static long inside(long index, size_t count) {
  return index < 0 ? 0 : index < (long)count ? index : index - 1;
}

// Along a slippery wall, the velocity just outside equals that just inside.
static double at(const Velocity *velocity, long i, long j) {
  const size_t *points = velocity->shape.points;
  return velocity->values[inside(i, points[0]) + (long)points[0] * inside(j, points[1])];
}

// The change in time of a velocity that is carried along at the speeds `in_x` and `in_y`.
static double rate(const Velocity *w, long i, long j, double in_x, double in_y) {
  double west = at(w, i - 1, j), east = at(w, i + 1, j), south = at(w, i, j - 1), north = at(w, i, j + 1);
  double friction =
      (west + east - 2 * at(w, i, j)) / (hx * hx) + (south + north - 2 * at(w, i, j)) / (hy * hy);
  return VISCOSITY * friction - in_x * (east - west) / (2 * hx) - in_y * (north - south) / (2 * hy);
}

static void move(double dt) {
  for (long j = 0; j < ny; j++)
    for (long i = 1; i < nx; i++) {
      double across = (at(&v, i - 1, j) + at(&v, i, j) + at(&v, i - 1, j + 1) + at(&v, i, j + 1)) / 4;
      u.moved[i + (nx + 1) * j] = at(&u, i, j) + dt * rate(&u, i, j, at(&u, i, j), across);
    }
  for (long j = 1; j < ny; j++)
    for (long i = 0; i < nx; i++) {
      double across = (at(&u, i, j - 1) + at(&u, i, j) + at(&u, i + 1, j - 1) + at(&u, i + 1, j)) / 4;
      v.moved[i + nx * j] = at(&v, i, j) + dt * rate(&v, i, j, across, at(&v, i, j));
    }
}

// From `moved` to `values`. The last pressure stays in the library, as the next first guess.
static void project(void) {
  check(projection_set_field(solver, u.name, u.moved, u.shape.length));
  check(projection_set_field(solver, v.name, v.moved, v.shape.length));
  check(projection_solve(solver, NULL));
  check(projection_get_field(solver, u.name, u.values, u.shape.length));
  check(projection_get_field(solver, v.name, v.values, v.shape.length));
}

static double exact_u(long i, long j) { return sin((double)i * hx) * cos(((double)j + 0.5) * hy); }
static double exact_v(long i, long j) { return -cos(((double)i + 0.5) * hx) * sin((double)j * hy); }

static void report(long steps) {
  double fading = exp(-2 * VISCOSITY * END_TIME), error = 0, divergence = 0;
  for (long j = 0; j < ny; j++)
    for (long i = 0; i < nx; i++) {
      error = fmax(error, fabs(at(&u, i, j) - fading * exact_u(i, j)));
      error = fmax(error, fabs(at(&v, i, j) - fading * exact_v(i, j)));
      divergence = fmax(
          divergence, fabs((at(&u, i + 1, j) - at(&u, i, j)) / hx + (at(&v, i, j + 1) - at(&v, i, j)) / hy));
    }
  printf("%ld x %ld cells, %ld steps: divergence %.1e, error %.3e\n", nx, ny, steps, divergence, error);
}

static long read_count(const char *text) {
  char *end;
  long count = strtol(text, &end, 10);
  return *end ? 0 : count;
}

int main(int argc, char **argv) {
  if (argc != 3 || !(nx = read_count(argv[1])) || !(ny = read_count(argv[2]))) {
    fprintf(stderr, "usage: vortex NX NY, the cells in x and in y\n");
    return 2;
  }
  check(projection_create_sized(&solver, (size_t[3]){(size_t)nx, (size_t)ny}, NULL, (double[3]){PI, PI}));
  hx = PI / (double)nx;
  hy = PI / (double)ny;

  // Explicit steps are stable up to about dt = h^2 / (4 viscosity), and dt = 2 viscosity / speed^2.
  long steps = lround(ceil(END_TIME / fmin(pow(fmin(hx, hy), 2) / (8 * VISCOSITY), VISCOSITY)));
  double dt = END_TIME / (double)steps;
  check(projection_set_variable(solver, "dt", dt));

  u = new_velocity("u");
  v = new_velocity("v");
  for (long j = 0; j < ny; j++)
    for (long i = 0; i < nx; i++) {
      u.values[i + (nx + 1) * j] = exact_u(i, j);
      v.values[i + nx * j] = exact_v(i, j);
    }

  for (long step = 0; step < steps; step++) {
    move(dt);
    project();
  }
  report(steps);

  free(u.values), free(u.moved), free(v.values), free(v.moved);
  projection_destroy(solver);
  return 0;
}

// The patterns depend on nothing but the shape of a field, so all programs on one grid get the same.
#include "compiler/serve/other_data.h"

#include "runtime/support/random.h"

#include <math.h>
#include <stdlib.h>

static double *read_values(const Machine *machine, const Field *field) {
  double *values = checked_realloc(NULL, machine_field_doubles(machine, field->id) * sizeof *values);
  machine_read_field(machine, field->id, values);
  return values;
}

void add_random_values(Machine *machine, const Field *field, Random *random) {
  double *values = read_values(machine, field);
  for (size_t k = 0; k < machine_field_doubles(machine, field->id); k++)
    values[k] += 2 * random_real(random) - 1;
  machine_write_field(machine, field->id, values, false);
  free(values);
}

// A long wave and a weaker short one along an axis. They vanish at both ends, and those along x have no mean.
static double *waves_along(const ArrayShape *shape, int axis) {
  static const double HALF_WAVES[AXES][2] = {{2, 6}, {1, 3}, {1, 4}}, WEAKER = 0.5;
  int count = shape->points[axis], centred = is_centred(shape->centring, axis);
  double *waves = checked_realloc(NULL, sizeof *waves * (size_t)count);
  for (int i = 0; i < count; i++) {
    double angle = count > 1 ? M_PI * (i + centred / 2.0) / (count - 1 + centred) : M_PI_2;
    waves[i] = sin(HALF_WAVES[axis][0] * angle) + WEAKER * sin(HALF_WAVES[axis][1] * angle);
  }
  return waves;
}

// values = (kept + share * waves) * values + size * waves
static void mix_in_waves(const ArrayShape *shape, double kept, double share, double size, double *values) {
  double *x = waves_along(shape, 0), *y = waves_along(shape, 1), *z = waves_along(shape, 2);
  int components = shape_components(shape);
  for (int k = 0; k < shape->points[2]; k++)
    for (int j = 0; j < shape->points[1]; j++)
      for (int i = 0; i < shape->points[0] * components; i++, values++) {
        double wave = x[i / components] * y[j] * z[k];
        *values = (kept + share * wave) * *values + size * wave;
      }
  free(x);
  free(y);
  free(z);
}

// Opposite points get opposite numbers, so that the mean is zero over the interior too.
static void fill_with_noise(size_t count, double size, double *values) {
  Random random = {1};
  values[count / 2] = 0;
  for (size_t k = 0; k < count / 2; k++) {
    values[k] = size * (2 * random_real(&random) - 1);
    values[count - 1 - k] = -values[k];
  }
}

void replace_by_pattern(Machine *machine, const Field *field, bool is_rough, double size) {
  ArrayShape shape = machine_field_info(machine, field->id).shape;
  size_t count = shape_doubles(&shape);
  double *values = read_values(machine, field), squares = 0;
  for (size_t k = 0; k < count; k++) squares += values[k] * values[k];
  size = fmax(size, sqrt(squares / (double)count));

  if (is_rough)
    fill_with_noise(count, size, values);
  else
    mix_in_waves(&shape, 0, 0, size, values);
  machine_write_field(machine, field->id, values, false);
  free(values);
}

double *read_nearby_values(const Machine *machine, const Field *field, double share) {
  ArrayShape shape = machine_field_info(machine, field->id).shape;
  double *values = read_values(machine, field);
  mix_in_waves(&shape, 1, share, 0, values);
  return values;
}

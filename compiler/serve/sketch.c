// The same random numbers serve every request, so that sketches of equal grids can be compared.
#include "compiler/serve/sketch.h"

#include <stdlib.h>

void sketch_add_field(Sketch *sketch, Machine *machine, const Field *field) {
  size_t count = machine_field_doubles(machine, field->id);
  double *values = checked_realloc(NULL, count * sizeof *values);
  machine_read_field(machine, field->id, values);
  for (size_t i = 0; i < count; i++) {
    uint64_t bits = random_bits(&sketch->random);
    sketch->sums[bits % SKETCH_SIZE] += values[i] * ((double)(bits >> 62 & 2) - 1);
  }
  free(values);
}

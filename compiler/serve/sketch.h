// A few numbers that stand for whole fields: each value is added, with a random sign, to one of them (a count
// sketch). That is linear and nearly keeps lengths and angles, so a client can do least squares on fields.
#pragma once

#include "lang/program.h"
#include "runtime/machine.h"
#include "runtime/support/protocol.h"
#include "runtime/support/random.h"

// Zeroed, it is empty.
typedef struct {
  double sums[SKETCH_SIZE];
  Random random;
} Sketch;

void sketch_add_field(Sketch *sketch, Machine *machine, const Field *field);

// Data that a request puts in place of a program's own, to see how its solver copes with them.
#pragma once

#include "lang/program.h"
#include "runtime/machine.h"
#include "runtime/support/random.h"

// Adds numbers from [-1, 1) to the interior.
void add_random_values(Machine *machine, const Field *field, Random *random);
// Replaces the interior by a pattern of mean zero, at least as large as `size` and as what was there.
void replace_by_pattern(Machine *machine, const Field *field, bool is_rough, double size);
// The field's values, each changed by up to `share` of itself in a smooth way. The caller frees them.
double *read_nearby_values(const Machine *machine, const Field *field, double share);

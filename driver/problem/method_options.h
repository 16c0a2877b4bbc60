// The options of `generate solver` that make a method.
#pragma once

#include "driver/problem/problem.h"

// A new object with the spelling of each: those of the problem that still hold, and those of the method.
json_t *options_in_force(const Problem *problem, const Cycle *cycle);

// What tells a checkpoint whether its problem has changed.
#pragma once

#include "driver/problem/problem.h"

uint64_t problem_fingerprint(const Problem *problem);

// The one entry to all measurements.
#pragma once

#include "driver/evaluate/evaluator.h"

// Leaves the task open if it was abandoned.
void evaluator_do(Evaluator *evaluator, Task *task);

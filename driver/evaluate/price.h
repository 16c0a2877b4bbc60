// How long an iteration takes on the target grid.
#pragma once

#include "driver/evaluate/evaluator.h"

// Sets the task's fitness.seconds. Pipelines that were never timed are modelled, unless `iterations` of the
// cycle come under the task's bar.
void evaluator_price(Evaluator *evaluator, double iterations);
void evaluator_calibrate(Evaluator *evaluator);

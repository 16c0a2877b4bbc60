// The fitness of a whole solver. These all work on the task's candidate.
#pragma once

#include "driver/evaluate/evaluator.h"

// The slowest sample of the data counts. With `asks_if_it_lasts`, a solver under the task's bar for that is
// also charged for falling behind the baseline on other data.
void evaluator_appraise(Evaluator *evaluator, bool asks_if_it_lasts);
// Puts its staircases in the place of the baseline's in the task.
void evaluator_survey(Evaluator *evaluator);
void evaluator_calibrate_solver(Evaluator *evaluator);

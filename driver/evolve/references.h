// What whole solvers are held against on each grid. It is not stored, since it is soon found again.
#pragma once

#include "driver/evolve/search.h"

// These return false if they were cut short.
bool measure_lift_gains(Search *search);
bool survey_baseline(Search *search);

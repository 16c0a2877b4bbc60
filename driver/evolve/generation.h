// The steps of evolution. Each returns false if the deadline or a signal cut it short.
#pragma once

#include "driver/evolve/search.h"

bool next_generation(Search *search, double deadline);
// Takes in all results that are still out.
bool finish_broods(Search *search, double deadline);
// Evaluates the population afresh on the next working grid.
bool move_to_next_grid(Search *search, double deadline);

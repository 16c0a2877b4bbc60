// The steps of evolution.
#pragma once

#include "driver/evolve/search.h"

// These return false if they were cut short. The state is then good for results, but not for a checkpoint.
bool start_population(Search *search, double deadline);
bool next_generation(Search *search, double deadline);
bool move_to_next_grid(Search *search, double deadline);

// The working grids of a search.
#pragma once

#include "driver/evolve/search.h"

// Also finds the one that the population is on.
void choose_working_grids(Search *search);
// With data from files, where the working grids are cut from. Returns false if that was cut short.
bool choose_hardest_piece(Search *search);
// For evolution that must end at `deadline`.
bool next_grid_is_due(const Search *search, double deadline);

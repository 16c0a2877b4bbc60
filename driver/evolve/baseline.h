// The first phase of a search: finding the solver to beat.
#pragma once

#include "driver/evolve/search.h"

// Returns false if it was cut short in a way that a resumed search must make up for.
bool find_baseline(Search *search, Text *error);

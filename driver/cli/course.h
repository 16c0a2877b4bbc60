// A search from its beginning to its results.
#pragma once

#include "driver/evolve/search.h"

// Runs or continues the search, and writes its results.
bool search_run(Search *search, Text *error);

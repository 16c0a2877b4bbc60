// The members of generation 0 that are made from classical cycles.
#pragma once

#include "driver/evolve/search.h"

// At most `count`, all different and of the grammar.
void make_seeds(const Search *search, Random *random, int count, Candidates *out);

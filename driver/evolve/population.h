// What a generation needs of the population. The other phases find their part in search.h.
#pragma once

#include "driver/evolve/search.h"
#include "driver/evolve/selection.h"

// The least time to solution, with fractions of iterations.
Fitness candidates_best(const Candidates *list);
// The caller frees the result, which has the best first.
Standing *population_rank(const Search *search, const Candidates *list);
// Whether cycles with the same steps on the finest level have to share their chances.
bool population_has_families(const Search *search);
// Cuts parents and children down to the size of the population.
void population_select(Search *search);

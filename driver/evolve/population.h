// The order of the population, and who stays in it.
#pragma once

#include "driver/evolve/search.h"
#include "driver/evolve/selection.h"

// The least time to solution, with fractions of iterations.
Fitness candidates_best(const Candidates *list);
// The caller frees the result, which has the best first.
Standing *population_rank(const Search *search, const Candidates *list);
// Cuts parents and children down to the size of the population.
void population_select(Search *search);
// The least time to solution, with fractions of iterations.
Fitness population_best(const Search *search);
// Copies the cycles that no other dominates, the cheapest first.
void population_front(const Search *search, Candidates *out);

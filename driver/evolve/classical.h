// The space in which the baseline is sought: V, F and W cycles, or all solvers that options can make.
#pragma once

#include "driver/evolve/search.h"

// The few whose results set the limits for all others.
void classical_pioneers(const Search *search, Candidates *out);
void classical_starting_points(const Search *search, Candidates *out);
// Those that differ from it in one respect.
void classical_neighbours(const Search *search, const Candidate *leader, Candidates *out);

// Whether it is the first in the list with its hierarchy, kind of start, Krylov method and precision.
bool classical_leads_its_kind(const Candidates *list, int place);

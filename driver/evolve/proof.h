// Runs on the target grid, while a search goes on.
#pragma once

#include "driver/evolve/search.h"

// Adds up to `count` runs, of the most promising cycles that have not had one.
void add_proofs(Search *search, Batch *batch, int count, bool needs_credit);
void take_proof(Search *search, const Task *task);

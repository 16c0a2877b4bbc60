// The new work of a generation.
#pragma once

#include "driver/evolve/search.h"

typedef struct {
  Batch batch;
  Candidates recalled; // children whose fitness was in the cache
} Brood;

// `out` starts zeroed.
void breed(Search *search, Brood *out);

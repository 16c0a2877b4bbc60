// Finds what a misspelt name was meant to be.
#pragma once

// Start with `{.word = the misspelt name}` and offer every candidate. `best` stays NULL if none is close.
typedef struct {
  const char *word;
  const char *best;
  int distance;
} Spelling;

void spelling_offer(Spelling *spelling, const char *candidate);

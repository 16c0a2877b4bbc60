// NSGA-II's order of a population (Deb, Pratap, Agarwal and Meyarivan, 2002), for two objectives to minimise.
#pragma once

#include "runtime/support/random.h"

#include <stdbool.h>

typedef struct {
  double objectives[2];
  double violation; // above 0 it alone counts, and any point with less dominates this one
  int index;        // the caller's; it also breaks ties

  int front; // 0 for the points that no other dominates
  double crowding;
} Standing;

bool standing_dominates(const Standing *a, const Standing *b);
// Fills in fronts and crowding distances, and sorts by front, the least crowded first.
void standings_sort(Standing *standings, int count);
// Returns the `index` of the winner among two: by dominance, then by crowding.
int standings_tournament(const Standing *standings, int count, Random *random);

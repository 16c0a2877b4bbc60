// The methods that a problem can be solved by.
#pragma once

#include "driver/problem/problem.h"

// The sets have a bit for each value of the same name in a Method.
typedef struct {
  unsigned krylovs; // none if the problem cannot have this hierarchy
  unsigned precisions;
  bool lifts;       // full multigrid
  bool takes_steps; // and not only options
  bool halves_axes, interpolates_constantly;
} Offer;

// The simplest solver of an offer that is not empty.
Cycle offer_plain_solver(const Offer *offer, int hierarchy, Smoother smoother);
// These ask the compiler.
Offer problem_offer(const Problem *problem, Server *server, int hierarchy, Smoother smoother);
bool problem_compiles_with(const Problem *problem, Server *server, const Cycle *cycle, LevelSpan grid);

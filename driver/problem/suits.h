// Whether a cycle or a solver can run on a problem.
#pragma once

#include "driver/problem/problem.h"

bool problem_takes_smoother(const Problem *problem, Smoother smoother, Text *error);
bool problem_takes_cycle(const Problem *problem, const Cycle *cycle, Text *error);
// Why the problem can have another cycle but no other method, or NULL.
const char *obstacle_to_methods(const Problem *problem);
bool solver_has_krylov(const Problem *problem, const Cycle *cycle);
// Whether, in the long run, each iteration reduces the residual by the same factor.
bool solver_is_stationary(const Problem *problem, const Cycle *cycle);
// Whether it starts with full multigrid, by its steps or by options.
bool solver_lifts(const Problem *problem, const Cycle *cycle);
// What keeps a solver's steps from going with its method, or NULL.
const char *steps_misfit(const Cycle *cycle, bool has_krylov);

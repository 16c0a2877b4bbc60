// A problem as the driver knows it: its stand-alone text, and what the compiler says about it.
#pragma once

#include "driver/cycle/emit.h"
#include "driver/problem/server.h"

typedef struct {
  int coarsest, finest;
} LevelSpan;

// From the command line. The last three lists are for a program without `generate solver`.
typedef struct {
  StringList files, definitions;
  LevelRange levels;
  StringList unknowns, right_hand_sides, operators;
} ProblemRequest;

typedef struct {
  Arena arena;
  json_t *description; // all that another rank needs to make the same Problem
  const char *name, *source;
  const char *open_source; // without a cycle on the finest level
  LevelSpan target;
  int dimensions;
  const json_t *cells; // for each level from 0 to the target's finest, per axis
  StringList unknowns;
  bool is_nonlinear, is_preconditioner;
  // The program has an iteration of its own around the cycle, of which the driver sees only the calls.
  bool is_adopted;
  const char *given_source, *adoption; // of such a program: its own text, and what was added to it
} Problem;

// `problem` starts zeroed, and is to be freed whatever these return.
bool problem_load(Problem *problem, const ProblemRequest *request, Server *server, Text *error);
// Takes over `description`.
void problem_from_description(Problem *problem, json_t *description);
void problem_free(Problem *problem);

// A new request for `operation` on a program that is given as text.
json_t *text_request(const char *operation, const char *text);

static inline int grid_levels(LevelSpan grid) { return grid.finest - grid.coarsest + 1; }
// Unknowns on one level, roughly. It may be finer than the target.
double problem_size(const Problem *problem, int level);
// Whether each iteration is one cycle and so, in the long run, reduces the residual by the same factor.
static inline bool problem_is_stationary(const Problem *problem) {
  return !problem->is_preconditioner && !problem->is_adopted;
}
bool problem_takes_smoother(const Problem *problem, Smoother smoother, Text *error);
bool problem_takes_cycle(const Problem *problem, const Cycle *cycle, Text *error);

// A problem as the driver knows it: its stand-alone text, and what the compiler says about it.
#pragma once

#include "driver/cycle/emit.h"
#include "driver/evaluate/server.h"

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
} Problem;

// `problem` starts zeroed, and is to be freed whatever these return.
bool problem_load(Problem *problem, const ProblemRequest *request, Server *server, Text *error);
// Takes over `description`.
void problem_from_description(Problem *problem, json_t *description);
void problem_free(Problem *problem);

static inline int grid_levels(LevelSpan grid) { return grid.finest - grid.coarsest + 1; }
// Unknowns on one level, roughly. It may be finer than the target.
double problem_size(const Problem *problem, int level);
// Whether each iteration is one cycle and so, in the long run, reduces the residual by the same factor.
static inline bool problem_is_stationary(const Problem *problem) {
  return !problem->is_preconditioner && !problem->is_adopted;
}
bool problem_takes_smoother(const Problem *problem, Smoother smoother, Text *error);
bool problem_takes_cycle(const Problem *problem, const Cycle *cycle, Text *error);

#define PROBE_FUNCTION EMITTED_PREFIX "probe"
#define CALL_COUNTER EMITTED_PREFIX "calls"

typedef enum {
  PROGRAM_STAND_ALONE,  // for the user
  PROGRAM_SOLVE,        // reports its residuals, even if it is adopted
  PROGRAM_COUNTED,      // also counts its cycles in CALL_COUNTER
  PROGRAM_RANDOM_ERROR, // leaves the initial guess alone, even if it is adopted
  PROGRAM_PROBE,        // has PROBE_FUNCTION, which is one cycle as the solver uses it
} ProgramUse;

// What a stand-alone program adds to `open_source`.
void problem_cycle_text(const Problem *problem, const Cycle *cycle, Text *out);
void problem_program(const Problem *problem, const Cycle *cycle, ProgramUse use, bool variable_weights,
                     Text *out);
// A new request for `operation` on that program.
json_t *problem_request(const Problem *problem, const char *operation, const Cycle *cycle, ProgramUse use,
                        bool variable_weights, LevelSpan grid);

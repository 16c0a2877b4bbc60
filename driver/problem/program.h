// The programs that a problem and a cycle make together.
#pragma once

#include "driver/problem/problem.h"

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
void problem_program(const Problem *problem, const Cycle *cycle, Text *out);
// A new request for `operation` on the program for that use.
json_t *problem_request(const Problem *problem, const char *operation, const Cycle *cycle, ProgramUse use,
                        bool variable_weights, LevelSpan grid);

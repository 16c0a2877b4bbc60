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

// A stand-alone program is these three: a comment on the options that the cycle puts out of force, the
// problem, and what the cycle adds.
void problem_options_note(const Problem *problem, const Cycle *cycle, Text *out);
const char *problem_source_for(const Problem *problem, const Cycle *cycle);
void problem_cycle_text(const Problem *problem, const Cycle *cycle, Text *out);
void problem_program(const Problem *problem, const Cycle *cycle, Text *out);
// A new request for `operation` on the program for that use, with the first sample of the data.
json_t *problem_request(const Problem *problem, const char *operation, const Cycle *cycle, ProgramUse use,
                        bool variable_weights, LevelSpan grid);
void request_sample(const Problem *problem, int sample, json_t *request);

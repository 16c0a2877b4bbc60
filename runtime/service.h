// What a running program can ask of the runtime, beside arithmetic on fields.
#pragma once

#include <stdbool.h>

// A service takes at most one text and one number, and may give a number back.
typedef enum {
  SERVICE_PRINT_TEXT, // each print service adds a space
  SERVICE_PRINT_INTEGER,
  SERVICE_PRINT_REAL,
  SERVICE_PRINT_REAL_PART,      // "(re,"
  SERVICE_PRINT_IMAGINARY_PART, // "im) "
  SERVICE_END_LINE,
  SERVICE_SAVE_PRECISION,
  SERVICE_SET_PRECISION, // number: significant digits of printed reals
  SERVICE_RESTORE_PRECISION,
  SERVICE_START_TIMER, // text: the timer's name
  SERVICE_STOP_TIMER,
  SERVICE_TIMER_TOTAL, // gives milliseconds, as the next two do
  SERVICE_TIMER_MEAN,
  SERVICE_TIMER_LAST,
  SERVICE_PRINT_TIMERS,
  SERVICE_ZERO_FIELDS,
  SERVICE_FIELDS_READY,    // set-up is done: the host may now put its own data into fields
  SERVICE_PRINT_FIELD,     // text: a path; number: the field's id
  SERVICE_BEGIN_SOLVE,     // starts the solve's clock and an empty history
  SERVICE_REPORT_RESIDUAL, // number: the norm, the initial one first
  SERVICE_END_SOLVE,       // number: a SolveOutcome; any but the first two ends the program
  SERVICE_END_SET_UP,      // the running solve has so far only prepared
  SERVICE_RESTART_SOLVE,   // empties the history of the running solve
  SERVICE_EXPLAIN,         // the next printed line is added to the message of the solve, should it fail
  SERVICE_WARN,            // the next printed line is a warning
  SERVICE_DESCRIBE_METHOD, // the next printed line is added to the description of the solver's method
  SERVICE_ANNOUNCE_METHOD, // ends that description; number: whether to print it, if it is new
  SERVICE_WIDEN_MIXED,     // number: whether mixed fields hold doubles from now on
  SERVICE_PLACE_NODE_X,    // number: where the axis has its next node, on any scale; text: who says so
  SERVICE_PLACE_NODE_Y,
  SERVICE_PLACE_NODE_Z,
  SERVICE_FAIL,        // text: the message; ends the program
  SERVICE_EXIT,        // number: the status; ends the program, as a failure unless it is 0
  SERVICE_RANDOM,      // gives the next of glibc's rand() / RAND_MAX
  SERVICE_SEED_RANDOM, // number: as for srand
  // From here on the number is that of a group of fields, which the service may read and write. A text is
  // what to say if it fails.
  SERVICE_BEGIN_FACTORS,
  SERVICE_NEXT_PROBE, // takes the image of the last probe, and gives false if it has made the factors
  SERVICE_SOLVE_FACTORED,
  SERVICE_LABEL_REGIONS, // turns links into labels
  SERVICE_SUM_REGIONS,   // of the first field, by the labels of the second
} Service;

static inline bool service_takes_group(Service service) { return service >= SERVICE_BEGIN_FACTORS; }

// The points of a box of 27 that come before its centre. Link k leads to point k of the box, x fastest.
enum { REGION_LINKS = 13 };

// The numbers are part of the language: they are the argument of `endSolve`.
typedef enum {
  SOLVE_CONVERGED = 0,
  SOLVE_ITERATION_LIMIT = 1,
  SOLVE_DIVERGED = 2,
  SOLVE_STAGNATED = 3,
  SOLVE_NOT_FINITE = 4,
  SOLVE_BREAKDOWN = 5,
  SOLVE_INCOMPATIBLE = 6,
} SolveOutcome;

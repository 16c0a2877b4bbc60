// A multigrid cycle: a walk up and down the levels, as a list of steps in the order in which they run.
// Depth 0 is the finest level. spec/search.md defines the steps and their notation.
#pragma once

#include "runtime/domain.h"
#include "runtime/support/text.h"

#include <math.h>
#include <stdint.h>

enum { MAX_STEPS = 1024, MAX_SWEEPS = 99, MAX_NEWTON_STEPS = 9, MAX_TILE = 16, SMOOTHER_NAME_SIZE = 32 };
enum { MAX_CYCLE_FILE_BYTES = 1 << 20 };

// All zero is collective Jacobi.
typedef struct {
  bool is_red_black, is_decoupled, is_picard;
  uint8_t newton_steps; // 0 unless the name gives a number
  uint8_t tile[AXES];   // 0 on every axis that the name does not give
} Smoother;

typedef enum { STEP_SMOOTH, STEP_DOWN, STEP_UP, STEP_SOLVE } CycleStepKind;

typedef struct {
  double weight; // of all but `down`
  uint8_t kind;
  Smoother smoother;
} Step;

typedef enum {
  SHAPE_OWN,   // the problem's own cycle, with no steps
  SHAPE_STEPS, // as listed
  SHAPE_V,     // the classical ones reach the coarsest level, and have their smoother as their one step
  SHAPE_F,
  SHAPE_W,
} CycleShape;

typedef struct {
  CycleShape shape;
  int pre, post; // sweeps of a classical cycle
  int count;
  Step steps[MAX_STEPS];
} Cycle;

static inline bool cycle_is_classical(const Cycle *cycle) { return cycle->shape >= SHAPE_V; }
static inline bool step_has_weight(Step step) { return step.kind != STEP_DOWN; }
static inline int step_descent(Step step) { return (step.kind == STEP_DOWN) - (step.kind == STEP_UP); }

// Further digits change no count of iterations, and make a cycle hard to read.
static inline double round_weight(double weight) {
  static const double PLACES = 1e4;
  return round(weight * PLACES) / PLACES;
}

// Copies only the steps in use, which is far quicker than assignment.
void cycle_copy(Cycle *to, const Cycle *from);

bool smoother_equal(Smoother a, Smoother b);
// 1 for a point smoother.
int smoother_nodes(Smoother smoother);

Cycle cycle_classical(CycleShape shape, int pre, int post, Smoother smoother, double weight);
// A classical cycle as steps over `levels` levels, with `solve` for the last. Other cycles are copied.
// Returns false if there are too many steps.
bool cycle_expand(const Cycle *cycle, int levels, Cycle *out);
// Replaces `removed` steps at `at` by `count` others. Returns false, with no change, if they do not fit.
bool cycle_splice(Cycle *cycle, int at, int removed, const Step *steps, int count);

// The depth on which step `at` starts.
int cycle_depth_before(const Cycle *cycle, int at);
// How many levels the cycle needs, the one that `solve` works on included.
int cycle_levels(const Cycle *cycle);
// NULL for a valid cycle. Else what is wrong, with the step in `at`, which is `count` for the whole.
const char *cycle_fault(const Cycle *cycle, int *at);

// What a list of steps leaves of an error that is too smooth for any of its smoothers to change, if the cycle
// under `solve` leaves the share `solve_error` of it.
double cycle_smooth_factor(const Cycle *cycle, double solve_error);

uint64_t cycle_hash(const Cycle *cycle);
// The same without the weights, which have no part in the time that a cycle takes.
uint64_t cycle_structure_hash(const Cycle *cycle);

// The same for the finest level alone, which decides most of that time.
uint64_t cycle_family_hash(const Cycle *cycle);

// ---- Notation

typedef struct {
  char text[SMOOTHER_NAME_SIZE];
} SmootherName;

SmootherName smoother_name(Smoother smoother);
bool smoother_parse(const char *name, Smoother *out);

void cycle_print(const Cycle *cycle, Text *out);
// These give only valid cycles. A message starts with `name`, the line and the column.
bool cycle_parse(const char *name, const char *text, Cycle *out, Text *error);
// For the bytes of a file in any encoding.
bool cycle_parse_file(const char *name, const char *bytes, size_t length, Cycle *out, Text *error);

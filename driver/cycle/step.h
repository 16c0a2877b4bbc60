// One step of a walk over the levels. spec/cycles.md defines the steps and their notation.
#pragma once

#include "runtime/domain.h"
#include "runtime/support/text.h"

#include <math.h>
#include <stdint.h>

enum { MAX_NEWTON_STEPS = 9, MAX_TILE = 16, SMOOTHER_NAME_SIZE = 32 };

// In what order a smoother takes the points.
typedef enum {
  ORDER_PUBLISHED, // all at once, or red before black
  ORDER_COLOURS,   // by the colours that suit the stencil
  ORDER_LEXICOGRAPHIC,
  ORDER_ZEBRA, // by lines
  ORDER_EXACT, // by colours or lines, without a weight, on the algebraic hierarchy
} SweepOrder;

// All zero is collective Jacobi.
typedef struct {
  bool is_red_black, is_decoupled, is_picard;
  uint8_t newton_steps; // 0 unless the name gives a number
  uint8_t tile[AXES];   // 0 on every axis that the name does not give
  uint8_t order, line_axes;
  bool is_backward;
} Smoother;

// The second three carry the problem itself to a coarser level and its solution back, as the first do with
// the residual and the correction.
typedef enum {
  STEP_SMOOTH,
  STEP_DOWN,
  STEP_UP,
  STEP_SOLVE,
  STEP_DROP,
  STEP_LIFT,
  STEP_FULL,
  STEP_REPEAT, // the steps before it run once
} CycleStepKind;

typedef struct {
  double weight; // if it has one
  uint8_t kind;
  Smoother smoother;
} Step;

static inline bool step_has_weight(Step step) {
  return step.kind != STEP_DOWN && step.kind != STEP_DROP && step.kind != STEP_REPEAT &&
         step.smoother.order != ORDER_EXACT;
}

static inline int step_descent(Step step) {
  return (step.kind == STEP_DOWN || step.kind == STEP_DROP) -
         (step.kind == STEP_UP || step.kind == STEP_LIFT);
}

// Whether it leaves the next coarser level to the problem's own solver.
static inline bool step_delegates(Step step) { return step.kind == STEP_SOLVE || step.kind == STEP_FULL; }

// Further digits change no count of iterations, and make a cycle hard to read.
static inline double round_weight(double weight) {
  static const double PLACES = 1e4;
  return round(weight * PLACES) / PLACES;
}

uint64_t smoother_bits(Smoother smoother);
bool smoother_equal(Smoother a, Smoother b);
// 1 for a point smoother.
int smoother_nodes(Smoother smoother);
bool smoother_suits_hierarchy(Smoother smoother, bool is_algebraic);

typedef struct {
  char text[SMOOTHER_NAME_SIZE];
} SmootherName;

SmootherName smoother_name(Smoother smoother);
bool smoother_parse(const char *name, Smoother *out);

// Such as "xz", for a set with one bit an axis.
const char *axes_name(unsigned axes);
// Returns 0 unless the whole text is such a name.
unsigned axes_parse(const char *text);

// ---- For the readers of names

// Moves past `prefix`, if the text starts with it.
bool skip_prefix(const char **text, const char *prefix);
// Returns -1 unless there is a number up to `maximum`.
int read_count(const char **text, int maximum);

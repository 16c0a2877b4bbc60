// A multigrid cycle: a walk up and down the levels, as a list of steps in the order in which they run. Depth
// 0 is the finest level. With a method it is a whole solver, and its walk may begin with a start that runs
// once.
#pragma once

#include "driver/cycle/method.h"

enum { MAX_STEPS = 1024, MAX_CYCLE_FILE_BYTES = 1 << 20 };

typedef struct {
  CycleShape shape;
  int pre, post; // sweeps of a classical cycle, which with a method is made by options alone
  bool has_method;
  Method method;
  ClassicalCycle below; // with a method and a list of steps: what those leave the coarse levels to
  int count;
  Step steps[MAX_STEPS];
} Cycle;

static inline bool cycle_is_classical(const Cycle *cycle) { return cycle->shape >= SHAPE_V; }
// Whether it needs functions of its own, and not only options.
static inline bool cycle_has_text(const Cycle *cycle) {
  return cycle->shape == SHAPE_STEPS || (cycle_is_classical(cycle) && !cycle->has_method);
}
// The cycle that a method's options make.
ClassicalCycle cycle_of_options(const Cycle *cycle);

// Copies only the steps in use, which is far quicker than assignment.
void cycle_copy(Cycle *to, const Cycle *from);

Cycle cycle_classical(CycleShape shape, int pre, int post, Smoother smoother, double weight);
// A classical cycle as steps over `levels` levels, with `solve` for the last. Other cycles are copied.
// Returns false if there are too many steps.
bool cycle_expand(const Cycle *cycle, int levels, Cycle *out);
// The same for a solver of options, which gets an empty start. It has no steps if there are too many.
Cycle cycle_spelt_out(const Cycle *options, int levels);
// Replaces `removed` steps at `at` by `count` others. Returns false, with no change, if they do not fit.
bool cycle_splice(Cycle *cycle, int at, int removed, const Step *steps, int count);

// The depth on which step `at` starts.
int cycle_depth_before(const Cycle *cycle, int at);
// How many levels the cycle needs, the one that `solve` works on included.
int cycle_levels(const Cycle *cycle);
// The first step of those that repeat: the one after `repeat`, or 0 without that.
int cycle_first_repeated(const Cycle *cycle);
// Whether its steps begin with full multigrid.
static inline bool cycle_lifts(const Cycle *cycle) {
  return cycle->shape == SHAPE_STEPS &&
         (cycle->steps[0].kind == STEP_DROP || cycle->steps[0].kind == STEP_FULL);
}
// How often those steps go down from the finest level.
int cycle_visits(const Cycle *cycle, int first, int end);
// Without a Krylov method, a solver with a start ends an iteration at each of those.
static inline int cycle_iterations_per_pass(const Cycle *cycle) {
  int first = cycle_first_repeated(cycle);
  return first ? cycle_visits(cycle, first, cycle->count) : 1;
}
// NULL for a valid cycle. Else what is wrong, with the step in `at`, which is `count` for the whole.
const char *cycle_fault(const Cycle *cycle, int *at);

// What the repeated steps leave of an error that is too smooth for any of its smoothers to change, if the
// cycle under `solve` leaves the share `solve_error` of it.
double cycle_smooth_factor(const Cycle *cycle, double solve_error);

uint64_t cycle_hash(const Cycle *cycle);
// The same without the weights, which have no part in the time that a cycle takes.
uint64_t cycle_structure_hash(const Cycle *cycle);

// The same for the finest level alone, which decides most of that time.
uint64_t cycle_family_hash(const Cycle *cycle);

// ---- Notation

void cycle_print(const Cycle *cycle, Text *out);
// These give only valid cycles. A message starts with `name`, the line and the column.
bool cycle_parse(const char *name, const char *text, Cycle *out, Text *error);
// For the bytes of a file in any encoding.
bool cycle_parse_file(const char *name, const char *bytes, size_t length, Cycle *out, Text *error);

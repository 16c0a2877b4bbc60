// What makes a list of steps a cycle, and the steps of the classical ones.
#include "driver/cycle/cycle.h"

#include "runtime/support/random.h"

#include <string.h>

Cycle cycle_classical(CycleShape shape, int pre, int post, Smoother smoother, double weight) {
  Step sweep = {smoother.order == ORDER_EXACT ? 1 : weight, STEP_SMOOTH, smoother};
  return (Cycle){shape, pre, post, .count = 1, .steps = {sweep}};
}

ClassicalCycle cycle_of_options(const Cycle *cycle) {
  if (cycle_is_classical(cycle))
    return (ClassicalCycle){cycle->shape, cycle->pre, cycle->post, cycle->steps[0]};
  return cycle->below;
}

void cycle_copy(Cycle *to, const Cycle *from) {
  memmove(to, from, offsetof(Cycle, steps) + sizeof(Step) * (size_t)from->count);
}

bool cycle_splice(Cycle *cycle, int at, int removed, const Step *steps, int count) {
  if (cycle->count - removed + count > MAX_STEPS) return false;
  Step *place = cycle->steps + at;
  memmove(place + count, place + removed, sizeof *place * (size_t)(cycle->count - at - removed));
  if (count) memcpy(place, steps, sizeof *place * (size_t)count);
  cycle->count += count - removed;
  return true;
}

static bool append(Cycle *cycle, Step step, int times) {
  for (int i = 0; i < times; i++)
    if (!cycle_splice(cycle, cycle->count, 0, &step, 1)) return false;
  return true;
}

static bool expand(const Cycle *classical, CycleShape shape, int levels, Cycle *out) {
  bool ok = append(out, classical->steps[0], classical->pre);
  if (levels <= 2)
    ok = ok && append(out, (Step){.weight = 1, .kind = STEP_SOLVE}, 1);
  else
    ok = ok && append(out, (Step){.kind = STEP_DOWN}, 1) && expand(classical, shape, levels - 1, out) &&
         (shape == SHAPE_V || expand(classical, shape == SHAPE_W ? SHAPE_W : SHAPE_V, levels - 1, out)) &&
         append(out, (Step){.weight = 1, .kind = STEP_UP}, 1);

  // The algebraic hierarchy's sweeps after a correction mirror those before it.
  Step after = classical->steps[0];
  after.smoother.is_backward = after.smoother.order == ORDER_EXACT;
  return ok && append(out, after, classical->post);
}

bool cycle_expand(const Cycle *cycle, int levels, Cycle *out) {
  if (!cycle_is_classical(cycle)) {
    *out = *cycle;
    return true;
  }
  *out = (Cycle){.shape = SHAPE_STEPS};
  return expand(cycle, cycle->shape, levels, out);
}

Cycle cycle_spelt_out(const Cycle *options, int levels) {
  Cycle solver;
  if (!cycle_expand(options, levels, &solver) ||
      !cycle_splice(&solver, 0, 0, &(Step){.kind = STEP_REPEAT}, 1))
    solver = (Cycle){.shape = SHAPE_STEPS, .count = 1, .steps = {{.kind = STEP_REPEAT}}};
  solver.has_method = true;
  solver.method = options->method;
  solver.below = cycle_of_options(options);
  return solver;
}

int cycle_depth_before(const Cycle *cycle, int at) {
  int depth = 0;
  for (int i = 0; i < at; i++) depth += step_descent(cycle->steps[i]);
  return depth;
}

int cycle_levels(const Cycle *cycle) {
  int depth = 0, deepest = 1;
  for (int i = 0; i < cycle->count; i++) {
    depth += step_descent(cycle->steps[i]);
    int reached = depth + step_delegates(cycle->steps[i]);
    if (reached > deepest) deepest = reached;
  }
  return deepest + 1;
}

int cycle_first_repeated(const Cycle *cycle) {
  for (int at = 0; at < cycle->count; at++)
    if (cycle->steps[at].kind == STEP_REPEAT) return at + 1;
  return 0;
}

int cycle_visits(const Cycle *cycle, int first, int end) {
  int visits = 0, depth = cycle_depth_before(cycle, first);
  for (int at = first; at < end; depth += step_descent(cycle->steps[at++]))
    visits += depth == 0 && (cycle->steps[at].kind == STEP_DOWN || cycle->steps[at].kind == STEP_SOLVE);
  return visits;
}

// How far a walk has come.
typedef struct {
  int depth, solves;
  int drops; // that have had no `lift`
  bool repeats;
} Walk;

// `before` is the kind of the step before, and STEP_DROP for the first.
static const char *start_fault(const Walk *walk, CycleStepKind kind, CycleStepKind before) {
  bool carries_problem = kind == STEP_DROP || kind == STEP_FULL;
  if (carries_problem && before != STEP_DROP) return "'drop' and 'full' come before all other steps";
  if (!carries_problem && before == STEP_DROP && walk->drops) return "'full' must follow the last 'drop'";
  if (kind == STEP_LIFT && !walk->drops) return "this 'lift' has no 'drop' before it";
  if (kind == STEP_LIFT && walk->depth > walk->drops) return "a 'down' before this 'lift' has no 'up'";
  if (kind == STEP_REPEAT && walk->depth) return "the start must end on the finest level";
  return kind == STEP_REPEAT && walk->repeats ? "a solver has one 'repeat'" : NULL;
}

static const char *step_fault(const Cycle *cycle, int at, const Walk *walk) {
  Step step = cycle->steps[at];
  CycleStepKind before = at ? cycle->steps[at - 1].kind : STEP_DROP;
  if (!cycle->has_method && (step.kind > STEP_SOLVE || step.smoother.order > ORDER_ZEBRA))
    return "this step needs a method before the steps, as in 'with V(2,2); ...'";
  if (step.kind == STEP_UP && walk->depth == walk->drops) return "this 'up' has no 'down' before it";
  if (step.kind == STEP_UP && before == STEP_DOWN) return "nothing happens between this 'up' and its 'down'";
  if (walk->depth + step_descent(step) > MAX_LEVEL) return "this 'down' goes deeper than any hierarchy";
  return start_fault(walk, step.kind, before);
}

const char *cycle_fault(const Cycle *cycle, int *at) {
  if (cycle->shape != SHAPE_STEPS) return NULL;
  Walk walk = {0};
  for (*at = 0; *at < cycle->count; ++*at) {
    const char *fault = step_fault(cycle, *at, &walk);
    if (fault) return fault;

    Step step = cycle->steps[*at];
    walk.depth += step_descent(step);
    walk.drops += (step.kind == STEP_DROP) - (step.kind == STEP_LIFT);
    walk.solves = step.kind == STEP_REPEAT ? 0 : walk.solves + (step.kind == STEP_SOLVE);
    walk.repeats |= step.kind == STEP_REPEAT;
  }

  if (cycle_lifts(cycle) && !walk.repeats)
    return "full multigrid is a start, so 'repeat' and a cycle must follow it";
  if (walk.depth > 0) return "the cycle must end on the finest level, but a 'down' has no 'up'";
  return walk.solves ? NULL : "the cycle needs at least one 'solve'";
}

static uint64_t sweeps_hash(CycleShape shape, int pre, int post) {
  return (uint64_t)shape << 32 | (uint64_t)pre << 16 | (uint64_t)post;
}

uint64_t cycle_structure_hash(const Cycle *cycle) {
  uint64_t hash = sweeps_hash(cycle->shape, cycle->pre, cycle->post);
  if (cycle->has_method) {
    const ClassicalCycle *below = &cycle->below;
    hash = random_mix(random_mix(hash, method_hash(&cycle->method)), smoother_bits(below->sweep.smoother));
    hash = random_mix(hash, sweeps_hash(below->shape, below->pre, below->post));
  }
  for (int i = 0; i < cycle->count; i++)
    hash = random_mix(hash, smoother_bits(cycle->steps[i].smoother) << 8 | cycle->steps[i].kind);
  return hash;
}

double cycle_smooth_factor(const Cycle *cycle, double solve_error) {
  double left[MAX_STEPS + 1] = {1};
  for (int i = cycle_first_repeated(cycle), depth = 0; i < cycle->count; i++) {
    Step step = cycle->steps[i];
    depth += step_descent(step);
    if (step.kind == STEP_DOWN) left[depth] = 1;
    if (step.kind == STEP_SOLVE) left[depth] *= 1 - step.weight * (1 - solve_error);
    if (step.kind == STEP_UP) left[depth] *= 1 - step.weight * (1 - left[depth + 1]);
  }
  return left[0];
}

static uint64_t mix_in_weight(uint64_t hash, Step step) {
  uint64_t bits;
  memcpy(&bits, &step.weight, sizeof bits);
  return random_mix(hash, bits);
}

uint64_t cycle_hash(const Cycle *cycle) {
  uint64_t hash = cycle_structure_hash(cycle);
  if (cycle->has_method) hash = mix_in_weight(hash, cycle->below.sweep);
  for (int i = 0; i < cycle->count; i++) hash = mix_in_weight(hash, cycle->steps[i]);
  return hash;
}

uint64_t cycle_family_hash(const Cycle *cycle) {
  Cycle finest;
  cycle_copy(&finest, cycle);
  finest.count = 0;
  finest.below = (ClassicalCycle){0};
  finest.method = (Method){.hierarchy = cycle->method.hierarchy,
                           .krylov = cycle->method.krylov,
                           .precision = cycle->method.precision == PRECISION_MIXED};
  for (int i = 0, depth = 0; i < cycle->count; depth += step_descent(cycle->steps[i++]))
    if (depth == 0) finest.steps[finest.count++] = cycle->steps[i];
  // A solver has so many smoothers that each would found a family.
  for (int i = 0; cycle->has_method && i < finest.count; i++)
    finest.steps[i].smoother = (Smoother){.line_axes = finest.steps[i].smoother.line_axes};
  return cycle_structure_hash(&finest);
}

// What makes a list of steps a cycle, and the steps of the classical ones.
#include "driver/cycle/cycle.h"

#include "runtime/support/random.h"

#include <string.h>

static uint64_t smoother_bits(Smoother smoother) {
  uint64_t bits = smoother.is_red_black | smoother.is_decoupled << 1 | smoother.is_picard << 2;
  bits = bits << 8 | smoother.newton_steps;
  for (int axis = 0; axis < AXES; axis++) bits = bits << 8 | smoother.tile[axis];
  return bits;
}

bool smoother_equal(Smoother a, Smoother b) { return smoother_bits(a) == smoother_bits(b); }

int smoother_nodes(Smoother smoother) {
  int nodes = 1;
  for (int axis = 0; axis < AXES; axis++) nodes *= smoother.tile[axis] ? smoother.tile[axis] : 1;
  return nodes;
}

Cycle cycle_classical(CycleShape shape, int pre, int post, Smoother smoother, double weight) {
  return (Cycle){shape, pre, post, 1, {{weight, STEP_SMOOTH, smoother}}};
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
  return ok && append(out, classical->steps[0], classical->post);
}

bool cycle_expand(const Cycle *cycle, int levels, Cycle *out) {
  if (!cycle_is_classical(cycle)) {
    *out = *cycle;
    return true;
  }
  *out = (Cycle){.shape = SHAPE_STEPS};
  return expand(cycle, cycle->shape, levels, out);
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
    int reached = depth + (cycle->steps[i].kind == STEP_SOLVE);
    if (reached > deepest) deepest = reached;
  }
  return deepest + 1;
}

const char *cycle_fault(const Cycle *cycle, int *at) {
  if (cycle->shape != SHAPE_STEPS) return NULL;
  int depth = 0, solves = 0;
  for (*at = 0; *at < cycle->count; ++*at) {
    Step step = cycle->steps[*at];
    depth += step_descent(step);
    solves += step.kind == STEP_SOLVE;
    if (depth < 0) return "this 'up' has no 'down' before it";
    if (depth > MAX_LEVEL) return "this 'down' goes deeper than any hierarchy";
    if (step.kind == STEP_UP && cycle->steps[*at - 1].kind == STEP_DOWN)
      return "nothing happens between this 'up' and its 'down'";
  }
  if (depth > 0) return "the cycle must end on the finest level, but a 'down' has no 'up'";
  return solves ? NULL : "the cycle needs at least one 'solve'";
}

uint64_t cycle_structure_hash(const Cycle *cycle) {
  uint64_t hash = (uint64_t)cycle->shape << 32 | (uint64_t)cycle->pre << 16 | (uint64_t)cycle->post;
  for (int i = 0; i < cycle->count; i++)
    hash = random_mix(hash, smoother_bits(cycle->steps[i].smoother) << 8 | cycle->steps[i].kind);
  return hash;
}

double cycle_smooth_factor(const Cycle *cycle, double solve_error) {
  double left[MAX_STEPS + 1] = {1};
  for (int i = 0, depth = 0; i < cycle->count; i++) {
    Step step = cycle->steps[i];
    depth += step_descent(step);
    if (step.kind == STEP_DOWN) left[depth] = 1;
    if (step.kind == STEP_SOLVE) left[depth] *= 1 - step.weight * (1 - solve_error);
    if (step.kind == STEP_UP) left[depth] *= 1 - step.weight * (1 - left[depth + 1]);
  }
  return left[0];
}

uint64_t cycle_hash(const Cycle *cycle) {
  uint64_t hash = cycle_structure_hash(cycle), bits;
  for (int i = 0; i < cycle->count; i++) {
    memcpy(&bits, &cycle->steps[i].weight, sizeof bits);
    hash = random_mix(hash, bits);
  }
  return hash;
}

uint64_t cycle_family_hash(const Cycle *cycle) {
  Cycle finest;
  cycle_copy(&finest, cycle);
  finest.count = 0;
  for (int i = 0, depth = 0; i < cycle->count; depth += step_descent(cycle->steps[i++]))
    if (depth == 0) finest.steps[finest.count++] = cycle->steps[i];
  return cycle_structure_hash(&finest);
}

// A colouring is found by what it does, not by how it is spelt: an integer expression repeats if moving the
// point by a period along an axis changes it by nothing. Sums, multiples, quotients and remainders keep
// track of that change.
#include "compiler/ir/lattice.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_DEPTH = 12, MAX_FACTOR = 1 << 16 };

// Moving by period[axis] adds growth[axis]. Within the box the value lies in [least, most].
typedef struct {
  int period[AXES];
  double growth[AXES];
  double least, most;
} Pattern;

static long greatest_common_divisor(long a, long b) {
  return b ? greatest_common_divisor(b, a % b) : labs(a);
}

int least_common_multiple(int a, int b) { return a / (int)greatest_common_divisor(a, b) * b; }

int lattice_class(const int period[AXES], const int point[AXES]) {
  int index = 0;
  for (int axis = AXES - 1; axis >= 0; axis--)
    index = index * period[axis] + (point[axis] % period[axis] + period[axis]) % period[axis];
  return index;
}

static bool is_small_integer(const Value *value) {
  return value->kind == VALUE_CONSTANT && fabs(value->constant) <= MAX_FACTOR &&
         value->constant == trunc(value->constant);
}

static void scale_pattern(Pattern *pattern, double factor) {
  for (int axis = 0; axis < AXES; axis++) pattern->growth[axis] *= factor;
  double a = pattern->least * factor, b = pattern->most * factor;
  pattern->least = fmin(a, b);
  pattern->most = fmax(a, b);
}

static void add_pattern(Pattern *sum, const Pattern *other) {
  for (int axis = 0; axis < AXES; axis++) {
    int period = least_common_multiple(sum->period[axis], other->period[axis]);
    sum->growth[axis] =
        sum->growth[axis] * period / sum->period[axis] + other->growth[axis] * period / other->period[axis];
    sum->period[axis] = period;
  }
  sum->least += other->least;
  sum->most += other->most;
}

// Division rounds towards zero, so it only repeats where the dividend keeps its sign.
static bool divide_pattern(Pattern *pattern, int divisor, bool is_remainder) {
  if (divisor <= 0 || pattern->least < 0) return false;
  for (int axis = 0; axis < AXES; axis++) {
    long steps = divisor / greatest_common_divisor((long)pattern->growth[axis], divisor);
    pattern->period[axis] *= (int)steps;
    pattern->growth[axis] = is_remainder ? 0 : pattern->growth[axis] * (double)steps / divisor;
  }
  pattern->least = is_remainder ? 0 : floor(pattern->least / divisor);
  pattern->most = is_remainder ? divisor - 1 : floor(pattern->most / divisor);
  return true;
}

static bool find_pattern(const Value *value, const Box *box, Pattern *pattern);

static bool find_operation_pattern(const Value *value, const Box *box, Pattern *pattern) {
  const Value *a = value->operands[0], *b = value->operands[1];
  Pattern other;
  switch (value->operation) {
  case OP_ADD:
  case OP_SUBTRACT:
    if (!find_pattern(a, box, pattern) || !find_pattern(b, box, &other)) return false;
    if (value->operation == OP_SUBTRACT) scale_pattern(&other, -1);
    add_pattern(pattern, &other);
    return true;
  case OP_NEGATE:
    if (!find_pattern(a, box, pattern)) return false;
    scale_pattern(pattern, -1);
    return true;
  case OP_MULTIPLY:
    if (is_small_integer(a)) a = value->operands[1], b = value->operands[0];
    if (!is_small_integer(b) || !find_pattern(a, box, pattern)) return false;
    scale_pattern(pattern, b->constant);
    return true;
  case OP_QUOTIENT:
  case OP_REMAINDER:
    return is_small_integer(b) && find_pattern(a, box, pattern) &&
           divide_pattern(pattern, (int)b->constant, value->operation == OP_REMAINDER);
  default: return false;
  }
}

static bool find_pattern(const Value *value, const Box *box, Pattern *pattern) {
  if (value->uses & ~(unsigned)USES_INDEX || value->depth > MAX_DEPTH) return false;
  *pattern = (Pattern){.period = {1, 1, 1}};
  if (value->kind == VALUE_INDEX) {
    pattern->growth[value->number] = 1;
    pattern->least = box->first[value->number];
    pattern->most = box->last[value->number];
    return true;
  }
  if (value->kind == VALUE_CONSTANT) {
    pattern->least = pattern->most = value->constant;
    return is_small_integer(value);
  }
  if (!find_operation_pattern(value, box, pattern)) return false;
  for (int axis = 0; axis < AXES; axis++)
    if (pattern->period[axis] > MAX_PERIOD || fabs(pattern->growth[axis]) > MAX_FACTOR) return false;
  return true;
}

static bool repeats(const Value *value, const Box *box, Pattern *pattern) {
  return value_is_operation(value, OP_REMAINDER) && find_pattern(value, box, pattern);
}

static void add_periods(const Value *value, const Box *box, int period[AXES], Map *seen) {
  if (!(value->uses & USES_INDEX) || map_find(seen, value)) return;
  map_insert(seen, value);
  Pattern pattern;
  if (!repeats(value, box, &pattern)) {
    for (int i = 0; i < value_operand_count(value); i++) add_periods(value->operands[i], box, period, seen);
    return;
  }
  for (int axis = 0; axis < AXES; axis++) {
    int common = least_common_multiple(period[axis], pattern.period[axis]);
    if (common <= MAX_PERIOD) period[axis] = common;
  }
}

void lattice_add_periods(const Value *value, const Box *box, int period[AXES]) {
  Map seen = {0};
  add_periods(value, box, period, &seen);
  map_free(&seen);
}

static double evaluate(const Value *value, const int point[AXES]) {
  if (value->kind == VALUE_CONSTANT) return value->constant;
  if (value->kind == VALUE_INDEX) return point[value->number];
  return operation_apply(value->operation, evaluate(value->operands[0], point),
                         value->operands[1] ? evaluate(value->operands[1], point) : 0, 0);
}

static const Value *fix_residue(Rewrite *rewrite, const Value *value) {
  const Residue *residue = rewrite->context;
  Pattern pattern;
  if (!repeats(value, residue->box, &pattern)) return NULL;
  // The first such point from the box's corner on.
  int point[AXES];
  for (int axis = 0; axis < AXES; axis++) {
    int period = pattern.period[axis], first = residue->box->first[axis];
    if (residue->period[axis] % period) return NULL;
    point[axis] = first + ((residue->point[axis] - first) % period + period) % period;
  }
  return value_int(rewrite->pool, evaluate(value, point));
}

Rewrite lattice_rewrite(ValuePool *pool, const Residue *residue) {
  return (Rewrite){pool, USES_INDEX, fix_residue, residue, {0}};
}

typedef struct {
  const Domain *domain;
  int level;
  Region *region;
} Narrowing;

// Moves one end of the region inwards to `limit`. False if it depends on the size which of the two counts.
static bool keep_within(const Narrowing *narrowing, int axis, bool is_last, double limit) {
  Bound *end = is_last ? &narrowing->region->last[axis] : &narrowing->region->first[axis];
  Bound wanted = from_lower((int)fmin(fmax(limit, -2.0 * MAX_CELLS), 2.0 * MAX_CELLS));
  bool is_below = bound_is_at_most(narrowing->domain, narrowing->level, axis, wanted, *end),
       is_above = bound_is_at_most(narrowing->domain, narrowing->level, axis, *end, wanted);
  if (is_last ? is_above : is_below) return true;
  if (!is_below && !is_above) return false;
  *end = wanted;
  return true;
}

// The index that `value` is, or that it is one less than, as the index of a cell is than its point.
static const Value *plain_index(const Value *value, int *shortfall) {
  *shortfall = value_is_operation(value, OP_SUBTRACT) && value_is(value->operands[1], 1);
  if (*shortfall) value = value->operands[0];
  return value->kind == VALUE_INDEX ? value : NULL;
}

static bool narrow_by_comparison(const Narrowing *narrowing, const Value *comparison) {
  Operation operation = comparison->operation;
  if (operation != OP_LESS && operation != OP_LESS_EQUAL && operation != OP_EQUAL) return false;
  bool index_is_left = comparison->operands[1]->kind == VALUE_CONSTANT;
  int shortfall = 0;
  const Value *index = plain_index(comparison->operands[!index_is_left], &shortfall),
              *bound = comparison->operands[index_is_left];
  if (!index || bound->kind != VALUE_CONSTANT || isnan(bound->constant)) return false;

  double limit = bound->constant + shortfall;
  bool is_whole = true;
  if (index_is_left || operation == OP_EQUAL)
    is_whole &=
        keep_within(narrowing, index->number, true, operation == OP_LESS ? ceil(limit) - 1 : floor(limit));
  if (!index_is_left || operation == OP_EQUAL)
    is_whole &=
        keep_within(narrowing, index->number, false, operation == OP_LESS ? floor(limit) + 1 : ceil(limit));
  return is_whole;
}

const Value *lattice_narrow_region(ValuePool *pool, const Value *condition, const Domain *domain, int level,
                                   Region *region) {
  if (condition->kind != VALUE_OPERATION || condition->depth > MAX_DEPTH) return condition;
  if (condition->operation != OP_AND)
    return narrow_by_comparison(&(Narrowing){domain, level, region}, condition) ? value_bool(pool, true)
                                                                                : condition;
  const Value *first = lattice_narrow_region(pool, condition->operands[0], domain, level, region);
  return value_binary(pool, OP_AND, first,
                      lattice_narrow_region(pool, condition->operands[1], domain, level, region));
}

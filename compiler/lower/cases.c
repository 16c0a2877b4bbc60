// Near the sides a local solve has other coefficients, so its pivots depend on the point, but only through
// comparisons of an index with a bound. A division at every point would cost more than the rest of a
// smoother. So the few cases are divided out beforehand, and the kernel only chooses:
//
//   1 / (4 + (i0 <= 1 ? 1 : 0) + (n <= i0 ? 1 : 0))   becomes   (1 < i0 && i0 < n) ? 0.25 : 0.2
#include "compiler/lower/algebra.h"

#include <math.h>

// Two for each axis of a box.
enum { MAX_COMPARISONS = 2 * AXES };

// The points that the comparisons so far have left.
typedef struct {
  double least[AXES], most[AXES];
  int comparisons;
} Case;

// The index that `value` compares with a bound, or NULL.
static const Value *compared_index(const Value *value) {
  for (int i = 0; i < 2 && value_is_operation(value, OP_LESS_EQUAL); i++)
    if (value->operands[i]->kind == VALUE_INDEX && value_is_uniform(value->operands[1 - i]))
      return value->operands[i];
  return NULL;
}

// Those in x come first, so that all choices below them are the same along a row.
static void find_first_comparison(const Value *value, Map *seen, const Value **first) {
  if (!(value->uses & USES_INDEX) || map_insert(seen, value)->number++) return;
  const Value *index = compared_index(value);
  if (index && (!*first || index->number < compared_index(*first)->number)) *first = value;
  for (int i = 0; i < value_operand_count(value); i++) find_first_comparison(value->operands[i], seen, first);
}

// Returns whether any point is left where the comparison has this outcome.
static bool narrow(Case *points, const Value *comparison, bool holds) {
  const Value *index = compared_index(comparison);
  bool index_is_left = comparison->operands[0] == index;
  const Value *bound = comparison->operands[index_is_left];
  int axis = index->number;
  points->comparisons++;
  if (bound->kind != VALUE_CONSTANT) return true;

  if (index_is_left == holds)
    points->most[axis] = fmin(points->most[axis], bound->constant - !holds);
  else
    points->least[axis] = fmax(points->least[axis], bound->constant + !holds);
  return points->least[axis] <= points->most[axis];
}

typedef struct {
  const Value *comparison, *outcome;
} Assumption;

static const Value *assume(Rewrite *rewrite, const Value *value) {
  const Assumption *assumption = rewrite->context;
  return value == assumption->comparison ? assumption->outcome : NULL;
}

// A select, which joins with one below it if they share a value, as the two sides of an axis mostly do.
// Those in x stay apart: a kernel drops the test for an end that its half of the row does not have.
static const Value *choice_of(ValuePool *pool, const Value *condition, const Value *const values[2]) {
  for (int inner = 0; inner < 2 && !(condition->uses & 1); inner++) {
    const Value *below = values[inner], *shared = values[!inner];
    for (int k = 1; k <= 2 && value_is_operation(below, OP_SELECT); k++) {
      if (below->operands[k] != shared) continue;
      const Value *first = inner ? condition : value_unary(pool, OP_NOT, condition);
      const Value *second = k == 2 ? below->operands[0] : value_unary(pool, OP_NOT, below->operands[0]);
      return value_select(pool, value_binary(pool, OP_AND, first, second), below->operands[3 - k], shared);
    }
  }
  return value_select(pool, condition, values[1], values[0]);
}

// NULL if the value depends on the point in another way.
static const Value *split(ValuePool *pool, const Value *value, Case points) {
  if (value_is_uniform(value)) return value;
  const Value *comparison = NULL, *values[2] = {0};
  Map seen = {0};
  find_first_comparison(value, &seen, &comparison);
  map_free(&seen);
  if (!comparison || points.comparisons == MAX_COMPARISONS) return NULL;

  for (int holds = 0; holds < 2; holds++) {
    Case fewer = points;
    if (!narrow(&fewer, comparison, holds)) continue;
    Rewrite rewrite = {pool, USES_INDEX, assume, &(Assumption){comparison, value_bool(pool, holds)}, {0}};
    const Value *simpler = value_rewrite(&rewrite, value);
    map_free(&rewrite.done);
    values[holds] = split(pool, simpler, fewer);
    if (!values[holds]) return NULL;
  }
  return values[0] && values[1] ? choice_of(pool, comparison, values) : values[!values[0]];
}

const Value *reciprocal_by_cases(ValuePool *pool, const Value *divisor) {
  if (divisor->uses & USES_LOAD) return NULL;
  Case everywhere = {{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}, 0};
  return split(pool, value_binary(pool, OP_DIVIDE, value_real(pool, 1), divisor), everywhere);
}

// Brings linear combinations of loaded values into the form c1 * (a + b + ...) + c2 * (...) + ..., where the
// coefficients are the same at all points and so are worked out once. This is the only place where the
// compiler reorders arithmetic. It takes nothing but a common factor out of a value that is used twice, which
// preserves compensated sums, and keeps away from values without loads, which preserves comparisons of
// positions.
#include "compiler/kernel/kernel.h"

#include <math.h>

// factor * symbol, where the symbol is NULL or a uniform value that is not a constant.
typedef struct {
  double factor;
  const Value *symbol;
} Coefficient;

typedef struct {
  Coefficient coefficient;
  const Value *value; // NULL for the part that is uniform
  bool is_product;    // made here, so a fused multiply-add may swallow it
} Summand;

typedef LIST(Summand) Sum;

typedef struct {
  ValuePool *pool;
  Map uses, done;
} Factoring;

// Past this, looking for equal terms would take quadratic time.
enum { MAX_SEARCH = 256 };

static const Coefficient one = {1, NULL};

static void count_uses(Factoring *factoring, const Value *value) {
  if (!(value->uses & USES_LOAD) || value->depth == 0 || map_insert(&factoring->uses, value)->number++)
    return;
  for (int i = 0; i < value_operand_count(value); i++) count_uses(factoring, value->operands[i]);
}

static const Value *coefficient_value(ValuePool *pool, Coefficient coefficient) {
  const Value *factor = value_real(pool, coefficient.factor);
  return coefficient.symbol ? value_binary(pool, OP_MULTIPLY, factor, coefficient.symbol) : factor;
}

static Coefficient coefficient_of(const Value *uniform) {
  if (uniform->kind == VALUE_CONSTANT) return (Coefficient){uniform->constant, NULL};
  if (!value_is_operation(uniform, OP_NEGATE)) return (Coefficient){1, uniform};
  return (Coefficient){-1, uniform->operands[0]};
}

static Coefficient product(ValuePool *pool, Coefficient a, Coefficient b) {
  const Value *symbol = a.symbol && b.symbol ? value_binary(pool, OP_MULTIPLY, a.symbol, b.symbol)
                        : a.symbol           ? a.symbol
                                             : b.symbol;
  return (Coefficient){a.factor * b.factor, symbol};
}

static Coefficient quotient(ValuePool *pool, Coefficient a, Coefficient b) {
  const Value *top = a.symbol ? a.symbol : value_real(pool, 1);
  return (Coefficient){a.factor / b.factor,
                       b.symbol ? value_binary(pool, OP_DIVIDE, top, b.symbol) : a.symbol};
}

static void add_summand(Factoring *factoring, Sum *sum, Summand summand) {
  ValuePool *pool = factoring->pool;
  for (int i = 0; i < sum->count && i < MAX_SEARCH; i++) {
    Coefficient *known = &sum->items[i].coefficient;
    if (sum->items[i].value != summand.value) continue;
    if (known->symbol == summand.coefficient.symbol)
      known->factor += summand.coefficient.factor;
    else
      *known = coefficient_of(value_binary(pool, OP_ADD, coefficient_value(pool, *known),
                                           coefficient_value(pool, summand.coefficient)));
    return;
  }
  PUSH(pool->arena, *sum, summand);
}

static const Value *factor(Factoring *factoring, const Value *value);
static Summand factor_scaled(Factoring *factoring, const Value *value);

static bool is_shared(const Factoring *factoring, const Value *value) {
  const MapEntry *entry = map_find(&factoring->uses, value);
  return !entry || entry->number > 1;
}

static void gather(Factoring *factoring, const Value *value, Coefficient scale, Sum *sum);

static void gather_operation(Factoring *factoring, const Value *value, Coefficient scale, Sum *sum) {
  ValuePool *pool = factoring->pool;
  const Value *a = value->operands[0], *b = value->operands[1], *c = value->operands[2];
  Coefficient negated = {-scale.factor, scale.symbol};
  Operation operation = value->operation;
  if (operation == OP_ADD || operation == OP_SUBTRACT) {
    gather(factoring, a, scale, sum);
    gather(factoring, b, operation == OP_ADD ? scale : negated, sum);
  } else if (operation == OP_NEGATE) {
    gather(factoring, a, negated, sum);
  } else if (operation == OP_MULTIPLY && (value_is_uniform(a) || value_is_uniform(b))) {
    gather(factoring, value_is_uniform(a) ? b : a,
           product(pool, scale, coefficient_of(value_is_uniform(a) ? a : b)), sum);
  } else if (operation == OP_DIVIDE && value_is_uniform(b)) {
    gather(factoring, a, quotient(pool, scale, coefficient_of(b)), sum);
  } else if (operation == OP_MULTIPLY || (operation == OP_DIVIDE && !value_is_uniform(a))) {
    Summand left = factor_scaled(factoring, a), right = factor_scaled(factoring, b);
    Coefficient outside =
        (operation == OP_MULTIPLY ? product : quotient)(pool, left.coefficient, right.coefficient);
    const Value *both = value_binary(pool, operation, left.value, right.value);
    add_summand(factoring, sum,
                (Summand){product(pool, scale, outside), both, value_is_operation(both, OP_MULTIPLY)});
  } else {
    const Value *rebuilt = value_operation(pool, operation, factor(factoring, a),
                                           b ? factor(factoring, b) : NULL, c ? factor(factoring, c) : NULL);
    add_summand(factoring, sum, (Summand){scale, rebuilt, false});
  }
}

static void gather(Factoring *factoring, const Value *value, Coefficient scale, Sum *sum) {
  if (value_is_uniform(value))
    add_summand(factoring, sum,
                (Summand){product(factoring->pool, scale, coefficient_of(value)), NULL, false});
  else if (is_shared(factoring, value)) {
    Summand whole = factor_scaled(factoring, value);
    add_summand(factoring, sum,
                (Summand){product(factoring->pool, scale, whole.coefficient), whole.value, false});
  } else
    gather_operation(factoring, value, scale, sum);
}

// Loads of different buffers are not grouped: their coefficients are only ever equal by chance, on some
// levels, and each chance would cost a kernel.
static bool belong_together(const Summand *a, const Summand *b) {
  if (!a->value || !b->value || a->coefficient.symbol != b->coefficient.symbol ||
      fabs(a->coefficient.factor) != fabs(b->coefficient.factor))
    return false;
  if (a->value->kind != VALUE_LOAD || b->value->kind != VALUE_LOAD) return a->value->kind == b->value->kind;
  return place_same_buffer(a->value->place, b->value->place);
}

static const Value *accumulate(ValuePool *pool, const Value *total, const Summand *summand, bool subtracts) {
  const Value *value = summand->value;
  if (!summand->is_product) return value_binary(pool, subtracts ? OP_SUBTRACT : OP_ADD, total, value);
  const Value *first = subtracts ? value_unary(pool, OP_NEGATE, value->operands[0]) : value->operands[0];
  return value_operation(pool, OP_FMA, first, value->operands[1], total);
}

// Adds up the summands whose coefficients are equal but for their sign.
static Sum grouped(ValuePool *pool, const Sum *sum) {
  Sum groups = {0}, leaders = {0};
  for (int i = 0; i < sum->count; i++) {
    const Summand *summand = &sum->items[i];
    if (summand->coefficient.factor == 0) continue;
    int index = groups.count > MAX_SEARCH ? groups.count - MAX_SEARCH : 0;
    while (index < groups.count && !belong_together(&leaders.items[index], summand)) index++;
    if (index == groups.count) {
      PUSH(pool->arena, groups, *summand);
      PUSH(pool->arena, leaders, *summand);
      continue;
    }
    Summand *group = &groups.items[index];
    group->value =
        accumulate(pool, group->value, summand, summand->coefficient.factor != group->coefficient.factor);
    group->is_product = false;
  }
  return groups;
}

static bool needs_no_multiplication(const Summand *group) {
  return !group->value || (!group->coefficient.symbol && fabs(group->coefficient.factor) == 1);
}

static const Value *add_up(ValuePool *pool, const Sum *groups) {
  if (groups->count == 0) return value_real(pool, 0);
  int first = 0;
  while (first < groups->count &&
         (!needs_no_multiplication(&groups->items[first]) || groups->items[first].is_product))
    first++;
  if (first == groups->count) first = 0;
  const Value *total = coefficient_value(pool, groups->items[first].coefficient);
  if (groups->items[first].value) total = value_binary(pool, OP_MULTIPLY, total, groups->items[first].value);
  for (int i = 0; i < groups->count; i++) {
    const Summand *group = &groups->items[i];
    const Value *coefficient = coefficient_value(pool, group->coefficient);
    if (i == first) continue;
    if (!group->value)
      total = value_binary(pool, OP_ADD, total, coefficient);
    else if (needs_no_multiplication(group))
      total = accumulate(pool, total, group, group->coefficient.factor < 0);
    else
      total = value_operation(pool, OP_FMA, coefficient, group->value, total);
  }
  return total;
}

// The value as a coefficient times something, so that its users can take the coefficient out.
static Summand factor_scaled(Factoring *factoring, const Value *value) {
  if (!(value->uses & USES_LOAD) || value->depth == 0) return (Summand){one, value, false};
  const MapEntry *done = map_find(&factoring->done, value);
  if (done) return *(const Summand *)done->pointer;
  Sum sum = {0};
  gather_operation(factoring, value, one, &sum);
  Sum groups = grouped(factoring->pool, &sum);
  Summand result = groups.count == 1 && groups.items[0].value
                       ? groups.items[0]
                       : (Summand){one, add_up(factoring->pool, &groups), false};
  map_insert(&factoring->done, value)->pointer = arena_copy(factoring->pool->arena, &result, sizeof result);
  return result;
}

static const Value *factor(Factoring *factoring, const Value *value) {
  Summand whole = factor_scaled(factoring, value);
  if (!whole.coefficient.symbol && whole.coefficient.factor == 1) return whole.value;
  return value_binary(factoring->pool, OP_MULTIPLY, coefficient_value(factoring->pool, whole.coefficient),
                      whole.value);
}

void factor_values(ValuePool *pool, const Value **values, int count) {
  Factoring factoring = {.pool = pool};
  for (int i = 0; i < count; i++) count_uses(&factoring, values[i]);
  for (int i = 0; i < count; i++) values[i] = factor(&factoring, values[i]);
  map_free(&factoring.uses);
  map_free(&factoring.done);
}

// The parts of an operator that a stored matrix and its smoothers need.
#include "lang/check/checker.h"

#include <math.h>

const Stencil *scalar_operator(Checker *c, const Expr *call, const Expr *argument, int level,
                               bool must_be_compact) {
  Evaluated value = evaluate_at(c, argument, level);
  if (is_error(value)) return NULL;

  const char *need = value.stencil && value.stencil->step == 0 ? NULL : "an operator that stays on one level";
  for (int i = 0; !need && i < value.stencil->weights.count; i++) {
    const Weight *weight = &value.stencil->weights.items[i];
    if (entries_in(weight->coefficient) > 1) need = "coefficients that are single numbers";
    if (must_be_compact && !is_in_box(weight->offset)) need = "an operator that reaches one point at most";
  }
  if (need) fail(c, argument->at, "'%s' needs %s", call->name, need);
  return need ? NULL : value.stencil;
}

typedef enum { OFF_LINE, OFF_CENTRE, UPPER_PART, LOWER_PART } Part;

static bool belongs_to(Part part, int line_axis, const int offset[AXES]) {
  int slowest = offset[2] ? offset[2] : offset[1] ? offset[1] : offset[0];
  switch (part) {
  case OFF_LINE: return axes_of(offset) & ~(1U << line_axis);
  case OFF_CENTRE: return slowest != 0;
  case UPPER_PART: return slowest >= 0;
  default: return slowest < 0;
  }
}

static Evaluated part_of(Checker *c, const Expr *call, int code) {
  int axis = 0;
  const Stencil *whole = scalar_operator(c, call, call->arguments.items[0], c->scope.point, false);
  if (!whole || (code == OFF_LINE && !evaluate_integer(c, call->arguments.items[1], 0,
                                                       c->domain->dimensions - 1, "the axis", &axis)))
    return value_of(c->error);

  Stencil *part = new_stencil(c, 0);
  for (int i = 0; i < whole->weights.count; i++)
    if (belongs_to((Part)code, axis, whole->weights.items[i].offset))
      PUSH(c->arena, part->weights, whole->weights.items[i]);
  return operator_value(c, part);
}

// The condition sees each offset as the indices.
static Evaluated entries_where(Checker *c, const Expr *call, int code) {
  (void)code;
  const Expr *test = call->arguments.items[1];
  const Stencil *whole = scalar_operator(c, call, call->arguments.items[0], c->scope.point, false);
  Term *condition = as_term(c, evaluate_at(c, test, c->domain->finest), test->at);
  if (!whole || has(condition, IS_ERROR)) return value_of(c->error);

  Stencil *part = new_stencil(c, 0);
  for (int i = 0; i < whole->weights.count; i++) {
    double holds =
        condition->type == TYPE_BOOL ? value_at(condition, whole->weights.items[i].offset, false) : NAN;
    if (isnan(holds)) return value_of(fail(c, test->at, "a condition on i0, i1 and i2 alone is needed here"));
    if (holds != 0) PUSH(c->arena, part->weights, whole->weights.items[i]);
  }
  return operator_value(c, part);
}

static Evaluated compact_part(Checker *c, const Expr *call, int code) {
  (void)code;
  FieldAccess points;
  const Stencil *whole = scalar_operator(c, call, call->arguments.items[0], c->scope.point, false);
  if (!whole || !evaluate_field(c, call->arguments.items[1], &points)) return value_of(c->error);

  Stencil *part = new_stencil(c, 0);
  for (int i = 0; i < whole->weights.count; i++) {
    Weight weight = whole->weights.items[i];
    if (!is_in_box(weight.offset)) continue;
    unsigned sides = 0;
    for (int axis = 0; axis < AXES; axis++) {
      points.offset[axis] = weight.offset[axis];
      if (weight.offset[axis]) sides |= 1U << (2 * axis + (weight.offset[axis] > 0));
    }
    weight.coefficient = choose(c, call->at, lies_beyond(c, call->at, &points, sides),
                                make_constant(c, call->at, TYPE_REAL, 0), weight.coefficient);
    PUSH(c->arena, part->weights, weight);
  }
  return operator_value(c, part);
}

// Neighbours that are nearly equal subtract without error, where the products of `A * x` would cancel.
static Evaluated differences(Checker *c, const Expr *call, int code) {
  (void)code;
  const Stencil *whole = scalar_operator(c, call, call->arguments.items[0], c->scope.point, false);
  Term *value = evaluate_term(c, call->arguments.items[1]), *sum = make_constant(c, call->at, TYPE_REAL, 0);
  if (!whole) return value_of(c->error);

  for (int i = 0; i < whole->weights.count && spend(c, call->at, 1); i++) {
    const Weight *weight = &whole->weights.items[i];
    if (is_origin(weight->offset)) continue;
    Term *step = binary(c, call->at, OP_SUBTRACT, sample(c, value, 0, weight->offset), value);
    sum = binary(c, call->at, OP_ADD, sum, binary(c, call->at, OP_MULTIPLY, weight->coefficient, step));
  }
  return value_of(sum);
}

const Builtin OPERATOR_BUILTINS[] = {
    {"offLine", 2, 2, part_of, OFF_LINE, false},     {"offCenter", 1, 1, part_of, OFF_CENTRE, false},
    {"upperPart", 1, 1, part_of, UPPER_PART, false}, {"lowerPart", 1, 1, part_of, LOWER_PART, false},
    {"entriesWhere", 2, 2, entries_where, 0, false}, {"differences", 2, 2, differences, 0, false},
    {"compactPart", 2, 2, compact_part, 0, false},   {0},
};

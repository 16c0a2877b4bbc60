// Operators made from operators: the parts that a line solve and a stored matrix need, and transfers whose
// weights follow from a matrix.
//
// Such weights belong to the coarser level. The one at offset o says how much of coarse point I goes to
// fine point 2 I + o. That holds for nodes and cells alike, and for any number of them.
#include "lang/check/checker.h"

#include <stdlib.h>

enum { BOX_POINTS = 27, BOX_CENTRE = BOX_POINTS / 2 };

static void box_offset(int index, int offset[AXES]) {
  for (int axis = 0; axis < AXES; axis++, index /= 3) offset[axis] = index % 3 - 1;
}

static int box_index(const int offset[AXES]) {
  return BOX_CENTRE + offset[0] + 3 * offset[1] + 9 * offset[2];
}

static unsigned axes_of(const int offset[AXES]) {
  return (offset[0] ? 1U : 0) | (offset[1] ? 2U : 0) | (offset[2] ? 4U : 0);
}

static bool is_in_box(const int offset[AXES]) {
  return abs(offset[0]) <= 1 && abs(offset[1]) <= 1 && abs(offset[2]) <= 1;
}

// The first argument, for the points of `level`. NULL after an error.
static const Stencil *operator_argument(Checker *c, const Expr *call, int level, bool must_be_compact) {
  const Expr *argument = call->arguments.items[0];
  Value value = evaluate_at(c, argument, level);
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

// ---- Parts of an operator

static Value off_line(Checker *c, const Expr *call, int code) {
  (void)code;
  int axis = 0;
  const Stencil *whole = operator_argument(c, call, c->scope.point, false);
  if (!whole ||
      !evaluate_integer(c, call->arguments.items[1], 0, c->domain->dimensions - 1, "the axis", &axis))
    return value_of(c->error);

  Stencil *part = new_stencil(c, 0);
  for (int i = 0; i < whole->weights.count; i++)
    if (axes_of(whole->weights.items[i].offset) & ~(1U << axis))
      PUSH(c->arena, part->weights, whole->weights.items[i]);
  return operator_value(c, part);
}

static Value compact_part(Checker *c, const Expr *call, int code) {
  (void)code;
  FieldAccess points;
  const Stencil *whole = operator_argument(c, call, c->scope.point, false);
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

// ---- Transfers

// Gives false after an error.
static bool find_halved_axes(Checker *c, const Expr *call, int coarser, unsigned *halved) {
  if (coarser < c->domain->coarsest || coarser >= c->domain->finest) {
    fail(c, call->at, "'%s' is for weights that are stored on a level below the finest", call->name);
    return false;
  }

  *halved = 0;
  for (int axis = 0; axis < c->domain->dimensions && axis < AXES; axis++) {
    if (known_ratio(c, call->at, coarser, axis) == 1) continue;
    *halved |= 1U << axis;
    if (!c->domain->periodic[axis] || domain_is_nested(c->domain, coarser, axis)) continue;
    fail(c, call->at,
         "'%s' cannot halve the periodic axis %c, since level %d %s an odd number of cells on it", call->name,
         'x' + axis, coarser + 1, c->domain->is_open ? "may have" : "has");
    return false;
  }
  return true;
}

// Dendy's black-box interpolation. The fine point at `offset` lies between coarse points on some axes. Along
// the others the error is taken to be constant, and the point's equation then gives its value from its
// neighbours.
static Term *weight_at(Checker *c, Location at, const Stencil *matrix, Term *const *weights,
                       const int offset[AXES]) {
  Term *collapsed[BOX_POINTS] = {0};
  for (int i = 0; i < matrix->weights.count; i++) {
    const Weight *entry = &matrix->weights.items[i];
    int neighbour[AXES];
    bool takes_part = true;
    for (int axis = 0; axis < AXES; axis++) {
      neighbour[axis] = offset[axis] ? offset[axis] + entry->offset[axis] : 0;
      takes_part &= abs(neighbour[axis]) <= 1;
    }
    if (!takes_part) continue;
    Term **sum = &collapsed[box_index(neighbour)], *coefficient = sample(c, entry->coefficient, 1, offset);
    *sum = *sum ? binary(c, at, OP_ADD, *sum, coefficient) : coefficient;
  }

  Term *zero = make_constant(c, at, TYPE_REAL, 0), *own = collapsed[box_index(offset)], *pull = zero;
  for (int index = 0; index < BOX_POINTS; index++)
    if (collapsed[index] && index != box_index(offset))
      pull = binary(c, at, OP_SUBTRACT, pull, binary(c, at, OP_MULTIPLY, collapsed[index], weights[index]));
  if (!own || is_number(own, 0)) return zero;
  return choose(c, at, binary(c, at, OP_EQUAL, own, zero), zero, binary(c, at, OP_DIVIDE, pull, own));
}

static Value interpolation_weights(Checker *c, const Expr *call, int code) {
  (void)code;
  unsigned halved = 0;
  if (!find_halved_axes(c, call, c->scope.point, &halved)) return value_of(c->error);
  const Stencil *matrix = operator_argument(c, call, c->scope.point + 1, true);
  if (!matrix) return value_of(c->error);

  // A point's neighbours towards the coarse one lie off it on fewer axes, so they come first.
  Stencil *result = new_stencil(c, 0);
  Term *weights[BOX_POINTS] = {0};
  for (unsigned axes = 0; axes <= halved; axes++)
    for (int index = 0; index < BOX_POINTS && !(axes & ~halved); index++) {
      int offset[AXES];
      box_offset(index, offset);
      if (axes_of(offset) != axes) continue;
      weights[index] =
          axes ? weight_at(c, call->at, matrix, weights, offset) : make_constant(c, call->at, TYPE_REAL, 1);
      add_weight(c, call->at, result, offset, weights[index]);
    }
  return operator_value(c, result);
}

static Value transfer_by(Checker *c, const Expr *call, int step) {
  const Stencil *weights = operator_argument(c, call, NO_LEVEL, true);
  if (!weights) return value_of(c->error);
  int coarser = weights->coefficients ? weights->weights.items[0].coefficient->access.field->level : NO_LEVEL;
  int point = c->scope.point;
  unsigned halved = 0;
  if (!find_halved_axes(c, call, coarser, &halved)) return value_of(c->error);
  c->scope.point = coarser + (step < 0);

  Stencil *transfer = new_stencil(c, step);
  transfer->is_fitted = true;
  transfer->kept_axes = domain_all_axes(c->domain) & ~halved;
  for (int i = 0; i < weights->weights.count; i++) {
    const Weight *weight = &weights->weights.items[i];
    int offset[AXES] = {step * weight->offset[0], step * weight->offset[1], step * weight->offset[2]};
    if (axes_of(offset) & ~halved) continue;
    Term *coefficient = make_field(c, call->at, weight->coefficient->access);
    add_weight(c, call->at, transfer, offset, step < 0 ? sample(c, coefficient, -1, offset) : coefficient);
  }
  c->scope.point = point;
  return operator_value(c, transfer);
}

const Builtin OPERATOR_BUILTINS[] = {
    {"offLine", 2, 2, off_line, 0, false},
    {"compactPart", 2, 2, compact_part, 0, false},
    {"interpolationWeights", 1, 1, interpolation_weights, 0, false},
    {"restrictionBy", 1, 1, transfer_by, 1, false},
    {"prolongationBy", 1, 1, transfer_by, -1, false},
    {0},
};

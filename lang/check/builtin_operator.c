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

// ---- Parts of an operator

static Evaluated off_line(Checker *c, const Expr *call, int code) {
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

static Evaluated compact_part(Checker *c, const Expr *call, int code) {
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

// The row of the fine point at `offset`, summed over the axes on which that lies between no coarse points.
typedef struct {
  Term *entries[BOX_POINTS], *diagonal; // the latter as it was
} CollapsedRow;

static CollapsedRow collapse_row(Checker *c, Location at, const Stencil *matrix, const int offset[AXES]) {
  CollapsedRow row = {.diagonal = make_constant(c, at, TYPE_REAL, 0)};
  for (int index = 0; index < BOX_POINTS; index++) row.entries[index] = row.diagonal;

  for (int i = 0; i < matrix->weights.count; i++) {
    const Weight *entry = &matrix->weights.items[i];
    int kept[AXES];
    for (int axis = 0; axis < AXES; axis++) kept[axis] = offset[axis] ? entry->offset[axis] : 0;
    Term **sum = &row.entries[box_index(kept)], *coefficient = sample(c, entry->coefficient, 1, offset);
    *sum = is_number(*sum, 0) ? coefficient : binary(c, at, OP_ADD, *sum, coefficient);
    if (is_origin(entry->offset)) row.diagonal = coefficient;
  }
  return row;
}

// What a diagonal has beyond its couplings may come from a wall that runs along the point's axes, and must
// not outweigh couplings that are weak on those. So a point with neighbours on all its sides gets weights
// whose sum is what Jacobi's method would leave of a constant there.
static Term *divisor_of_weights(Checker *c, Location at, const CollapsedRow *row, const int offset[AXES]) {
  Term *zero = make_constant(c, at, TYPE_REAL, 0), *one = make_constant(c, at, TYPE_REAL, 1);
  Term *own = row->entries[BOX_CENTRE], *couplings = zero;
  if (own->type == TYPE_COMPLEX || is_number(row->diagonal, 0)) return own;
  for (int index = 0; index < BOX_POINTS; index++)
    if (index != BOX_CENTRE && !is_number(row->entries[index], 0))
      couplings = binary(c, at, OP_SUBTRACT, couplings, row->entries[index]);
  if (couplings->type == TYPE_COMPLEX) return own;

  Term *excess = binary(c, at, OP_DIVIDE, binary(c, at, OP_SUBTRACT, own, couplings), row->diagonal);
  Term *applies = both(c, at, binary(c, at, OP_LESS, zero, excess), binary(c, at, OP_LESS, excess, one));
  for (int side = 0; side < SIDES; side++) {
    if (!offset[side / 2]) continue;
    int outward[AXES] = {0};
    outward[side / 2] = side % 2 ? 1 : -1;
    applies = both(c, at, applies,
                   unary(c, at, OP_NOT, binary(c, at, OP_EQUAL, row->entries[box_index(outward)], zero)));
  }
  return choose(c, at, applies, binary(c, at, OP_DIVIDE, couplings, binary(c, at, OP_SUBTRACT, one, excess)),
                own);
}

// Dendy's black-box interpolation. The fine point at `offset` lies between coarse points on some axes. Along
// the others the error is taken to be constant, and the point's equation then gives its value from its
// neighbours.
static Term *weight_at(Checker *c, Location at, const Stencil *matrix, Term *const *weights,
                       const int offset[AXES]) {
  CollapsedRow row = collapse_row(c, at, matrix, offset);
  Term *zero = make_constant(c, at, TYPE_REAL, 0), *pull = zero;
  for (int index = 0; index < BOX_POINTS; index++) {
    int neighbour[AXES];
    box_offset(index, neighbour);
    for (int axis = 0; axis < AXES; axis++) neighbour[axis] += offset[axis];
    if (index == BOX_CENTRE || !is_in_box(neighbour) || is_number(row.entries[index], 0)) continue;
    pull = binary(c, at, OP_SUBTRACT, pull,
                  binary(c, at, OP_MULTIPLY, row.entries[index], weights[box_index(neighbour)]));
  }

  Term *divisor = divisor_of_weights(c, at, &row, offset);
  if (is_number(divisor, 0)) return zero;
  return choose(c, at, binary(c, at, OP_EQUAL, divisor, zero), zero, binary(c, at, OP_DIVIDE, pull, divisor));
}

static Evaluated interpolation_weights(Checker *c, const Expr *call, int code) {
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

static Evaluated transfer_by(Checker *c, const Expr *call, int step) {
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

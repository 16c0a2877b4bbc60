// Transfers whose weights follow from a matrix.
//
// Such weights belong to the coarser level. The one at offset o says how much of coarse point I goes to
// fine point 2 I + o. That holds for nodes and cells alike, and for any number of them.
//
// On a periodic axis of an odd number of points, two coarse points would be neighbours. So the last is
// thought of as lying in a seam between two fine points, and both take its value. With n nodes:
//
//   fine     n-2  n-1   n     1    2    3
//   coarse        m-1      m       1
#include "lang/check/checker.h"

enum { BOX_POINTS = 27, BOX_CENTRE = BOX_POINTS / 2 };

static void box_offset(int index, int offset[AXES]) {
  for (int axis = 0; axis < AXES; axis++, index /= 3) offset[axis] = index % 3 - 1;
}

static int box_index(const int offset[AXES]) {
  return BOX_CENTRE + offset[0] + 3 * offset[1] + 9 * offset[2];
}

// Gives false after an error.
static bool find_halved_axes(Checker *c, const Expr *call, int coarser, unsigned *halved) {
  if (coarser < c->domain->coarsest || coarser >= c->domain->finest) {
    fail(c, call->at, "'%s' is for weights that are stored on a level below the finest", call->name);
    return false;
  }

  *halved = 0;
  for (int axis = 0; axis < c->domain->dimensions && axis < AXES; axis++)
    if (known_ratio(c, call->at, coarser, axis) == 2) *halved |= 1U << axis;
  return true;
}

// Whether a periodic axis has a seam, and the coarse point is its last, or else its first.
// NULL if there can be no seam.
static Term *is_at_seam(Checker *c, Location at, int coarser, Centring centring, int axis, bool is_last) {
  if (!c->domain->periodic[axis] || domain_is_nested(c->domain, coarser, axis)) return NULL;
  Term *cells = make_measure(c, at, MEASURE_CELLS, coarser, axis), *one = make_constant(c, at, TYPE_INT, 1);
  Term *is_odd = binary(c, at, OP_LESS, make_measure(c, at, MEASURE_CELLS, coarser + 1, axis),
                        binary(c, at, OP_ADD, cells, cells));
  Term *point = make_index(c, at, axis, is_centred(centring, axis));
  return both(c, at, is_odd, binary(c, at, OP_EQUAL, point, is_last ? cells : one));
}

// The row of the fine point at `offset`, summed over the axes on which that lies between no coarse points.
typedef struct {
  Term *entries[BOX_POINTS], *diagonal; // the latter as it was
  Term *couplings, *excess;             // minus the sum of the entries off the centre, and the sum of all
} CollapsedRow;

static CollapsedRow collapse_row(Checker *c, Location at, const Stencil *matrix, Term *row_sum,
                                 const int offset[AXES]) {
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

  row.couplings = make_constant(c, at, TYPE_REAL, 0);
  for (int index = 0; index < BOX_POINTS; index++)
    if (index != BOX_CENTRE && !is_number(row.entries[index], 0))
      row.couplings = binary(c, at, OP_SUBTRACT, row.couplings, row.entries[index]);

  // A sum that is given has the digits that the entries lose when they cancel.
  row.excess = row_sum ? sample(c, row_sum, 1, offset)
                       : binary(c, at, OP_SUBTRACT, row.entries[BOX_CENTRE], row.couplings);
  if (row_sum) row.entries[BOX_CENTRE] = binary(c, at, OP_ADD, row.couplings, row.excess);
  return row;
}

// What a diagonal has beyond its couplings may come from a wall that runs along the point's axes, and must
// not outweigh couplings that are weak on those. So a point with neighbours on all its sides gets weights
// whose sum is what Jacobi's method would leave of a constant there.
static Term *divisor_of_weights(Checker *c, Location at, const CollapsedRow *row, const int offset[AXES]) {
  Term *zero = make_constant(c, at, TYPE_REAL, 0), *one = make_constant(c, at, TYPE_REAL, 1);
  Term *own = row->entries[BOX_CENTRE], *couplings = row->couplings;
  if (own->type == TYPE_COMPLEX || couplings->type == TYPE_COMPLEX || is_number(row->diagonal, 0)) return own;

  Term *excess = binary(c, at, OP_DIVIDE, row->excess, row->diagonal);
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
static Term *weight_at(Checker *c, Location at, const Stencil *matrix, Term *row_sum, Term *const *weights,
                       const int offset[AXES]) {
  CollapsedRow row = collapse_row(c, at, matrix, row_sum, offset);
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

static Centring centring_of(const Stencil *matrix) {
  for (int i = 0; i < matrix->weights.count; i++)
    if (node_of(matrix->weights.items[i].coefficient)->field_levels)
      return node_of(matrix->weights.items[i].coefficient)->centring;
  return ON_NODES;
}

// Gives the fine points beside a seam the weights that the coarse point has there.
static void merge_on_axis(Checker *c, Location at, const Stencil *matrix, int axis, Stencil *weights) {
  int coarser = c->scope.point;
  Term *zero = make_constant(c, at, TYPE_REAL, 0);
  Term *is_last = is_at_seam(c, at, coarser, centring_of(matrix), axis, true);
  Term *is_first = is_at_seam(c, at, coarser, centring_of(matrix), axis, false);
  for (int i = 0; i < weights->weights.count && is_last; i++) {
    Weight *weight = &weights->weights.items[i];
    int offset[AXES] = {weight->offset[0], weight->offset[1], weight->offset[2]}, step[AXES] = {0};
    if (!offset[axis]) continue;
    offset[axis] = 0, step[axis] = 1;

    Term *own = choose(c, at, is_last, coefficient_at(c, at, weights, offset), weight->coefficient);
    weight->coefficient =
        choose(c, at, weight->offset[axis] < 0 ? is_first : sample(c, is_last, 0, step), zero, own);
  }
}

static Evaluated interpolation_weights(Checker *c, const Expr *call, int code) {
  (void)code;
  unsigned halved = 0;
  if (!find_halved_axes(c, call, c->scope.point, &halved)) return value_of(c->error);
  const Stencil *matrix = scalar_operator(c, call, call->arguments.items[0], c->scope.point + 1, true);
  const Expr *given = call->arguments.count > 1 ? call->arguments.items[1] : NULL;
  Term *row_sum =
      given ? as_number(c, as_term(c, evaluate_at(c, given, c->scope.point + 1), given->at), given->at)
            : NULL;
  if (!matrix || (row_sum && has(row_sum, IS_ERROR))) return value_of(c->error);

  // A point's neighbours towards the coarse one lie off it on fewer axes, so they come first.
  Stencil *result = new_stencil(c, 0);
  Term *weights[BOX_POINTS] = {0};
  for (unsigned axes = 0; axes <= halved; axes++)
    for (int index = 0; index < BOX_POINTS && !(axes & ~halved); index++) {
      int offset[AXES];
      box_offset(index, offset);
      if (axes_of(offset) != axes) continue;
      weights[index] = axes ? weight_at(c, call->at, matrix, row_sum, weights, offset)
                            : make_constant(c, call->at, TYPE_REAL, 1);
      add_weight(c, call->at, result, offset, weights[index]);
    }

  for (int axis = 0; axis < c->domain->dimensions; axis++) merge_on_axis(c, call->at, matrix, axis, result);
  return operator_value(c, result);
}

static void add_share(Checker *c, Location at, Stencil *transfer, const int towards_fine[AXES], Term *share) {
  int step = transfer->step,
      offset[AXES] = {step * towards_fine[0], step * towards_fine[1], step * towards_fine[2]};
  // No fine point lies in a seam.
  for (int axis = 0; axis < AXES; axis++)
    if (transfer->seams[axis] && !offset[axis])
      share = choose(c, at, transfer->seams[axis], make_constant(c, at, TYPE_REAL, 0), share);
  add_weight(c, at, transfer, offset, step < 0 && has(share, VARIES) ? sample(c, share, -1, offset) : share);
}

// NULL unless all coefficients are stored in one field.
static const Field *field_behind(const Stencil *weights) {
  const Field *field = NULL;
  for (int i = 0; i < weights->weights.count; i++) {
    const Term *coefficient = weights->weights.items[i].coefficient;
    if (coefficient->kind != TERM_FIELD || (field && coefficient->access.field != field)) return NULL;
    field = coefficient->access.field;
  }
  return field;
}

static bool is_constant_stencil(const Stencil *weights) {
  for (int i = 0; i < weights->weights.count; i++)
    if (has(weights->weights.items[i].coefficient, VARIES)) return false;
  return true;
}

static Evaluated transfer_by(Checker *c, const Expr *call, int step) {
  const Stencil *weights = scalar_operator(c, call, call->arguments.items[0], NO_LEVEL, true);
  if (!weights) return value_of(c->error);
  const Field *field = field_behind(weights);

  // Constant weights belong to no level, so a field names the coarse points.
  FieldAccess points;
  if (call->arguments.count > 1 && is_constant_stencil(weights)) {
    if (!evaluate_field(c, call->arguments.items[1], &points)) return value_of(c->error);
    field = points.field;
  }
  int coarser = field ? field->level : NO_LEVEL;
  int point = c->scope.point;
  unsigned halved = 0;
  if (!find_halved_axes(c, call, coarser, &halved) || !field) return value_of(c->error);
  c->scope.point = coarser + (step < 0);

  Stencil *transfer = new_stencil(c, step);
  transfer->is_fitted = true;
  transfer->kept_axes = domain_all_axes(c->domain) & ~halved;

  for (int axis = 0; axis < c->domain->dimensions && axis < AXES && step > 0; axis++)
    transfer->seams[axis] = is_at_seam(c, call->at, coarser, field->centring, axis, true);

  // The weight of the coarse point itself is 1 unless it is stored.
  bool has_centre = false;
  for (int i = 0; i < weights->weights.count; i++) {
    const Weight *weight = &weights->weights.items[i];
    has_centre |= is_origin(weight->offset);
    Term *share = weight->coefficient->kind == TERM_FIELD
                      ? make_field(c, call->at, weight->coefficient->access)
                      : weight->coefficient;
    if (!(axes_of(weight->offset) & ~halved)) add_share(c, call->at, transfer, weight->offset, share);
  }
  if (!has_centre) add_share(c, call->at, transfer, (int[AXES]){0}, make_constant(c, call->at, TYPE_REAL, 1));
  c->scope.point = point;
  return operator_value(c, transfer);
}

const Builtin TRANSFER_BUILTINS[] = {
    {"interpolationWeights", 1, 2, interpolation_weights, 0, false},
    {"restrictionBy", 1, 2, transfer_by, 1, false},
    {"prolongationBy", 1, 2, transfer_by, -1, false},
    {0},
};

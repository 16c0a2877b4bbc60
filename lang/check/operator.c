// The algebra of operators: sums, scalings, products, transposes, and applying one to a point expression.
// An operator is a list of offsets with coefficients, which are terms seen from the point of its result.
#include "lang/check/checker.h"

#include <stdlib.h>
#include <string.h>

static Weight *find_weight(Checker *c, const Stencil *stencil, const int offset[AXES]) {
  c->work += stencil->weights.count / 64;
  for (int i = 0; i < stencil->weights.count; i++)
    if (memcmp(stencil->weights.items[i].offset, offset, AXES * sizeof *offset) == 0)
      return &stencil->weights.items[i];
  return NULL;
}

// Beside a matrix, a number acts on each entry of the operand by itself, as that multiple of the identity
// does.
static Term *add_coefficients(Checker *c, Location at, Term *a, Term *b) {
  Term *terms[] = {a, b};
  for (int i = 0; i < 2; i++) {
    Shape other = shape_of(terms[1 - i]);
    if (entries_in(terms[i]) > 1 || entry_count(other) == 1 || is_number(terms[i], 0)) continue;
    terms[i] = other.rows == other.columns
                   ? scaled_identity(c, at, other.rows, terms[i])
                   : fail(c, at, "in a sum of operators a number needs a square coefficient, not %s",
                          describe_shape(c, other));
  }
  return binary(c, at, OP_ADD, terms[0], terms[1]);
}

void add_weight(Checker *c, Location at, Stencil *stencil, const int offset[AXES], Term *coefficient) {
  if (!spend(c, at, 1)) return;
  Weight *same = find_weight(c, stencil, offset);
  if (same) {
    same->coefficient = add_coefficients(c, at, same->coefficient, coefficient);
    return;
  }
  for (int axis = 0; axis < AXES; axis++)
    if (abs(offset[axis]) > MAX_REACH)
      coefficient = fail(c, at, "this operator reaches %d nodes, and the limit of a stencil's reach is %d",
                         abs(offset[axis]), MAX_REACH);
  if (stencil->weights.count == MAX_STENCIL_ENTRIES)
    stencil->weights.items[0].coefficient =
        fail(c, at, "this operator has more than %d entries, which is the limit", MAX_STENCIL_ENTRIES);
  else
    PUSH(c->arena, stencil->weights, (Weight){{offset[0], offset[1], offset[2]}, coefficient});
}

Stencil *new_stencil(Checker *c, int step) {
  Stencil *stencil = NEW(c->arena, Stencil);
  stencil->step = step;
  return stencil;
}

Stencil *stencil_like(Checker *c, const Stencil *model) {
  Stencil *stencil = new_stencil(c, model->step);
  stencil->kept_axes = model->kept_axes;
  stencil->is_fitted = model->is_fitted;
  stencil->rounds_down = model->rounds_down;
  stencil->awaits_prolongation = model->awaits_prolongation;
  memcpy((void *)stencil->seams, (const void *)model->seams, sizeof stencil->seams);
  return stencil;
}

Evaluated operator_value(Checker *c, Stencil *stencil) {
  for (int i = 0; i < stencil->weights.count; i++)
    if (has(stencil->weights.items[i].coefficient, IS_ERROR)) return value_of(c->error);
  return c->gave_up ? value_of(c->error) : (Evaluated){.stencil = stencil};
}

Term *coefficient_at(Checker *c, Location at, const Stencil *stencil, const int offset[AXES]) {
  const Weight *weight = find_weight(c, stencil, offset);
  return weight ? weight->coefficient : make_constant(c, at, TYPE_REAL, 0);
}

Evaluated scale_operator(Checker *c, Location at, const Stencil *stencil, Operation operation, Term *factor) {
  Stencil *scaled = stencil_like(c, stencil);
  if (stencil->default_transfer) {
    DefaultTransfer *transfer = arena_copy(c->arena, stencil->default_transfer, sizeof *transfer);
    transfer->factor = binary(c, at, operation, transfer->factor, factor);
    scaled->default_transfer = transfer;
  }
  for (int i = 0; i < stencil->weights.count && !c->gave_up; i++) {
    Weight weight = stencil->weights.items[i];
    weight.coefficient = binary(c, at, operation, weight.coefficient, factor);
    PUSH(c->arena, scaled->weights, weight);
  }
  return operator_value(c, scaled);
}

Evaluated scale_operator_from_left(Checker *c, Location at, Term *factor, const Stencil *stencil) {
  if (!is_matrix(factor) || stencil->default_transfer)
    return scale_operator(c, at, stencil, OP_MULTIPLY, factor);
  Stencil *scaled = stencil_like(c, stencil);
  for (int i = 0; i < stencil->weights.count && !c->gave_up; i++) {
    Weight weight = stencil->weights.items[i];
    weight.coefficient = binary(c, at, OP_MULTIPLY, factor, weight.coefficient);
    PUSH(c->arena, scaled->weights, weight);
  }
  return operator_value(c, scaled);
}

// In a sum of operators, a number stands for that multiple of the identity.
static void add_operator(Checker *c, Location at, Stencil *sum, Evaluated addend, bool negate) {
  Weight centre = {.coefficient = addend.stencil ? NULL : as_number(c, as_term(c, addend, at), at)};
  const Weight *weights = addend.stencil ? addend.stencil->weights.items : &centre;
  for (int i = 0; i < (addend.stencil ? addend.stencil->weights.count : 1); i++) {
    Term *coefficient = weights[i].coefficient;
    add_weight(c, at, sum, weights[i].offset, negate ? unary(c, at, OP_NEGATE, coefficient) : coefficient);
  }
}

Evaluated combine_operators(Checker *c, const Expr *expr, Evaluated left, Evaluated right) {
  Location at = expr->at;
  if (expr->op == BINARY_MULTIPLY && right.stencil)
    return scale_operator_from_left(c, at, as_number(c, as_term(c, left, at), at), right.stencil);
  if (expr->op == BINARY_DIVIDE && !right.stencil && entries_in(right.term) == 1)
    return scale_operator(c, at, left.stencil, OP_DIVIDE, as_number(c, as_term(c, right, at), at));
  if (expr->op != BINARY_ADD && expr->op != BINARY_SUBTRACT)
    return value_of(
        fail(c, at, "operators can only be added, scaled and multiplied; 'diag' of one is a value"));
  int step = left.stencil ? left.stencil->step : 0;
  if (step != (right.stencil ? right.stencil->step : 0))
    return value_of(fail(c, at, "these operators go between different levels, so they cannot be added"));
  Evaluated scalar = left.stencil ? right : left;
  if (!scalar.stencil && names_field(scalar.term) &&
      (!is_matrix(scalar.term) || scalar.term->shape.columns == 1))
    return value_of(fail(c, at, "an operator and the field '%s' cannot be added; is a '*' missing?",
                         scalar.term->access.field->name));
  if (step != 0) {
    left.stencil = (Stencil *)fit_transfer(c, at, left.stencil, c->scope.point);
    right.stencil = (Stencil *)fit_transfer(c, at, right.stencil, c->scope.point);
    if (left.stencil->rounds_down != right.stencil->rounds_down)
      return value_of(fail(c, at,
                           "on a grid with an odd number of cells, a default prolongation and one written "
                           "entry by entry cannot be added"));
  }

  Stencil *sum = step ? stencil_like(c, left.stencil) : new_stencil(c, 0);
  add_operator(c, at, sum, left, false);
  add_operator(c, at, sum, right, expr->op == BINARY_SUBTRACT);
  return operator_value(c, sum);
}

// Where one offset of the outer operator and then one of the inner lead. False if that is between two points.
static bool compose_offsets(const Stencil *left, int outer, const Stencil *right, int inner, int ratio,
                            int *out) {
  if (left->step == 0 && right->step != 0) outer *= right->step == 1 ? ratio : 2 / ratio;
  if (left->step == -1 && right->step == 0) inner *= 2;
  if (left->step == -1 && right->step == 1 && ratio == 1) outer /= 2;
  if (left->step != 1 || right->step != -1) {
    *out = outer + inner;
    return true;
  }

  int half_cells = outer * (2 / ratio) + inner;
  *out = half_cells >> 1;
  return right->rounds_down || half_cells % 2 == 0;
}

static Term *sample_over_seams(Checker *c, const Stencil *stencil, int axis, int step, Term *term,
                               const int offset[AXES]) {
  while (axis < AXES && !(stencil->seams[axis] && offset[axis] == 1)) axis++;
  if (axis == AXES) return sample(c, term, step, offset);

  int nearer[AXES] = {offset[0], offset[1], offset[2]};
  nearer[axis] = 0;
  Term *at_seam = sample_over_seams(c, stencil, axis + 1, step, term, nearer);
  return choose(c, term->at, stencil->seams[axis], at_seam,
                sample_over_seams(c, stencil, axis + 1, step, term, offset));
}

static Term *sample_for(Checker *c, const Stencil *stencil, int step, Term *term, const int offset[AXES]) {
  return stencil->rounds_down ? sample_rounding_down(c, term, offset)
                              : sample_over_seams(c, stencil, 0, step, term, offset);
}

static bool has_seams(const Stencil *stencil) {
  return stencil->seams[0] || stencil->seams[1] || stencil->seams[2];
}

static Term *fail_at_seam(Checker *c, Location at) {
  return fail(c, at,
              "on a periodic axis that may have an odd number of cells, 'restrictionBy' can only act on a "
              "value, or stand in "
              "'R * A * P'; write 'R * (A * u)' with parentheses");
}

static bool suits_seams(const Stencil *left, const Stencil *right) {
  if (left->awaits_prolongation) return right->step == -1;
  for (int i = 0; i < right->weights.count && has_seams(left); i++)
    if (right->step != 0 || !is_in_box(right->weights.items[i].offset)) return false;
  return !has_seams(right) && !right->awaits_prolongation;
}

static Evaluated compose(Checker *c, Location at, const Stencil *left, const Stencil *right) {
  if (!suits_seams(left, right)) return value_of(fail_at_seam(c, at));
  int step = left->step + right->step, point = c->scope.point, ratios[AXES] = {2, 2, 2};
  if (abs(step) > 1) return value_of(fail(c, at, "this product crosses two levels, and the limit is one"));
  if (left->rounds_down && right->step == 1)
    return value_of(fail(c, at,
                         "on a grid with an odd number of cells, a restriction must be stored in a field "
                         "before it is prolongated"));

  if (point != NO_LEVEL) right = fit_transfer(c, at, right, point + left->step);
  int coarser = point - (left->step == -1 || (left->step == 0 && right->step == -1));
  for (int axis = 0;
       axis < c->domain->dimensions && right->step != 0 && coarser >= 0 && coarser < c->domain->finest;
       axis++)
    ratios[axis] = known_ratio(c, at, coarser, axis);

  Stencil *product = step ? stencil_like(c, left->step ? left : right) : new_stencil(c, 0);
  product->awaits_prolongation = has_seams(left);
  memset((void *)product->seams, 0, sizeof product->seams);

  for (int i = 0; i < left->weights.count && spend(c, at, right->weights.count); i++) {
    const Weight *outer = &left->weights.items[i];
    for (int j = 0; j < right->weights.count && !c->gave_up; j++) {
      const Weight *inner = &right->weights.items[j];
      int offset[AXES];
      bool meets_point = true;
      for (int axis = 0; axis < AXES; axis++)
        meets_point &= compose_offsets(left, outer->offset[axis], right, inner->offset[axis], ratios[axis],
                                       &offset[axis]);
      if (!meets_point) continue;

      Term *coefficient = inner->coefficient;
      if (has(coefficient, VARIES) || right->step == 1)
        coefficient = sample_for(c, left, left->step, coefficient, outer->offset);
      add_weight(c, at, product, offset, binary(c, at, OP_MULTIPLY, outer->coefficient, coefficient));
    }
  }
  return operator_value(c, product);
}

// The weights, each moved `shift` further in x, applied to the operand.
static Term *weighted_sum(Checker *c, Location at, const Stencil *stencil, const WeightList *weights,
                          int shift, int step, Term *operand) {
  Term **products = NEW_ARRAY(c->arena, Term *, weights->count + 1);
  int count = 0;
  for (int i = 0; i < weights->count && spend(c, at, node_of(operand)->size / 4); i++) {
    const Weight *weight = &weights->items[i];
    if (is_number(weight->coefficient, 0)) continue;
    int offset[AXES] = {weight->offset[0] + shift, weight->offset[1], weight->offset[2]};
    products[count++] =
        binary(c, at, OP_MULTIPLY, weight->coefficient, sample_for(c, stencil, step, operand, offset));
  }
  return add_all(c, at, products, count);
}

static Term *apply(Checker *c, Location at, const Stencil *stencil, int step, Term *operand) {
  if (stencil->awaits_prolongation) return fail_at_seam(c, at);
  if (!stencil->across_x) return weighted_sum(c, at, stencil, &stencil->weights, 0, step, operand);

  Term **products = NEW_ARRAY(c->arena, Term *, stencil->along_x.count);
  for (int i = 0; i < stencil->along_x.count; i++) {
    const Weight *weight = &stencil->along_x.items[i];
    products[i] =
        binary(c, at, OP_MULTIPLY, weight->coefficient,
               weighted_sum(c, at, stencil, &stencil->across_x->weights, weight->offset[0], step, operand));
  }
  return add_all(c, at, products, stencil->along_x.count);
}

Evaluated multiply_operator(Checker *c, const Expr *product, const Stencil *left) {
  Location at = product->at;
  int point = c->scope.point, step = left->step;
  int source = point == NO_LEVEL ? NO_LEVEL : point + step;
  bool has_source = source >= c->domain->coarsest && source <= c->domain->finest;
  Evaluated right = evaluate_at(c, product->right, has_source ? source : point);
  if (right.stencil) return compose(c, at, fit_transfer(c, at, left, point), right.stencil);
  Term *operand = as_number(c, as_term(c, right, product->right->at), at);
  if (has(operand, IS_ERROR)) return value_of(operand);
  if (!has(operand, VARIES)) return scale_operator(c, at, left, OP_MULTIPLY, operand);
  if (point == NO_LEVEL) return value_of(binary(c, at, OP_MULTIPLY, operand, operand)); // an error to use
  int home = node_of(operand)->home;
  if (left->default_transfer && home != NO_LEVEL &&
      left->default_transfer->centring != node_of(operand)->centring && layer_at(at) == 0 &&
      !node_of(operand)->mixes_centrings)
    operand = problem(c, at, operand,
                      "this transfer is declared for another centring than the field that it is applied to");
  Term *result = NULL;
  if (step == 0 && home == point + 1) // applied on the finer level, and read at this level's points
    result = apply(c, at, left, 1, as_number(c, as_term(c, evaluate_at(c, product->right, home), at), at));
  else if (has_source && (home == source || home == NO_LEVEL))
    result = apply(c, at, fit_transfer(c, at, left, point), step, operand);
  else
    result = problem(c, at, operand,
                     "for the points of level %d this %s needs values on level %d, not on level %d", point,
                     step == 0   ? "operator"
                     : step == 1 ? "restriction"
                                 : "prolongation",
                     source, home == NO_LEVEL ? point : home);
  if (home == NO_LEVEL || node_of(result)->home == home - step) return value_of(result);
  bool has_home = home - step >= c->domain->coarsest && home - step <= c->domain->finest;
  return value_of(with_home(c, result, has_home ? home - step : NO_LEVEL));
}

Evaluated transpose_operator(Checker *c, Location at, const Stencil *stencil) {
  Stencil *result = new_stencil(c, -stencil->step);
  result->kept_axes = stencil->kept_axes;
  for (int i = 0; i < stencil->weights.count; i++) {
    const Weight *weight = &stencil->weights.items[i];
    if (stencil->step != 0 && has(weight->coefficient, VARIES))
      return value_of(
          fail(c, at, "a transfer can be transposed only if its coefficients are the same at all points"));
    int offset[AXES] = {-weight->offset[0], -weight->offset[1], -weight->offset[2]};
    // A prolongation counts half cells, also on the axes that it keeps.
    for (int axis = 0; axis < AXES; axis++)
      if (stencil->kept_axes >> axis & 1)
        offset[axis] = stencil->step == 1 ? 2 * offset[axis] : offset[axis] / 2;
    add_weight(c, at, result, offset, transposed(c, at, sample(c, weight->coefficient, 0, offset)));
  }
  return operator_value(c, result);
}

// The default restrictions and prolongations, fitted to the two grids that they are applied between.
// Each is a product of one short list of weights for each axis.
//
// Where every axis is halved exactly or not at all, the weights are the textbook's constants. Otherwise they
// are worked out from where each point lies. With r = coarse cells / fine cells, fine node i is at i r,
// counted in coarse cells, and linear interpolation gives coarse node j the weight max(0, 1 - |i r - j|)
// there:
//
//   fine      0     1     2     3     4     5       r = 3/5
//   coarse    0         1         2         3       node 1 has the weights 0.6, 0.8, 0.2 at fine nodes 1, 2,
//   3
#include "lang/check/checker.h"

#include <string.h>

// An even number that keeps an index positive in ghost layers, so that its remainder is its parity.
enum { PARITY_BIAS = 1024 };

// One axis of one transfer.
typedef struct {
  Checker *c;
  Location at;
  const DefaultTransfer *transfer;
  int coarser, axis;
  bool is_centred;
  WeightList *weights;
} AxisFit;

static Term *number(const AxisFit *fit, double value) {
  return make_constant(fit->c, fit->at, TYPE_REAL, value);
}

static Term *compute(const AxisFit *fit, Term *a, Operation operation, Term *b) {
  return binary(fit->c, fit->at, operation, a, b);
}

static Term *positive_part(const AxisFit *fit, Term *value) {
  return compute(fit, value, OP_MAX, number(fit, 0));
}

static Term *one_less(const AxisFit *fit, Term *value) {
  return compute(fit, number(fit, 1), OP_SUBTRACT, value);
}

static Term *hat(const AxisFit *fit, Term *distance) {
  return positive_part(fit, one_less(fit, unary(fit->c, fit->at, OP_ABS, distance)));
}

static Term *real_measure(const AxisFit *fit, MeasureKind kind, int level) {
  return make_conversion(fit->c, fit->at, make_measure(fit->c, fit->at, kind, level, fit->axis), TYPE_REAL);
}

static void add(const AxisFit *fit, int offset, Term *coefficient) {
  Weight weight = {.coefficient = coefficient};
  weight.offset[fit->axis] = offset;
  PUSH(fit->c->arena, *fit->weights, weight);
}

// ---- Grids that are nested

// A prolongation's offsets count half cells, and its weights hold only where they lead to a coarse point.
static void add_nested_weights(const AxisFit *fit, int ratio, int step) {
  double share = step == 1 && fit->transfer->interpolation != INTERPOLATION_INTEGRAL ? 0.5 : 1;
  if (ratio == 1) {
    add(fit, 0, number(fit, 1));
  } else if (!fit->is_centred) {
    for (int offset = -1; offset <= 1; offset++) add(fit, offset, number(fit, offset ? share / 2 : share));
  } else if (fit->transfer->interpolation == INTERPOLATION_MULTILINEAR) {
    for (int offset = -2; offset <= 1; offset++)
      add(fit, offset, number(fit, offset == -2 || offset == 1 ? 0.25 : 0.75));
  } else {
    add(fit, step == 1 ? 0 : -1, number(fit, share));
    add(fit, step == 1 ? 1 : 0, number(fit, share));
  }
}

// ---- Grids of any size

// The width of a fine cell, in coarse ones.
static Term *fine_width(const AxisFit *fit) {
  return compute(fit, real_measure(fit, MEASURE_CELLS, fit->coarser), OP_DIVIDE,
                 real_measure(fit, MEASURE_CELLS, fit->coarser + 1));
}

// How far the grids have slipped against each other at the current point, if that has `ratio` fine cells to
// it. Written as a product with the index, it is exactly zero on an axis that is nested.
static Term *slip(const AxisFit *fit, Term *fine_cells_per_point) {
  Term *exact_width = compute(fit, number(fit, 1), OP_DIVIDE, real_measure(fit, MEASURE_RATIO, fit->coarser));
  Term *per_point = compute(fit, fine_cells_per_point, OP_MULTIPLY,
                            compute(fit, fine_width(fit), OP_SUBTRACT, exact_width));
  return is_number(per_point, 0)
             ? per_point
             : compute(fit, make_index(fit->c, fit->at, fit->axis, 0), OP_MULTIPLY, per_point);
}

static void divide_weights(const AxisFit *fit, Term *divisor) {
  Term *factor = compute(fit, number(fit, 1), OP_DIVIDE, divisor);
  for (int i = 0; i < fit->weights->count; i++)
    fit->weights->items[i].coefficient =
        compute(fit, fit->weights->items[i].coefficient, OP_MULTIPLY, factor);
}

static void add_restriction_weights(const AxisFit *fit) {
  Term *ratio = real_measure(fit, MEASURE_RATIO, fit->coarser), *width = fine_width(fit);
  Term *first = slip(fit, ratio), *total = number(fit, 0);
  for (int offset = fit->is_centred ? -1 : -2; offset <= 1; offset++) {
    Term *start = compute(fit, first, OP_ADD, compute(fit, number(fit, offset), OP_MULTIPLY, width));
    Term *weight = hat(fit, start);
    if (fit->is_centred) {
      Term *end = compute(fit, compute(fit, start, OP_ADD, width), OP_MIN, number(fit, 1));
      weight = positive_part(fit, compute(fit, end, OP_SUBTRACT, positive_part(fit, start)));
    }
    add(fit, offset, weight);
    total = compute(fit, total, OP_ADD, weight);
  }

  // The cells' shares add up to one by themselves, but the hats only nearly.
  bool is_sum = fit->transfer->interpolation == INTERPOLATION_INTEGRAL;
  if (fit->is_centred == is_sum) divide_weights(fit, is_sum ? width : total);
}

// The offsets count half cells from the coarse point at or before the current one.
static void add_prolongation_weights(const AxisFit *fit) {
  Checker *c = fit->c;
  Term *parity = compute(fit, make_index(c, fit->at, fit->axis, PARITY_BIAS), OP_REMAINDER,
                         make_constant(c, fit->at, TYPE_INT, 2));
  Term *odd_step =
      one_less(fit, compute(fit, number(fit, 1), OP_DIVIDE, real_measure(fit, MEASURE_RATIO, fit->coarser)));
  Term *start = compute(fit, slip(fit, number(fit, 1)), OP_ADD, compute(fit, parity, OP_MULTIPLY, odd_step));
  Term *width = fine_width(fit), *overhang = compute(fit, width, OP_SUBTRACT, number(fit, 1));

  if (fit->is_centred && fit->transfer->interpolation == INTERPOLATION_MULTILINEAR) {
    Term *centre = compute(fit, start, OP_ADD, compute(fit, overhang, OP_MULTIPLY, number(fit, 0.5)));
    add(fit, -2, positive_part(fit, unary(c, fit->at, OP_NEGATE, centre)));
    add(fit, 0, hat(fit, centre));
    add(fit, 2, positive_part(fit, centre));
    return;
  }
  Term *next = fit->is_centred ? compute(fit, positive_part(fit, compute(fit, start, OP_ADD, overhang)),
                                         OP_MULTIPLY, compute(fit, number(fit, 1), OP_DIVIDE, width))
                               : start;
  add(fit, 0, one_less(fit, next));
  add(fit, 2, next);
}

// ---- Whole transfers

static void multiply_axes(Checker *c, Location at, Stencil *stencil, const WeightList axes[AXES],
                          Term *factor) {
  for (int z = 0; z < axes[2].count; z++)
    for (int y = 0; y < axes[1].count; y++) {
      Term *across =
          binary(c, at, OP_MULTIPLY, binary(c, at, OP_MULTIPLY, factor, axes[2].items[z].coefficient),
                 axes[1].items[y].coefficient);
      for (int x = 0; x < axes[0].count; x++) {
        int offset[AXES] = {axes[0].items[x].offset[0], axes[1].items[y].offset[1],
                            axes[2].items[z].offset[2]};
        add_weight(c, at, stencil, offset, binary(c, at, OP_MULTIPLY, across, axes[0].items[x].coefficient));
      }
    }
}

// Without `coarser`, the transfer is for grids whose axes are all halved exactly.
static Stencil *make_transfer(Checker *c, Location at, const DefaultTransfer *transfer, int step,
                              int coarser) {
  bool is_nested = true;
  for (int axis = 0; axis < AXES && coarser != NO_LEVEL; axis++)
    is_nested &= domain_is_nested(c->domain, coarser, axis);

  WeightList axes[AXES] = {{0}};
  for (int axis = 0; axis < AXES; axis++) {
    AxisFit fit = {c, at, transfer, coarser, axis, is_centred(transfer->centring, axis), &axes[axis]};
    int ratio = coarser == NO_LEVEL ? 1 + (axis < c->domain->dimensions)
                                    : domain_ratio_range(c->domain, coarser, axis).most;
    if (ratio == 1 || is_nested || (step == 1 && domain_is_nested(c->domain, coarser, axis)))
      add_nested_weights(&fit, ratio, step);
    else if (step == 1)
      add_restriction_weights(&fit);
    else
      add_prolongation_weights(&fit);
  }

  Stencil *stencil = new_stencil(c, step);
  stencil->is_fitted = coarser != NO_LEVEL;
  stencil->rounds_down = step == -1 && !is_nested;
  multiply_axes(c, at, stencil, axes, transfer->factor);
  if (is_nested) return stencil;

  // Summing across y and z first leaves one product for each weight in x, which alone varies along a row.
  Weight unit = {.coefficient = make_constant(c, at, TYPE_REAL, 1)};
  stencil->along_x = axes[0];
  stencil->across_x = new_stencil(c, step);
  axes[0] = (WeightList){&unit, 1, 1};
  multiply_axes(c, at, stencil->across_x, axes, transfer->factor);
  return stencil;
}

Evaluated default_transfer(Checker *c, const Decl *decl) {
  static const char *const NAMES[] = {"linear", "integral_linear", "multilinear"};
  int step = decl->kind == DECL_RESTRICTION ? 1 : -1, kind = 0;
  int kinds = step == 1 ? INTERPOLATION_MULTILINEAR : COUNT_OF(NAMES);
  while (kind < kinds && strcmp(decl->interpolation, NAMES[kind]) != 0) kind++;
  if (kind == kinds)
    return value_of(fail(c, decl->at,
                         "the interpolation '%s' is unknown; there are 'linear' and 'integral_linear'%s",
                         decl->interpolation, step == 1 ? "" : ", and for cells 'multilinear'"));

  DefaultTransfer *transfer = NEW(c->arena, DefaultTransfer);
  *transfer = (DefaultTransfer){centring_in_domain(c, decl), (Interpolation)kind,
                                make_constant(c, decl->at, TYPE_REAL, 1)};
  Stencil *stencil = make_transfer(c, decl->at, transfer, step, NO_LEVEL);
  stencil->default_transfer = transfer;
  return operator_value(c, stencil);
}

// A transfer that the program has written entry by entry cannot be fitted, only held against the grids.
static void check_own_transfer(Checker *c, Location at, const Stencil *stencil, int coarser) {
  const Domain *domain = c->domain;
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    Range ratio = domain_ratio_range(domain, coarser, axis);
    int assumed = stencil->kept_axes >> axis & 1 ? 1 : 2;
    if (ratio.least != assumed || ratio.most != assumed) {
      fail(c, at,
           "this transfer is written for levels that %s the cells in %c, and these %s; name the axes that "
           "every level halves, as in domain_coarsening = \"%.*s\"",
           assumed == 2 ? "halve" : "keep", "xyz"[axis], ratio.least == ratio.most ? "do not" : "may not",
           assumed == 2 ? domain->dimensions : 1, assumed == 2 || axis > 0 ? "xyz" : "y");
      return;
    }
    if (!domain_is_nested(domain, coarser, axis) && !c->warned_of_own_transfer) {
      report_warning(c->diagnostics, at,
                     "this transfer is written for an even number of cells, but a level %s an odd number in "
                     "%c, where it is inexact; the default restriction and prolongation fit any size",
                     domain->is_open ? "may have" : "has", "xyz"[axis]);
      c->warned_of_own_transfer = true;
    }
  }
}

const Stencil *fit_transfer(Checker *c, Location at, const Stencil *stencil, int result_level) {
  const Domain *domain = c->domain;
  int coarser = stencil->step == 1 ? result_level : result_level - 1;
  if (stencil->step == 0 || stencil->is_fitted || result_level == NO_LEVEL || coarser < domain->coarsest ||
      coarser >= domain->finest)
    return stencil;
  if (!stencil->default_transfer) {
    check_own_transfer(c, at, stencil, coarser);
    return stencil;
  }

  bool is_halved_exactly = true;
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++)
    is_halved_exactly &= domain_is_nested(domain, coarser, axis) && domain->grids[coarser].ratio[axis] == 2;
  return is_halved_exactly ? stencil
                           : make_transfer(c, at, stencil->default_transfer, stencil->step, coarser);
}

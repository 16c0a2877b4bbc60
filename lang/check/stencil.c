// Turns the declaration of an operator into its value: a list of entries, a default transfer, an expression
// in other operators, or what multiplies an unknown in an equation.
#include "lang/check/checker.h"

#include <math.h>
#include <string.h>

// Finds `slope` and `intercept` such that the index expression is slope * i + intercept along `axis`.
static bool fit_line(Checker *c, const Expr *expr, int axis, double *slope, double *intercept) {
  Term *term = as_number(c, as_term(c, evaluate_at(c, expr, c->domain->finest), expr->at), expr->at);
  if (has(term, IS_ERROR)) return false;
  int point[AXES] = {0}, elsewhere[AXES] = {5, 11, 17};
  *intercept = value_at(term, point, true);
  point[axis] = 1;
  *slope = value_at(term, point, true) - *intercept;
  if (*slope != 0 && value_at(term, elsewhere, true) == *slope * elsewhere[axis] + *intercept) return true;
  fail(c, expr->at, "this must be a multiple of 'i%d' plus a constant", axis);
  return false;
}

// Reads `[i0] from [2 * i0 + 1]`, `[i0] from [i0 + 1]` or `[i0] from [(i0 + 1) / 2]` into the step and the
// kept axes of `shape`.
static bool read_mapping(Checker *c, const StencilEntry *entry, Stencil *shape, int offset[AXES]) {
  int dimensions = c->domain->dimensions;
  if (entry->row.count != dimensions || entry->column.count != dimensions) {
    fail(c, entry->at, "each side of this entry needs %d indices, since that is the dimensionality",
         dimensions);
    return false;
  }
  for (int axis = 0; axis < dimensions; axis++) {
    double row_slope = 0, row_start = 0, slope = 0, start = 0;
    const Expr *column = entry->column.items[axis];
    if (!fit_line(c, entry->row.items[axis], axis, &row_slope, &row_start) ||
        !fit_line(c, column, axis, &slope, &start))
      return false;
    slope /= row_slope;
    double shift = (start - slope * row_start) * (slope == 0.5 ? 2 : 1);
    int axis_step = (slope > 1) - (slope < 1);
    const char *fault = NULL;
    if (slope != ldexp(1, axis_step) || axis_step * shape->step < 0)
      fault =
          "a stencil must keep the index of each axis, or else double all that it changes, or halve them all";
    else if (shift != trunc(shift))
      fault = "this index never falls on a node";
    else if (fabs(shift) > MAX_REACH)
      fault = arena_printf(c->arena, "this reaches %.0f nodes, and the limit of a stencil's reach is %d",
                           fabs(shift), MAX_REACH);
    if (fault) {
      fail(c, column->at, "%s", fault);
      return false;
    }
    if (axis_step)
      shape->step = axis_step;
    else
      shape->kept_axes |= 1U << axis;
    offset[axis] = (int)shift;
  }

  // A prolongation counts half cells, also on the axes that it keeps.
  for (int axis = 0; axis < dimensions && shape->step == -1; axis++)
    offset[axis] *= shape->kept_axes >> axis & 1 ? 2 : 1;
  if (shape->step == 0) shape->kept_axes = 0;
  return true;
}

static Evaluated listed_stencil(Checker *c, const Decl *decl) {
  Stencil *stencil = new_stencil(c, 0);
  bool is_sound = true;
  for (int i = 0; i < decl->entries.count && !c->gave_up; i++) {
    const StencilEntry *entry = &decl->entries.items[i];
    Stencil shape = {0};
    int offset[AXES] = {0};
    if (entry->offset ? !evaluate_offset(c, entry->offset, offset)
                      : !read_mapping(c, entry, &shape, offset)) {
      is_sound = false;
      continue;
    }
    if (stencil->weights.count > 0 && (shape.step != stencil->step || shape.kept_axes != stencil->kept_axes))
      return value_of(fail(c, entry->at, "this entry goes between other levels than the ones before it"));
    stencil->step = shape.step;
    stencil->kept_axes = shape.kept_axes;
    Term *coefficient = evaluate_number(c, entry->coefficient);
    if (coefficient->type == TYPE_INT) coefficient = make_conversion(c, entry->at, coefficient, TYPE_REAL);
    int count = stencil->weights.count;
    add_weight(c, entry->at, stencil, offset, coefficient);
    if (stencil->weights.count == count && count < MAX_STENCIL_ENTRIES && !c->gave_up)
      report_warning(c->diagnostics, entry->at,
                     "this entry of '%s' is given twice, and the coefficients are added; if that is meant, "
                     "write their sum in one entry",
                     decl->name);
  }
  return is_sound ? operator_value(c, stencil) : value_of(c->error);
}

// The vector that has a 1 as this entry, and zeros.
static Term *unit_vector(Checker *c, Location at, Shape shape, int entry) {
  Term **entries = new_entries(c, shape);
  for (int i = 0; i < entry_count(shape); i++) entries[i] = make_constant(c, at, TYPE_REAL, i == entry);
  return make_matrix(c, at, entry_count(shape) > 1 ? shape : (Shape){0}, entries);
}

// Adds to `stencil` what multiplies the unknown in `factor * term`. In a system, `factor` is a column that
// says which equation this is, and a row for the unknown's entry makes it a matrix.
static void collect_weights(Checker *c, Term *term, Term *factor, Unknowns *unknown, Stencil *stencil) {
  Location at = term->at;
  if (c->gave_up || !depends_on(c, term, unknown)) return;
  if (term->kind == TERM_FIELD) {
    Term *row = unit_vector(c, at, (Shape){1, field_entries(term->access.field)}, term->access.entry);
    add_weight(c, at, stencil, term->access.offset, binary(c, at, OP_MULTIPLY, factor, row));
    return;
  }
  Operation operation = term->kind == TERM_OPERATION ? term->operation : OPERATION_COUNT;
  Term *a = term->operands.items[0], *b = term->operands.items[term->operands.count - 1];
  if (operation == OP_ADD || operation == OP_SUBTRACT) collect_weights(c, a, factor, unknown, stencil);
  if (operation == OP_ADD || operation == OP_SUBTRACT || operation == OP_NEGATE)
    collect_weights(c, b, operation == OP_ADD ? factor : unary(c, at, OP_NEGATE, factor), unknown, stencil);
  else if (operation == OP_MULTIPLY && depends_on(c, b, unknown))
    collect_weights(c, b, binary(c, at, OP_MULTIPLY, factor, a), unknown, stencil);
  else if (operation == OP_MULTIPLY || (operation == OP_DIVIDE && depends_on(c, a, unknown)))
    collect_weights(c, a, binary(c, at, operation, factor, b), unknown, stencil);
  else
    fail(c, at, "'%s' is not a factor here, so no stencil can be made for it", unknown->fields.items[0].name);
}

static Evaluated operator_of_equation(Checker *c, const Decl *decl) {
  FieldAccess access;
  if (!evaluate_field(c, decl->unknown, &access)) return value_of(c->error);
  Scope outer = c->scope;
  c->scope.point = access.field->level;
  Evaluated equation = evaluate(c, decl->value);
  if (decl->right)
    equation = (Evaluated){.term = as_number(c, as_term(c, equation, decl->at), decl->at),
                           .right = evaluate_number(c, decl->right)};
  c->scope = outer;
  if (is_error(equation)) return value_of(c->error);
  if (!equation.right) return value_of(fail(c, decl->value->at, "an equation is needed here"));
  Unknowns unknown = {0};
  PUSH(c->arena, unknown.fields, (Replacement){access.field->name, access.field->level, NULL});
  Stencil *stencil = new_stencil(c, 0);
  Term *difference = binary(c, decl->at, OP_SUBTRACT, equation.term, equation.right);
  if (access.is_part || access.field->columns > 1 || shape_of(difference).columns > 1)
    return value_of(fail(c, decl->unknown->at,
                         "an operator can be made only for a whole field, and only where that and "
                         "its equation are single numbers or columns"));
  for (int i = 0; i < entries_in(difference); i++)
    collect_weights(c, entry_of(difference, i), unit_vector(c, decl->at, shape_of(difference), i), &unknown,
                    stencil);
  return operator_value(c, stencil);
}

Evaluated declared_operator(Checker *c, const Decl *decl) {
  if (decl->kind == DECL_STENCIL) return listed_stencil(c, decl);
  if (decl->kind == DECL_OPERATOR_OF_EQUATION) return operator_of_equation(c, decl);
  if (decl->kind != DECL_OPERATOR) return default_transfer(c, decl);
  Evaluated value = evaluate(c, decl->value);
  if (value.stencil || is_error(value)) return value;
  // `diag` and its kin give a value, which as an operator multiplies each point.
  Stencil *stencil = new_stencil(c, 0);
  add_weight(c, decl->at, stencil, (int[AXES]){0},
             as_number(c, as_term(c, value, decl->value->at), decl->at));
  return operator_value(c, stencil);
}

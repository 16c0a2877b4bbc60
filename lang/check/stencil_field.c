// Stencil fields: operators whose coefficients are the entries of a vector field, one for each offset.
// They are ordinary operators that also remember that field, so that statements can name it through them.
#include "lang/check/checker.h"

#include <string.h>

Evaluated stencil_field_with(Checker *c, const Stencil *pattern, Term *coefficients) {
  Stencil *stencil = stencil_like(c, pattern);
  stencil->coefficients = coefficients;
  for (int i = 0; i < pattern->weights.count; i++) {
    Weight weight = pattern->weights.items[i];
    weight.coefficient = entry_of(coefficients, i);
    PUSH(c->arena, stencil->weights, weight);
  }
  return operator_value(c, stencil);
}

// The pattern gives only offsets, so it may be declared on other levels.
static const Stencil *pattern_of(Checker *c, const Decl *decl) {
  Scope outer = c->scope;
  c->scope.may_borrow = true;
  Evaluated pattern = evaluate(c, decl->pattern);
  c->scope = outer;
  if (is_error(pattern)) return NULL;

  if (!pattern.stencil)
    fail(c, decl->pattern->at, "'%s' is not a stencil", decl->pattern->name);
  else if (pattern.stencil->step != 0)
    fail(c, decl->pattern->at, "'%s' goes between two levels, which a StencilField cannot",
         decl->pattern->name);
  return pattern.stencil && pattern.stencil->step == 0 ? pattern.stencil : NULL;
}

Shape shape_of_pattern(Checker *c, const Decl *decl, int level) {
  Scope outer = c->scope;
  c->scope = global_scope(level, level);
  const Stencil *pattern = pattern_of(c, decl);
  c->scope = outer;
  return (Shape){pattern && pattern->weights.count ? pattern->weights.count : 1, 1};
}

Evaluated declared_stencil_field(Checker *c, const Decl *decl) {
  FieldAccess access;
  const Stencil *pattern = pattern_of(c, decl);
  if (!pattern || !evaluate_field(c, decl->value, &access)) return value_of(c->error);

  Term *coefficients = make_field(c, decl->value->at, access);
  int count = pattern->weights.count;
  bool is_vector = access.field->rows == 1 || access.field->columns == 1;
  if (is_vector && field_entries(access.field) == count) return stencil_field_with(c, pattern, coefficients);
  return value_of(fail(c, decl->value->at, "'%s' has %d offset%s, so '%s' must be %s, but it is %s",
                       decl->pattern->name, count, count == 1 ? "" : "s", decl->value->name,
                       describe_shape(c, (Shape){count, 1}), describe_shape(c, shape_of(coefficients))));
}

static int entry_at(const Stencil *stencil, const int offset[AXES]) {
  for (int i = 0; i < stencil->weights.count; i++)
    if (memcmp(stencil->weights.items[i].offset, offset, AXES * sizeof *offset) == 0) return i;
  return -1;
}

// The coefficients of `value` in the order of `target`.
static Term *in_order_of(Checker *c, const Stmt *assignment, const Stencil *target, const Stencil *value) {
  Location at = assignment->value->at;
  const char *name = assignment->target->name;
  if (value->step != 0) return fail(c, at, "this operator goes between two levels, and '%s' does not", name);

  Shape shape = shape_of(target->coefficients);
  Term **entries = new_entries(c, shape);
  for (int i = 0; i < entry_count(shape); i++) entries[i] = make_constant(c, at, TYPE_REAL, 0);
  for (int i = 0; i < value->weights.count && spend(c, at, 1); i++) {
    const Weight *weight = &value->weights.items[i];
    int entry = entry_at(target, weight->offset);
    if (entry < 0 && !is_number(weight->coefficient, 0))
      return fail(c, at, "this operator has a coefficient at %s, for which '%s' has no place",
                  describe_offset(c->arena, c->domain->dimensions, weight->offset), name);
    if (entry < 0) continue;
    entries[entry] = convert_to_shape(c, at, weight->coefficient, entry_type(target->coefficients),
                                      (Shape){0}, arena_printf(c->arena, "a coefficient of '%s'", name));
  }
  return make_matrix(c, at, shape, entries);
}

// As in any sum of operators, a number stands for that multiple of the identity.
Term *assign_stencil_field(Checker *c, const Stmt *assignment, const Stencil *target) {
  Location at = assignment->value->at;
  Expr combined = {EXPR_BINARY, assignment->at, .op = assignment->op, .left = assignment->target,
                   .right = assignment->value};
  Evaluated value = evaluate(c, assignment->value);
  if (is_error(value)) return c->error;

  bool scales = assignment->op == BINARY_MULTIPLY || assignment->op == BINARY_DIVIDE;
  if (!value.stencil && (entries_in(value.term) > 1 || (assignment->is_compound && scales))) {
    Term *term = as_term(c, value, at);
    return assignment->is_compound ? combine(c, assignment->at, assignment->op, target->coefficients, term)
                                   : term;
  }

  if (assignment->is_compound) value = evaluate(c, &combined);
  if (!value.stencil) {
    Stencil *multiple = new_stencil(c, 0);
    add_weight(c, at, multiple, (int[AXES]){0}, as_number(c, as_term(c, value, at), at));
    value = operator_value(c, multiple);
  }
  return is_error(value) ? c->error : in_order_of(c, assignment, target, value.stencil);
}

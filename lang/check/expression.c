// Evaluates expressions, and holds the rules for mixing and converting types.
#include "lang/check/checker.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

Term *as_term(Checker *c, Evaluated value, Location at) {
  if (is_error(value)) return c->error;
  if (value.stencil)
    return fail(c, at, "this is an operator, where a value is needed; multiply a field by it");
  if (value.right)
    return fail(c, at, "this is an equation, where a value is needed; 'residual' of it is one");
  return value.term;
}

Term *as_number(Checker *c, Term *term, Location at) {
  if (term->type == TYPE_STRING) return fail(c, at, "a number is needed here, not a string");
  return term->type == TYPE_BOOL ? make_conversion(c, at, term, TYPE_INT) : term;
}

// ExaStencils leaves types to C++, where an integer is a condition.
static Term *as_condition(Checker *c, Term *term, Location at) {
  if (term->type == TYPE_BOOL || has(term, IS_ERROR)) return term;
  if (term->type != TYPE_INT || layer_at(at) == 0)
    return fail(c, at, "a condition is needed here, not a value of type %s", type_name(term->type));
  return unary(c, at, OP_NOT, binary(c, at, OP_EQUAL, term, make_constant(c, at, TYPE_INT, 0)));
}

static bool is_whole(const Term *term) {
  if (term->type == TYPE_INT) return true;
  if (is_constant(term)) return term->real == trunc(term->real);
  if (term->kind != TERM_OPERATION) return false;
  Operation operation = term->operation;
  if (operation == OP_FLOOR || operation == OP_CEIL || operation == OP_TRUNC || operation == OP_ROUND)
    return true;
  return (operation == OP_ADD || operation == OP_SUBTRACT || operation == OP_MULTIPLY ||
          operation == OP_POW) &&
         is_whole(term->operands.items[0]) && is_whole(term->operands.items[1]);
}

Term *convert(Checker *c, Location at, Term *term, Type type, const char *target) {
  if (term->type == type || has(term, IS_ERROR)) return term;
  if (is_matrix(term)) return convert_to_shape(c, at, term, type, (Shape){0}, target);
  if (type == TYPE_BOOL) return as_condition(c, term, at);
  if (type == TYPE_STRING || type == TYPE_NONE || term->type == TYPE_STRING)
    return fail(c, at, "%s is of type %s, but this value is of type %s", target, type_name(type),
                type_name(term->type));
  if (term->type == TYPE_COMPLEX)
    return fail(c, at, "%s is %s, but this value is complex; take Re, Im or abs of it", target,
                type == TYPE_REAL ? "real" : "an integer");
  if (type == TYPE_INT && term->type == TYPE_REAL && layer_at(at) == 0 && !is_whole(term)) {
    if (is_constant(term))
      return fail(c, at, "%s is of type Int, but %g is not a whole number", target, term->real);
    report_warning(c->diagnostics, at, "%s is of type Int, so this Real value loses its fraction", target);
  }
  return make_conversion(c, at, term, type);
}

static Term *combine_strings(Checker *c, Location at, BinaryOperator op, const Term *left,
                             const Term *right) {
  if (op == BINARY_EQUAL || op == BINARY_NOT_EQUAL)
    return make_constant(c, at, TYPE_BOOL, (strcmp(left->text, right->text) == 0) == (op == BINARY_EQUAL));
  if (op != BINARY_ADD) return fail(c, at, "strings can only be joined with '+' and compared");
  if (!spend(c, at, (long)(strlen(left->text) + strlen(right->text)))) return c->error;
  return make_string(c, at, arena_printf(c->arena, "%s%s", left->text, right->text));
}

// Swapping the operands would reorder calls, so around those both are negated.
static Term *compare_reversed(Checker *c, Location at, Operation operation, Term *a, Term *b) {
  if (is_constant(a) || is_constant(b) || !(has(a, HAS_EFFECT) || has(b, HAS_EFFECT)))
    return binary(c, at, operation, b, a);
  return binary(c, at, operation, unary(c, at, OP_NEGATE, a), unary(c, at, OP_NEGATE, b));
}

Term *combine(Checker *c, Location at, BinaryOperator op, Term *left, Term *right) {
  if (has(left, IS_ERROR) || has(right, IS_ERROR)) return c->error;
  if (op == BINARY_AND || op == BINARY_OR)
    return binary(c, at, op == BINARY_AND ? OP_AND : OP_OR, as_condition(c, left, at),
                  as_condition(c, right, at));
  if (left->type == TYPE_STRING && right->type == TYPE_STRING) return combine_strings(c, at, op, left, right);
  Term *a = as_number(c, left, at), *b = as_number(c, right, at);
  if (is_matrix(a) || is_matrix(b)) return matrix_combine(c, at, op, false, a, b);
  bool are_integers = a->type == TYPE_INT && b->type == TYPE_INT;
  switch (op) {
  case BINARY_ADD: return binary(c, at, OP_ADD, a, b);
  case BINARY_SUBTRACT: return binary(c, at, OP_SUBTRACT, a, b);
  case BINARY_MULTIPLY: return binary(c, at, OP_MULTIPLY, a, b);
  case BINARY_DIVIDE: return are_integers ? divide_integers(c, at, a, b) : binary(c, at, OP_DIVIDE, a, b);
  case BINARY_MODULO: return binary(c, at, are_integers ? OP_REMAINDER : OP_FMOD, a, b);
  case BINARY_POWER: return binary(c, at, OP_POW, a, b);
  case BINARY_EQUAL: return binary(c, at, OP_EQUAL, a, b);
  case BINARY_NOT_EQUAL: return unary(c, at, OP_NOT, binary(c, at, OP_EQUAL, a, b));
  case BINARY_LESS: return binary(c, at, OP_LESS, a, b);
  case BINARY_LESS_EQUAL: return binary(c, at, OP_LESS_EQUAL, a, b);
  case BINARY_GREATER: return compare_reversed(c, at, OP_LESS, a, b);
  default: return compare_reversed(c, at, OP_LESS_EQUAL, a, b);
  }
}

static Evaluated evaluate_binary(Checker *c, const Expr *expr) {
  Evaluated left = evaluate(c, expr->left);
  if (left.stencil && expr->op == BINARY_MULTIPLY) {
    Evaluated product = multiply_operator(c, expr, left.stencil);
    product.is_application = !product.stencil;
    return product;
  }

  // What a constant condition rules out may name a level that does not exist.
  bool is_logical = expr->op == BINARY_AND || expr->op == BINARY_OR;
  if (is_logical && !left.stencil && !left.right && left.term->type == TYPE_BOOL &&
      is_number(left.term, expr->op == BINARY_OR))
    return left;
  c->guards += is_logical;
  Evaluated right = evaluate(c, expr->right);
  c->guards -= is_logical;
  if (is_error(left) || is_error(right)) return value_of(c->error);

  warn_of_open_product(c, expr, left, right);
  if (left.stencil || right.stencil) return combine_operators(c, expr, left, right);
  Term *a = as_term(c, left, expr->left->at);
  Term *b = as_term(c, right, expr->right->at);
  Term *result = expr->is_entrywise ? matrix_combine(c, expr->at, expr->op, true, a, b)
                                    : combine(c, expr->at, expr->op, a, b);
  warn_if_fraction_is_zero(c, expr, result);
  bool scales = expr->op == BINARY_MULTIPLY || expr->op == BINARY_DIVIDE;
  return (Evaluated){.term = result, .is_application = scales && ends_in_application(expr, left)};
}

static Evaluated evaluate_negation(Checker *c, const Expr *expr) {
  Location at = expr->at;
  Evaluated operand = evaluate(c, expr->left);
  if (operand.stencil)
    return scale_operator(c, at, operand.stencil, OP_MULTIPLY, make_constant(c, at, TYPE_REAL, -1));
  return value_of(unary(c, at, OP_NEGATE, as_number(c, as_term(c, operand, at), at)));
}

static Term *evaluate_simple(Checker *c, const Expr *expr) {
  Location at = expr->at;
  switch (expr->kind) {
  case EXPR_INTEGER: return make_constant(c, at, TYPE_INT, expr->number);
  case EXPR_REAL: return make_constant(c, at, TYPE_REAL, expr->number);
  case EXPR_BOOLEAN: return make_constant(c, at, TYPE_BOOL, expr->number);
  case EXPR_IMAGINARY:
    return make_term(c, (Term){TERM_CONSTANT, TYPE_COMPLEX, at, .imaginary = expr->number}, NULL, 0);
  case EXPR_STRING: return make_string(c, at, expr->name);
  case EXPR_NOT: return unary(c, at, OP_NOT, evaluate_condition(c, expr->left));
  case EXPR_MATRIX: return evaluate_matrix_literal(c, expr);
  case EXPR_INDEX: return evaluate_subscripts(c, expr);
  default: return fail(c, at, "a pair with '=>' can only be an argument of 'action'");
  }
}

Evaluated evaluate(Checker *c, const Expr *expr) {
  if (!spend(c, expr->at, expr->kind == EXPR_NAME)) return value_of(c->error);
  if (c->depth >= MAX_TERM_DEPTH)
    return value_of(fail(c, expr->at,
                         "expressions and the names in them nest more than %d deep, which is the limit",
                         MAX_TERM_DEPTH));
  c->depth++;
  Evaluated value;
  switch (expr->kind) {
  case EXPR_NAME: value = evaluate_name(c, expr); break;
  case EXPR_CALL: value = evaluate_call(c, expr, false); break;
  case EXPR_BINARY: value = evaluate_binary(c, expr); break;
  case EXPR_NEGATE: value = evaluate_negation(c, expr); break;
  default: value = value_of(evaluate_simple(c, expr));
  }
  c->depth--;
  return value;
}

Evaluated evaluate_at(Checker *c, const Expr *expr, int point) {
  Scope outer = c->scope;
  if (c->scope.level == NO_LEVEL && point == NO_LEVEL) c->scope.level = c->scope.point;
  c->scope.point = point;
  Evaluated value = evaluate(c, expr);
  c->scope = outer;
  return value;
}

Term *evaluate_term(Checker *c, const Expr *expr) { return as_term(c, evaluate(c, expr), expr->at); }

Term *evaluate_number(Checker *c, const Expr *expr) { return as_number(c, evaluate_term(c, expr), expr->at); }

Term *evaluate_condition(Checker *c, const Expr *expr) {
  return as_condition(c, evaluate_term(c, expr), expr->at);
}

bool evaluate_integer(Checker *c, const Expr *expr, int least, int most, const char *what, int *out) {
  Term *term = usable(c, evaluate_number(c, expr));
  if (has(term, IS_ERROR)) return false;
  if (!is_constant(term) || term->type == TYPE_COMPLEX || !is_whole(term)) {
    fail(c, expr->at, "%s must be a constant whole number", what);
    return false;
  }
  if (term->real < least || term->real > most) {
    fail(c, expr->at, "%s must be from %d to %d, not %.0f", what, least, most, term->real);
    return false;
  }
  *out = (int)term->real;
  return true;
}

bool evaluate_offset(Checker *c, const Offset *offset, int out[AXES]) {
  int dimensions = c->domain->dimensions;
  memset(out, 0, AXES * sizeof *out);
  if (!offset) return true;
  // ExaStencils takes the components that are left out as zero.
  bool fits = offset->is_named || offset->count >= dimensions || layer_at(offset->at) != 0;
  for (int axis = 0; axis < AXES; axis++) {
    out[axis] = axis < offset->count || offset->is_named ? offset->values[axis] : 0;
    fits = fits && (axis < dimensions || out[axis] == 0);
    if (labs((long)out[axis]) <= MAX_REACH) continue;
    fail(c, offset->at, "this reaches %ld nodes, and the limit of a stencil's reach is %d",
         labs((long)out[axis]), MAX_REACH);
    return false;
  }
  if (fits) return true;
  if (offset->is_named)
    fail(c, offset->at, "there is no such direction with dimensionality = %d", dimensions);
  else
    fail(c, offset->at, "this has %d components, but dimensionality is %d", offset->count, dimensions);
  return false;
}

bool evaluate_field(Checker *c, const Expr *expr, FieldAccess *out) {
  Evaluated value = evaluate_at(c, expr, NO_LEVEL);
  if (is_error(value)) return false;
  if (value.stencil && value.stencil->coefficients) value = value_of(value.stencil->coefficients);
  if (value.stencil || value.right || !names_field(value.term)) {
    if (expr->kind == EXPR_NAME)
      fail(c, expr->at, "'%s' is not a field", expr->name);
    else
      fail(c, expr->at, "the name of a field is needed here");
    return false;
  }
  *out = value.term->access;
  return true;
}

const char *evaluate_string(Checker *c, const Expr *expr) {
  Term *term = evaluate_term(c, expr);
  if (term->type == TYPE_STRING) return term->text;
  if (!has(term, IS_ERROR)) fail(c, expr->at, "a string is needed here");
  return NULL;
}

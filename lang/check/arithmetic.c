// Operations on terms: their types, and the folding of constants.
// Folding never regroups, so a result has the bits that the program would have computed.
#include "lang/check/checker.h"

#include <complex.h>
#undef I
#include <math.h>

// A longer sum is split in halves, which keeps it shallow.
enum { LONGEST_CHAIN = 128 };

static Type wider(Type a, Type b) { return a > b ? a : b; }

static bool takes_complex(Operation operation) {
  switch (operation) {
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_MULTIPLY:
  case OP_DIVIDE:
  case OP_EQUAL:
  case OP_NEGATE:
  case OP_ABS:
  case OP_SQRT:
  case OP_EXP:
  case OP_LOG:
  case OP_POW:
  case OP_SIN:
  case OP_COS:
  case OP_TAN:
  case OP_SINH:
  case OP_COSH:
  case OP_TANH: return true;
  default: return false;
  }
}

static Type result_type(Operation operation, const Term *a, const Term *b) {
  Type type = wider(a->type, b->type);
  if (operation_gives_truth(operation)) return TYPE_BOOL;
  switch (operation) {
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_MULTIPLY:
  case OP_NEGATE:
  case OP_MIN:
  case OP_MAX:
  case OP_REMAINDER:
  case OP_QUOTIENT: return type;
  case OP_ABS: return type == TYPE_COMPLEX ? TYPE_REAL : type;
  case OP_POW: return is_constant(b) && b->real >= 0 ? type : wider(type, TYPE_REAL);
  default: return wider(type, TYPE_REAL);
  }
}

// Returns NULL for what is left to the compiler.
static Term *fold_complex(Checker *c, Location at, Operation operation, const Term *a, const Term *b) {
  double _Complex x = __builtin_complex(a->real, a->imaginary), y = __builtin_complex(b->real, b->imaginary);
  switch (operation) {
  case OP_ADD: x += y; break;
  case OP_SUBTRACT: x -= y; break;
  case OP_MULTIPLY: x *= y; break;
  case OP_DIVIDE: x /= y; break;
  case OP_NEGATE: x = -x; break;
  case OP_EQUAL: return make_constant(c, at, TYPE_BOOL, x == y);
  default: return NULL;
  }
  return make_term(c, (Term){TERM_CONSTANT, TYPE_COMPLEX, at, .real = creal(x), .imaginary = cimag(x)}, NULL,
                   0);
}

// The operand that is the whole result, or NULL.
static Term *deciding_operand(Operation operation, Term *a, Term *b) {
  switch (operation) {
  case OP_ADD: return is_number(a, 0) ? b : is_number(b, 0) ? a : NULL;
  case OP_SUBTRACT: return is_number(b, 0) ? a : NULL;
  case OP_MULTIPLY: return is_number(a, 1) ? b : is_number(b, 1) ? a : NULL;
  case OP_DIVIDE: return is_number(b, 1) ? a : NULL;
  case OP_AND: return is_constant(a) ? (a->real != 0 ? b : a) : is_number(b, 1) ? a : NULL;
  case OP_OR: return is_constant(a) ? (a->real != 0 ? a : b) : is_number(b, 0) ? a : NULL;
  default: return NULL;
  }
}

// Rounding a quotient of integers says that its remainder is not wanted.
static void note_real_operands(Checker *c, Operation operation, Type type, Term *a, Term *b) {
  if (operation == OP_FLOOR || operation == OP_TRUNC || wider(type, wider(a->type, b->type)) < TYPE_REAL)
    return;
  warn_if_remainder_is_lost(c, a);
  warn_if_remainder_is_lost(c, b);
}

// A remainder picks its digits on purpose, as in `(i0 / 4) % 2`, so the mark of a quotient ends there.
static Term *inherit_quotient(Term *result, Operation operation, Term *a, Term *b) {
  if (result->type == TYPE_INT && operation != OP_REMAINDER)
    node_of(result)->quotient = node_of(a)->quotient ? node_of(a)->quotient : node_of(b)->quotient;
  return result;
}

// A unary operation has its operand twice.
Term *binary(Checker *c, Location at, Operation operation, Term *a, Term *b) {
  if (has(a, IS_ERROR) || has(b, IS_ERROR)) return c->error;
  if (is_matrix(a) || is_matrix(b)) return matrix_binary(c, at, operation, a, b);
  bool is_complex = a->type == TYPE_COMPLEX || b->type == TYPE_COMPLEX;
  if (is_complex && !takes_complex(operation))
    return fail(c, at, "%s needs real values, but this one is complex; take Re, Im or abs of it",
                operation == OP_LESS || operation == OP_LESS_EQUAL
                    ? "a comparison"
                    : arena_printf(c->arena, "'%s'", operation_name(operation)));
  if (is_number(b, 0) && (operation == OP_QUOTIENT || operation == OP_REMAINDER))
    return problem(c, at, a, "integer division by zero");
  if (is_number(b, 0) && operation == OP_DIVIDE && node_of(b)->is_diagonal)
    return problem(c, b->at, a, "the diagonal of this operator is zero, so nothing can be divided by it");

  Type type = result_type(operation, a, b);
  note_real_operands(c, operation, type, a, b);
  if (is_constant(a) && is_constant(b)) {
    Term *folded = is_complex ? fold_complex(c, at, operation, a, b)
                              : make_constant(c, at, type, operation_apply(operation, a->real, b->real, 0));
    if (folded) return inherit_quotient(folded, operation, a, b);
  }
  Term *deciding = deciding_operand(operation, a, b);
  if (deciding && deciding->type == type) return deciding;
  Term *result = make_term(c, (Term){TERM_OPERATION, type, at, .operation = operation}, (Term *[]){a, b},
                           operation_operands(operation));
  return inherit_quotient(result, operation, a, b);
}

Term *unary(Checker *c, Location at, Operation operation, Term *a) { return binary(c, at, operation, a, a); }

Term *choose(Checker *c, Location at, Term *condition, Term *then, Term *otherwise) {
  if (is_matrix(then) || is_matrix(otherwise)) return matrix_choose(c, at, condition, then, otherwise);
  Type type = wider(then->type, otherwise->type);
  note_real_operands(c, OP_SELECT, type, then, otherwise);
  if (is_constant(condition)) return make_conversion(c, at, condition->real != 0 ? then : otherwise, type);
  return make_term(c, (Term){TERM_OPERATION, type, at, .operation = OP_SELECT},
                   (Term *[]){condition, then, otherwise}, 3);
}

Term *add_all(Checker *c, Location at, Term *const *terms, int count) {
  if (count == 0) return make_constant(c, at, TYPE_REAL, 0);
  if (count > LONGEST_CHAIN) {
    Term *first_half = add_all(c, at, terms, count / 2);
    return binary(c, at, OP_ADD, first_half, add_all(c, at, terms + count / 2, count - count / 2));
  }
  Term *sum = terms[0];
  for (int i = 1; i < count; i++) sum = binary(c, at, OP_ADD, sum, terms[i]);
  return sum;
}

Term *both(Checker *c, Location at, Term *a, Term *b) {
  if (a && b) return binary(c, at, OP_AND, a, b);
  return a ? a : b;
}

double value_at(const Term *term, const int point[AXES], bool divides_exactly) {
  if (term->type == TYPE_COMPLEX) return NAN;
  if (term->kind == TERM_CONSTANT) return term->real;
  if (term->kind == TERM_INDEX) return point[term->axis];
  if (term->kind != TERM_OPERATION && term->kind != TERM_CONVERT) return NAN;
  double values[3] = {0};
  for (int i = 0; i < term->operands.count; i++) {
    values[i] = value_at(term->operands.items[i], point, divides_exactly);
    if (isnan(values[i])) return NAN;
  }
  if (term->kind == TERM_CONVERT) return term->type == TYPE_INT ? trunc(values[0]) : values[0];
  if ((term->operation == OP_QUOTIENT || term->operation == OP_REMAINDER) && values[1] == 0) return NAN;
  if (term->operation == OP_QUOTIENT && divides_exactly) return values[0] / values[1];
  return operation_apply(term->operation, values[0], values[1], values[2]);
}

// The built-in functions on grids: sums over fields, parts of operators and equations, levels and knowledge.
#include "lang/check/checker.h"

#include <string.h>

// ---- Sums

// Evaluates point expressions for a sum over the level that they are at home on, which is returned.
// That level is known only afterwards, so a wrong first guess means evaluating again.
static int evaluate_for_sum(Checker *c, const Expr *call, Expr *const *arguments, int count, Term **out) {
  Scope outer = c->scope;
  if (!level_of(c, call, &c->scope.level)) {
    c->scope = outer;
    return NO_LEVEL;
  }
  c->scope.is_in_field_assignment = false;
  int level = c->scope.level, guess = level == NO_LEVEL ? c->domain->finest : level;
  for (int attempt = 0; attempt < 2; attempt++) {
    int home = NO_LEVEL;
    c->scope.point = guess;
    for (int i = count - 1; i >= 0; i--) {
      out[i] = evaluate_number(c, arguments[i]);
      if (node_of(out[i])->home != NO_LEVEL) home = node_of(out[i])->home;
    }
    if (home == NO_LEVEL || home == guess || attempt == 1) break;
    guess = home;
  }
  c->scope = outer;
  return guess;
}

typedef enum { DOT, CONJUGATED_DOT, SUM } SumKind;

// The dot product of vectors or matrices that is no sum over the grid, or NULL.
static Term *dot_of_entries(Checker *c, const Expr *call, Term *const factors[2], SumKind kind) {
  bool is_at_point = c->scope.point != NO_LEVEL;
  int varying = has(factors[0], VARIES) + has(factors[1], VARIES);
  if ((!is_matrix(factors[0]) && !is_matrix(factors[1])) || (varying > 0 && !is_at_point)) return NULL;

  // Layer 4 has no sums, and layers 2 and 3 have nothing else.
  int layer = layer_at(call->at);
  if (varying == 2 && c->scope.is_in_field_assignment && layer != 4)
    return layer
               ? NULL
               : fail(c, call->at,
                      "'%s' of vector fields is ambiguous in an assignment to a whole field; write "
                      "'dotProduct' "
                      "for the product at each point, or compute the sum over the grid into a variable first",
                      call->name);

  // The factors were evaluated for the points of the sum.
  Term *a = varying ? evaluate_number(c, call->arguments.items[0]) : factors[0];
  Term *b = varying ? evaluate_number(c, call->arguments.items[1]) : factors[1];
  return dot_product(c, call->at, kind == CONJUGATED_DOT ? conjugate(c, call->at, a) : a, b);
}

static Evaluated sum(Checker *c, const Expr *call, int code) {
  Location at = call->at;
  // ExaStencils' choice of compensated summation changes only the rounding.
  if (call->arguments.count == 3 && !evaluate_string(c, call->arguments.items[2])) return value_of(c->error);
  Term *factors[2] = {c->error, c->error};
  int level = evaluate_for_sum(c, call, call->arguments.items, code == SUM ? 1 : 2, factors);
  if (level == NO_LEVEL) return value_of(c->error);
  Term *product = code == SUM ? NULL : dot_of_entries(c, call, factors, code);
  if (product) return value_of(product);

  Term *summand = code == CONJUGATED_DOT ? conjugate(c, at, factors[0]) : factors[0];
  if (code != SUM) {
    int first = node_of(factors[0])->home, second = node_of(factors[1])->home;
    summand = dot_product(c, at, summand, factors[1]);
    if (first != second && first != NO_LEVEL && second != NO_LEVEL)
      summand = problem(c, at, summand, "the arguments of '%s' are on different levels, %d and %d",
                        call->name, first, second);
  }
  note_solving(c);
  return value_of(make_sum(c, at, level, summand));
}

static Evaluated l2norm(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->at;
  enum { CENTRINGS = 1 << AXES };
  Term *squares[(MAX_LEVEL + 1) * CENTRINGS] = {0}, *total = make_constant(c, at, TYPE_REAL, 0);
  for (int i = 0; i < call->arguments.count; i++) {
    Term *term = c->error;
    int level = evaluate_for_sum(c, call, &call->arguments.items[i], 1, &term);
    if (level == NO_LEVEL) return value_of(c->error);
    Term **alike = &squares[level * CENTRINGS + (int)node_of(term)->centring];
    Term **entries = new_entries(c, shape_of(term));
    for (int k = 0; k < entries_in(term); k++) entries[k] = squares_for_norm(c, at, entry_of(term, k));
    term = add_all(c, at, entries, entries_in(term));
    *alike = *alike ? binary(c, at, OP_ADD, *alike, term) : term;
  }
  // Values on the same points share one sum.
  for (int i = 0; i < COUNT_OF(squares); i++)
    if (squares[i]) total = binary(c, at, OP_ADD, total, make_sum(c, at, i / CENTRINGS, squares[i]));
  note_solving(c);
  return value_of(norm_of_squares(c, at, total));
}

// The value as it is, but at home on the points of a field, which is what a sum then covers.
static Evaluated at_points_of(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->at;
  FieldAccess access;
  if (!evaluate_field(c, call->arguments.items[0], &access)) return value_of(c->error);

  // The compiler drops the product with zero, and with it the read.
  Term *anchor = binary(
      c, at, OP_MULTIPLY, make_constant(c, at, TYPE_REAL, 0),
      make_part(c, at, TERM_REAL_PART, entry_of(make_field(c, at, (FieldAccess){.field = access.field}), 0)));
  Term *value = binary(c, at, OP_ADD, anchor, evaluate_number(c, call->arguments.items[1]));
  if (has(value, IS_ERROR)) return value_of(value);
  node_of(value)->mixes_centrings = false;
  for (int k = 0; k < entries_in(value); k++) node_of(entry_of(value, k))->mixes_centrings = false;
  return value_of(value);
}

// ---- Operators

typedef enum { DIAGONAL, INVERSE_DIAGONAL, TRANSPOSE } OperatorPart;

static Evaluated operator_part(Checker *c, const Expr *call, int code) {
  Location at = call->at;
  Evaluated value = evaluate(c, call->arguments.items[0]);
  if (is_error(value)) return value_of(c->error);
  if (!value.stencil && !value.right && is_matrix(value.term)) {
    Term *part = code == TRANSPOSE ? transposed(c, at, value.term) : diagonal_of(c, at, value.term);
    return value_of(code == INVERSE_DIAGONAL ? inverse_of(c, at, part) : part);
  }
  if (!value.stencil)
    return value_of(fail(c, call->arguments.items[0]->at, "'%s' needs an operator or a matrix", call->name));
  if (code == TRANSPOSE) return transpose_operator(c, at, value.stencil);
  if (value.stencil->step != 0)
    return value_of(fail(c, at, "an operator between two levels has no diagonal"));
  Term *diagonal = coefficient_at(c, at, value.stencil, (int[AXES]){0});
  if (is_number(diagonal, 0)) {
    diagonal = make_constant(c, at, TYPE_REAL, 0);
    node_of(diagonal)->is_diagonal = true;
  }
  return value_of(code == DIAGONAL ? diagonal : inverse_of(c, at, diagonal));
}

// ---- Equations

typedef enum { RESIDUAL, ACTION, SOURCE } EquationPart;

// A field without a level is on the equation's.
static bool add_unknown(Checker *c, const Expr *argument, bool is_pair, int level, Unknowns *unknowns) {
  if (is_pair != (argument->kind == EXPR_PAIR)) {
    fail(c, argument->at,
         is_pair ? "a pair such as 'u => p' is needed here" : "the name of a field is needed here");
    return false;
  }
  Scope outer = c->scope;
  FieldAccess access;
  c->scope.may_borrow = true;
  const Expr *name = is_pair ? argument->left : argument;
  if (name->kind == EXPR_NAME && !name->levels) c->scope.level = level;
  bool is_field = evaluate_field(c, name, &access);
  c->scope = outer;
  if (!is_field) return false;
  if (access.is_part && field_entries(access.field) > 1) {
    fail(c, name->at, "a whole field is needed here, not a part of '%s'", access.field->name);
    return false;
  }
  Replacement replacement = {unknown_name(c, &access), access.field->level, NULL};
  if (is_pair) {
    Location at = argument->right->at;
    replacement.value = as_number(c, as_term(c, evaluate_at(c, argument->right, replacement.level), at), at);
    if (is_matrix(replacement.value))
      replacement.value = convert_to_shape(c, at, replacement.value, entry_type(replacement.value),
                                           state_of(access.field)->shape,
                                           arena_printf(c->arena, "the field '%s'", access.field->name));
    if (has(replacement.value, IS_ERROR)) return false;
    if (names_field(replacement.value) && !replacement.value->access.is_part &&
        replacement.value->access.field == access.field && is_origin(replacement.value->access.offset) &&
        strcmp(unknown_name(c, &replacement.value->access), replacement.name) == 0)
      replacement.value = NULL;
  }
  PUSH(c->arena, unknowns->fields, replacement);
  return true;
}

static Evaluated equation_part(Checker *c, const Expr *call, int code) {
  Location at = call->at;
  const Expr *name = call->arguments.items[0];
  Scope outer = c->scope;
  c->scope.may_borrow |= code != RESIDUAL;
  Evaluated equation = evaluate(c, name);
  c->scope = outer;
  int level = NO_LEVEL;
  if (is_error(equation) || !level_of(c, name, &level)) return value_of(c->error);
  if (!equation.right) return value_of(fail(c, name->at, "'%s' needs an equation", call->name));
  Unknowns unknowns = {0};
  for (int i = 1; i < call->arguments.count; i++)
    if (!add_unknown(c, call->arguments.items[i], code == ACTION, level, &unknowns))
      return value_of(c->error);
  if (code == ACTION) {
    Term *action = summands(c, binary(c, at, OP_SUBTRACT, equation.term, equation.right), &unknowns, true);
    return value_of(replace_unknowns(c, action, &unknowns));
  }
  Term *residual = binary(c, at, OP_SUBTRACT, equation.right, equation.term);
  return value_of(code == RESIDUAL ? residual : summands(c, residual, &unknowns, false));
}

// ---- The grid and the knowledge

Term *lies_beyond(Checker *c, Location at, const FieldAccess *access, unsigned sides) {
  Term *result = make_constant(c, at, TYPE_BOOL, 0);
  for (int side = 0; side < 2 * c->domain->dimensions; side++) {
    int axis = side / 2;
    if (c->domain->periodic[axis] || !(sides >> side & 1)) continue;
    Term *index = make_index(c, at, axis, access->offset[axis]);
    Term *edge = side % 2 ? make_measure(c, at, MEASURE_CELLS, access->field->level, axis)
                          : make_constant(c, at, TYPE_INT, -is_centred(access->field->centring, axis));
    result = binary(c, at, OP_OR, result,
                    binary(c, at, OP_LESS_EQUAL, side % 2 ? edge : index, side % 2 ? index : edge));
  }
  return result;
}

static Evaluated is_on_boundary(Checker *c, const Expr *call, int side) {
  FieldAccess access;
  if (!evaluate_field(c, call->arguments.items[0], &access)) return value_of(c->error);
  return value_of(lies_beyond(c, call->at, &access, side == ALL_SIDES ? ~0U : 1U << side));
}

typedef enum { LEVEL_NUMBER, LEVEL_INDEX, LEVEL_STRING } LevelForm;

static Evaluated level_number(Checker *c, const Expr *call, int code) {
  int level = c->scope.level != NO_LEVEL ? c->scope.level : c->scope.point;
  if (call->levels && !single_level(c, call->levels, &level)) return value_of(c->error);
  if (level == NO_LEVEL)
    return value_of(
        fail(c, call->at, "'%s' needs a level here, such as '%s@finest()'", call->name, call->name));
  if (code == LEVEL_STRING) return value_of(make_string(c, call->at, arena_printf(c->arena, "%d", level)));
  return value_of(
      make_constant(c, call->at, TYPE_INT, code == LEVEL_INDEX ? level - c->domain->coarsest : level));
}

static Evaluated get_knowledge(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->arguments.items[0]->at;
  const char *name = evaluate_string(c, call->arguments.items[0]);
  if (!name) return value_of(c->error);
  if (c->domain->is_open && strncmp(name, "domain_cells_", strlen("domain_cells_")) == 0)
    return value_of(
        fail(c, at, "'%s' is not known on a grid of any size; use vf_numCells_x and its kin", name));

  const Setting *setting = knowledge_value(c->knowledge, name);
  if (!setting) {
    Suggestion suggestion = {.best = knowledge_suggest(name)};
    return value_of(
        fail(c, at, "the knowledge entry '%s' has no value%s", name, suggestion_text(&suggestion)));
  }
  switch (setting->kind) {
  case SETTING_BOOL: return value_of(make_constant(c, at, TYPE_BOOL, setting->number));
  case SETTING_INT: return value_of(make_constant(c, at, TYPE_INT, setting->number));
  case SETTING_REAL: return value_of(make_constant(c, at, TYPE_REAL, setting->number));
  default: return value_of(make_string(c, at, setting->text ? setting->text : ""));
  }
}

const Builtin GRID_BUILTINS[] = {
    {"dot", 2, 3, sum, DOT, false},
    {"cdot", 2, 2, sum, CONJUGATED_DOT, false},
    {"sum", 1, 1, sum, SUM, false},
    {"l2norm", 1, ANY_NUMBER, l2norm, 0, false},
    {"atPointsOf", 2, 2, at_points_of, 0, false},
    {"diag", 1, 1, operator_part, DIAGONAL, false},
    {"diag_inv", 1, 1, operator_part, INVERSE_DIAGONAL, false},
    {"diag_inverse", 1, 1, operator_part, INVERSE_DIAGONAL, false},
    {"transpose", 1, 1, operator_part, TRANSPOSE, false},
    {"residual", 1, 1, equation_part, RESIDUAL, false},
    {"action", 2, MAX_LOCAL_UNKNOWNS + 1, equation_part, ACTION, false},
    {"source", 2, MAX_LOCAL_UNKNOWNS + 1, equation_part, SOURCE, false},
    {"isOnBoundaryOf", 1, 1, is_on_boundary, ALL_SIDES, false},
    {"isOnWestBoundaryOf", 1, 1, is_on_boundary, 0, false},
    {"isOnEastBoundaryOf", 1, 1, is_on_boundary, 1, false},
    {"isOnSouthBoundaryOf", 1, 1, is_on_boundary, 2, false},
    {"isOnNorthBoundaryOf", 1, 1, is_on_boundary, 3, false},
    {"isOnBottomBoundaryOf", 1, 1, is_on_boundary, 4, false},
    {"isOnTopBoundaryOf", 1, 1, is_on_boundary, 5, false},
    {"levels", 0, 0, level_number, LEVEL_NUMBER, false},
    {"levelIndex", 0, 0, level_number, LEVEL_INDEX, false},
    {"levelString", 0, 0, level_number, LEVEL_STRING, false},
    {"getKnowledge", 1, 2, get_knowledge, 0, false},
    {0},
};

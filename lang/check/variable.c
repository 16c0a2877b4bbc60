// Variables. A matrix has one for each entry, and so has a parameter that is a matrix.
// ExaSlang passes matrices by reference. Here a function works on copies, and those that it changes go back
// to the caller's variables when it returns.
#include "lang/check/checker.h"

static const char *entry_name(Checker *c, const char *name, Shape shape, int entry) {
  if (entry_count(shape) == 1) return name;
  if (shape.rows == 1 || shape.columns == 1) return arena_printf(c->arena, "%s[%d]", name, entry);
  return arena_printf(c->arena, "%s[%d][%d]", name, entry / shape.columns, entry % shape.columns);
}

Term *new_variables(Checker *c, Location at, const char *name, Type type, Shape shape, bool is_constant) {
  Term **entries = new_entries(c, shape);
  for (int i = 0; i < entry_count(shape); i++) {
    Variable *variable = new_variable(c, entry_name(c, name, shape, i), type);
    variable->is_constant = is_constant;
    ((VariableState *)variable)->matrix = is_shaped(shape) ? name : NULL;
    entries[i] = make_variable(c, at, variable);
  }
  return make_matrix(c, at, shape, entries);
}

bool is_all_constant(Term *term) {
  for (int i = 0; i < entries_in(term); i++)
    if (!is_constant(entry_of(term, i))) return false;
  return true;
}

void emit_assignment(Checker *c, Location at, Term *variables, Term *value) {
  if (has(variables, IS_ERROR)) return;
  int group = entries_in(variables) > 1 ? ++c->stamp : 0;
  for (int i = 0; i < entries_in(variables); i++) {
    Variable *variable = variable_of(variables, i);
    ((VariableState *)variable)->is_changed = true;
    emit(c,
         (Statement){STATEMENT_SET, at, .variable = variable, .value = entry_of(value, i), .group = group});
  }
}

Term *kept_in_variables(Checker *c, Location at, const char *name, Term *value) {
  if (has(value, IS_ERROR)) return value;
  Term *variables = new_variables(c, at, name, entry_type(value), shape_of(value), false);
  emit_assignment(c, at, variables, value);
  return variables;
}

static bool is_assignable(const Term *term) {
  return term->kind == TERM_VARIABLE && !term->variable->is_constant;
}

Term *assignable_variables(Checker *c, const Expr *name) {
  Evaluated value = evaluate_at(c, name, NO_LEVEL);
  if (is_error(value)) return NULL;

  bool are_variables = !value.stencil && !value.right;
  for (int i = 0; are_variables && i < entries_in(value.term); i++)
    are_variables = is_assignable(entry_of(value.term, i));
  if (are_variables) return value.term;

  if (value.stencil)
    fail(c, name->at, "'%s' cannot be assigned: it is an operator, and not a StencilField", name->name);
  else if (name->entry)
    fail(c, name->at,
         "this coefficient of '%s' cannot be assigned: only those that a StencilField stores can",
         name->name);
  else if (value.term->type == TYPE_STRING)
    refuse_if_reached(c, name->at, "'%s' is a string, and strings cannot change", name->name);
  else if (name->kind == EXPR_INDEX && written_by(c, name) != name)
    fail(c, name->at, "the subscripts of '%s' must be constant here", name->name);
  else
    fail(c, name->at, "'%s' cannot be assigned: it is not declared with 'Var'", name->name);
  return NULL;
}

// ---- Matrices as arguments

void note_matrix_argument(Checker *c, Term *argument, Variable *parameter) {
  if (((VariableState *)parameter)->matrix && (is_assignable(argument) || argument->kind == TERM_FIELD))
    PUSH(c->arena, c->references, (Reference){argument, (VariableState *)parameter});
}

// A function may change its parameter by handing it on to another.
static void follow_references(Checker *c) {
  for (bool is_settled = false; !is_settled && spend(c, (Location){0}, c->references.count / 16);) {
    is_settled = true;
    for (int i = c->references.count - 1; i >= 0; i--) {
      Reference reference = c->references.items[i];
      VariableState *argument = (VariableState *)reference.argument->variable;
      if (!reference.parameter->is_changed || !argument || argument->is_changed) continue;
      argument->is_changed = true;
      is_settled = false;
    }
  }
}

void find_changed_parameters(Checker *c) {
  follow_references(c);
  for (int i = 0; i < c->references.count; i++) {
    Reference reference = c->references.items[i];
    if (!reference.parameter->is_changed) continue;
    reference.parameter->variable.is_passed_back = true;
    if (reference.argument->kind == TERM_FIELD)
      fail(c, reference.argument->at,
           "the function changes its parameter '%s', so it needs a variable there, and not the field '%s'",
           reference.parameter->matrix, reference.argument->access.field->name);
  }
}

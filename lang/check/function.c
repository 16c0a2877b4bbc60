// Functions, one for each level that needs it. Program.functions is also the queue of those still to check.
#include "lang/check/checker.h"

// Of expanding a formula, in operations. It leaves locals and constants behind even if it folds away.
enum { EXPANSION_COST = 24 };

FunctionState *new_function(Checker *c, const char *name, Location at, int level, Type result) {
  FunctionState *state = NEW(c->arena, FunctionState);
  state->function = (Function){name, at, c->program->functions.count, level, result, .is_generated = true};
  PUSH(c->arena, c->program->functions, &state->function);
  spend(c, at, 2);
  return state;
}

static FunctionState *instantiate(Checker *c, const Decl *decl, const char *name, int level, int borrowed) {
  FunctionState *state = new_function(c, name, decl->at, level, decl->type);
  state->decl = decl;
  state->function.result_shape = decl->shape;
  state->borrowed = borrowed;
  state->function.is_generated = decl->is_generated || name != decl->name;
  if (decl->type == TYPE_STRING) fail(c, decl->at, "a function cannot return a string");
  for (int i = 0; i < decl->parameters.count && spend(c, decl->at, 1); i++) {
    const Parameter *parameter = &decl->parameters.items[i];
    if (parameter->type == TYPE_STRING || parameter->type == TYPE_NONE)
      fail(c, parameter->at, "a parameter cannot be of type %s", type_name(parameter->type));
    Term *variables =
        new_variables(c, parameter->at, parameter->name, parameter->type, parameter->shape, false);
    PUSH(c->arena, state->parameters, variables);
    for (int k = 0; k < entries_in(variables) && !has(variables, IS_ERROR); k++)
      PUSH(c->arena, state->function.parameters, variable_of(variables, k));
  }
  return state;
}

FunctionState *function_on_level(Checker *c, Symbol *symbol, const Decl *decl, int level, int borrowed) {
  Retarget *retarget = c->place.function->retarget;
  if (retarget && decl->type == TYPE_NONE) {
    const char *name = arena_printf(c->arena, "%s for %s", decl->name, retarget->to);
    const char *key = arena_printf(c->arena, "%s@%d", decl->name, level);
    FunctionState *state = names_find(&retarget->functions, key);
    if (state) return state;
    state = instantiate(c, decl, name, level, borrowed);
    state->retarget = retarget;
    names_put(c->arena, &retarget->functions, key, state);
    return state;
  }
  Instance *instance = instance_of(c, symbol, level);
  if (!instance->function) instance->function = instantiate(c, decl, decl->name, level, borrowed);
  return instance->function;
}

// The expression of a function that does nothing but return it, or NULL.
const Expr *formula_of(const Decl *function) {
  if (function->type == TYPE_NONE || function->type == TYPE_STRING) return NULL;
  if (function->body.count != 1 || function->body.items[0]->kind != STMT_RETURN) return NULL;
  return function->body.items[0]->value;
}

static void open_function_scope(Checker *c, Scope scope) {
  c->scope = scope;
  c->scope.first_local = c->place.first_local = c->local_stack.count;
}

Term *expand_formula(Checker *c, const Decl *function, Scope scope, Term *const *arguments) {
  Scope outer_scope = c->scope;
  Position outer_place = c->place;
  spend(c, function->at, EXPANSION_COST);
  open_function_scope(c, scope);
  for (int i = 0; i < function->parameters.count; i++) {
    const Parameter *parameter = &function->parameters.items[i];
    declare_local(c, parameter->name, NO_LEVEL, parameter->at)->term = arguments[i];
  }
  const Expr *formula = formula_of(function);
  Term *value = convert_to_shape(c, formula->at, evaluate_term(c, formula), function->type, function->shape,
                                 "the result");
  drop_locals(c, c->place.first_local);
  c->scope = outer_scope;
  c->place = outer_place;
  return value;
}

static bool always_returns(const Block *block) {
  if (block->count == 0) return false;
  const Statement *last = block->items[block->count - 1];
  if (last->kind == STATEMENT_IF) return always_returns(&last->body) && always_returns(&last->otherwise);
  return last->kind == STATEMENT_RETURN;
}

Term *zero_result(Checker *c, Location at, const Function *function) {
  if (function->result == TYPE_NONE) return NULL;
  return convert_to_shape(c, at, make_constant(c, at, function->result, 0), function->result,
                          function->result_shape, "");
}

static void close_function(Checker *c, FunctionState *state) {
  Function *function = &state->function;
  for (int i = 0; i < c->jacobi_fields.count; i++) {
    FieldState *field = c->jacobi_fields.items[i];
    if (field->jacobi_solve && layer_at(field->jacobi_solve->at) == 3)
      report_warning(c->diagnostics, field->jacobi_solve->at,
                     "'with jacobi' takes effect at once here; ExaStencils would wait for 'advance %s'",
                     field->field.name);
    field->jacobi_solve = NULL;
  }
  c->jacobi_fields.count = 0;
  if (function->result == TYPE_NONE || always_returns(&function->body)) return;
  if (!state->has_return)
    fail(c, function->at, "'%s' must return a value of type %s", function->name, type_name(function->result));
  const char *message = arena_printf(c->arena, "'%s' ended without returning a value", function->name);
  emit(c, (Statement){STATEMENT_EVALUATE, function->at,
                      .value = make_service(c, function->at, SERVICE_FAIL, message, NULL)});
  emit(c, (Statement){STATEMENT_RETURN, function->at, .value = zero_result(c, function->at, function)});
}

static void check_function(Checker *c, FunctionState *state) {
  Function *function = &state->function;
  Scope scope = global_scope(function->level, NO_LEVEL);
  scope.borrowed = state->borrowed;
  scope.may_borrow = state->retarget || state->borrowed != NO_LEVEL;
  c->place = (Position){.function = state, .block = &function->body};
  open_function_scope(c, scope);
  for (int i = 0; i < state->parameters.count; i++) {
    const Parameter *parameter = &state->decl->parameters.items[i];
    declare_local(c, parameter->name, NO_LEVEL, parameter->at)->term = state->parameters.items[i];
  }
  check_block(c, &state->decl->body, &function->body);
  close_function(c, state);
  drop_locals(c, 0);
}

void check_pending_functions(Checker *c) {
  Position outer = c->place;
  while (c->checked_functions < c->program->functions.count && !c->gave_up) {
    FunctionState *state = (FunctionState *)c->program->functions.items[c->checked_functions++];
    if (state->decl) check_function(c, state);
  }
  c->place = outer;
  c->scope = global_scope(NO_LEVEL, NO_LEVEL);
}

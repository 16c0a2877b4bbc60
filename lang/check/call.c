// Calls. The program's functions come before the built-in ones.
#include "lang/check/checker.h"

#include <string.h>

// Functions of ExaSlang that we lack begin like this.
static const struct {
  const char *prefix, *feature;
} UNSUPPORTED[] = {
    {"evalAt", "values on cell faces"},
    {"integrateOver", "finite volumes"},
    {"readField", "reading fields in a program; use --input"},
    {"writeField", "other field formats; use --output"},
    {"printField_", "other field formats; use --output"},
    {"printVtk", "other field formats; use --output"},
    {"printXdmf", "other field formats; use --output"},
    {"printExodus", "other field formats; use --output"},
    {"buildString", "strings that change"},
    {"readParameterFile", "parameter files; use -D"},
    {"readImage", "pictures"},
    {"writeImage", "pictures"},
    {"showImage", "pictures"},
    {"inverse", "matrix types"},
    {"determinant", "matrix types"},
    {"getSetting", "settings in a program"},
    {"getPlatform", "platform files"},
};

void declare_builtins(Checker *c) {
  const Builtin *const tables[] = {MATH_BUILTINS, GRID_BUILTINS, SERVICE_BUILTINS, EQUATION_BUILTINS,
                                   REMARK_BUILTINS};
  for (int i = 0; i < COUNT_OF(tables); i++)
    for (const Builtin *builtin = tables[i]; builtin->name; builtin++)
      names_put(c->arena, &c->builtins, builtin->name, (void *)builtin);
}

static const Decl *any_declaration(const Symbol *symbol) {
  return symbol->plain || !symbol->levels ? symbol->plain
                                          : symbol->on_level[nearest_level(symbol->levels, 0)];
}

// The function that a call names. A built-in one is still meant where the arguments fit no other, and in
// generated text, which knows nothing of the program's names.
static Symbol *declared_callee(Checker *c, const Expr *call) {
  Symbol *symbol = names_find(&c->functions, call->name);
  if (!symbol || !names_find(&c->builtins, call->name)) return symbol;
  const Decl *decl = any_declaration(symbol);
  bool is_generated = call->at.file && call->at.file->origin;
  return decl && decl->parameters.count == call->arguments.count && !is_generated ? symbol : NULL;
}

bool calls_procedure(Checker *c, const Expr *expr) {
  const Symbol *symbol = expr->kind == EXPR_CALL ? declared_callee(c, expr) : NULL;
  const Decl *decl = symbol ? any_declaration(symbol) : NULL;
  return decl && decl->type == TYPE_NONE;
}

static Term *wrong_count(Checker *c, const Expr *call, int least, int most) {
  int count = call->arguments.count, wanted = count < least ? least : most;
  return fail(c, call->at, "'%s' takes %s%d argument%s, not %d", call->name,
              least == most   ? ""
              : count < least ? "at least "
                              : "at most ",
              wanted, wanted == 1 ? "" : "s", count);
}

static Term *no_result(Checker *c, const Expr *call) {
  return fail(c, call->at, "'%s' gives no value, so it can only be a statement", call->name);
}

// Returns NULL after an error.
static Term **evaluate_arguments(Checker *c, const Expr *call, const Decl *decl, unsigned *traits) {
  int count = decl->parameters.count;
  if (call->arguments.count != count) {
    wrong_count(c, call, count, count);
    return NULL;
  }
  Term **arguments = NEW_ARRAY(c->arena, Term *, count + 1);
  for (int i = 0; i < count; i++) {
    const Expr *argument = call->arguments.items[i];
    const Parameter *parameter = &decl->parameters.items[i];
    arguments[i] = evaluate_term(c, argument);
    if (arguments[i]->type != parameter->type)
      arguments[i] = convert(c, argument->at, arguments[i], parameter->type,
                             arena_printf(c->arena, "the parameter '%s'", parameter->name));
    *traits |= node_of(arguments[i])->traits;
  }
  return *traits & IS_ERROR ? NULL : arguments;
}

// A formula is expanded where a point needs it, so that it may use the point's fields and position.
static Term *call_declared(Checker *c, const Expr *call, Symbol *symbol, const Decl *decl, Scope scope) {
  unsigned traits = 0;
  Term **arguments = evaluate_arguments(c, call, decl, &traits);
  if (!arguments) return c->error;
  Memo *memo = &instance_of(c, symbol, scope.level)->memo;
  if (scope.point != NO_LEVEL && formula_of(decl) && !(traits & HAS_EFFECT) && !memo->is_busy) {
    memo->is_busy = true;
    c->guards++; // the expansion may be thrown away
    Term *value = expand_formula(c, decl, scope, arguments);
    c->guards--;
    memo->is_busy = false;
    if (!has(value, HAS_EFFECT) || has(value, VARIES)) return value;
  }
  FunctionState *callee = function_on_level(c, symbol, decl, scope.level, scope.borrowed);
  note_call(c, callee, call->at);
  return make_call(c, call->at, &callee->function, arguments);
}

static Term *call_function(Checker *c, const Expr *call, Symbol *symbol, bool is_statement) {
  Scope scope = global_scope(NO_LEVEL, c->scope.point);
  scope.may_borrow = c->scope.may_borrow;
  if (!level_of(c, call, &scope.level)) return c->error;
  unsigned levels = symbol->levels;
  if (scope.level == NO_LEVEL && !symbol->plain && levels) {
    if (levels & (levels - 1))
      return fail(c, call->at, "'%s' needs a level here, such as '%s@finest()'", call->name, call->name);
    scope.level = nearest_level(levels, NO_LEVEL);
  }
  const Decl *decl = scope.level == NO_LEVEL ? NULL : symbol->on_level[scope.level];
  if (!decl && symbol->plain) {
    decl = symbol->plain;
    scope.level = NO_LEVEL;
  }
  if (!decl && levels && scope.may_borrow) {
    scope.borrowed = nearest_level(levels, scope.level);
    decl = symbol->on_level[scope.borrowed];
  }
  if (!decl && scope.level == NO_LEVEL)
    return fail(c, call->at, "'%s' is declared on none of the levels in use", call->name);
  if (!decl)
    return fail(c, call->at, "the function '%s' does not exist on level %d; it is declared on %s", call->name,
                scope.level, describe_levels(c, levels));
  if (decl->type == TYPE_NONE && !is_statement) return no_result(c, call);
  return call_declared(c, call, symbol, decl, scope);
}

static Term *unknown_function(Checker *c, const Expr *call) {
  const char *name = call->name;
  if (names_find(&c->values, name) || find_local(c, name, c->scope.level))
    return fail(c, call->at, "'%s' is not a function", name);
  if (strcmp(name, "homogeneous") == 0 || strcmp(name, "Neumann") == 0)
    return fail(c, call->at, "'%s' can only be a whole boundary condition", name);
  for (int i = 0; i < COUNT_OF(UNSUPPORTED); i++)
    if (strncmp(name, UNSUPPORTED[i].prefix, strlen(UNSUPPORTED[i].prefix)) == 0)
      return fail(c, call->at, "'%s' is not supported (%s)", name, UNSUPPORTED[i].feature);
  return fail(c, call->at, "unknown function '%s'%s", name, suggest(c, name, true));
}

static Value call_builtin(Checker *c, const Expr *call, bool is_statement) {
  const Builtin *builtin = names_find(&c->builtins, call->name);
  if (!builtin) return value_of(unknown_function(c, call));
  if (call->arguments.count < builtin->least || call->arguments.count > builtin->most)
    return value_of(wrong_count(c, call, builtin->least, builtin->most));
  if (builtin->is_statement && !is_statement) return value_of(no_result(c, call));
  Value value = builtin->evaluate(c, call, builtin->code);
  return !is_statement && value.term && value.term->type == TYPE_NONE ? value_of(no_result(c, call)) : value;
}

// A built-in statement that has emitted its own statements gives no term.
Value evaluate_call(Checker *c, const Expr *call, bool is_statement) {
  int offset[AXES];
  if (!evaluate_offset(c, call->offset, offset)) return value_of(c->error);
  Symbol *symbol = declared_callee(c, call);
  Value value =
      symbol ? value_of(call_function(c, call, symbol, is_statement)) : call_builtin(c, call, is_statement);
  return shift_value(c, value, offset);
}

// Declarations, assignments and control flow. A branch whose condition is constant is chosen here, and the
// other is not checked, so it may name levels that do not exist.
#include "lang/check/checker.h"

Statement *emit(Checker *c, Statement statement) {
  spend(c, statement.at, 1);
  Statement *copy = arena_copy(c->arena, &statement, sizeof statement);
  PUSH(c->arena, *c->place.block, copy);
  return copy;
}

Term *finish(Checker *c, Term *value) {
  Retarget *retarget = c->place.function->retarget;
  if (retarget) value = rename_field(c, value, &retarget->from, retarget->to);
  return usable(c, value);
}

// Like evaluate_field, but the field must exist.
bool field_target(Checker *c, const Expr *expr, FieldAccess *out) {
  if (!evaluate_field(c, expr, out)) return false;
  int point = c->scope.point;
  c->scope.point = out->field->level;
  Term *term = finish(c, make_field(c, expr->at, *out));
  c->scope.point = point;
  *out = term->access;
  return !has(term, IS_ERROR);
}

static bool is_outside_loops(Checker *c, const Stmt *stmt, const char *what) {
  if (c->scope.point != NO_LEVEL) fail(c, stmt->at, "'%s' cannot stand inside a loop over points", what);
  return c->scope.point == NO_LEVEL;
}

static Term *convert_for(Checker *c, Location at, Term *value, Type type, const char *kind,
                         const char *name) {
  if (value->type == type) return value;
  bool widens = value->type >= TYPE_INT && value->type < type && type != TYPE_STRING;
  return convert(c, at, value, type, widens ? "" : arena_printf(c->arena, "%s'%s'", kind, name));
}

static void set_variable(Checker *c, Location at, Variable *variable, Term *value) {
  Retarget *retarget = c->place.function->retarget;
  if (retarget && retarget->drops_data && !variable->is_global && depends_on(c, value, &retarget->from)) {
    value = summands(c, value, &retarget->from, true);
    ((VariableState *)variable)->holds_unknown = true;
  }
  value = convert_for(c, at, finish(c, value), variable->type, "", variable->name);
  emit(c, (Statement){STATEMENT_SET, at, .variable = variable, .value = value});
}

static void declare_on_level(Checker *c, const Stmt *stmt, int level) {
  if (stmt->kind == STMT_EXPR) {
    declare_local(c, stmt->name, level, stmt->at)->expression = stmt->value;
    return;
  }
  Location at = stmt->value ? stmt->value->at : stmt->at;
  Term *value = stmt->value                 ? evaluate_term(c, stmt->value)
                : stmt->type == TYPE_STRING ? make_string(c, at, "")
                                            : make_constant(c, at, stmt->type, 0);
  Type type = stmt->type != TYPE_NONE ? stmt->type : value->type;
  Local *local = declare_local(c, stmt->name, level, stmt->at);
  if (type == TYPE_NONE) {
    local->term = fail(c, stmt->at, "a variable cannot be of type Unit");
  } else if (type == TYPE_STRING || (stmt->kind == STMT_VAL && is_constant(value))) {
    local->term = convert_for(c, at, value, type, "", stmt->name);
  } else {
    Variable *variable = new_variable(c, stmt->name, type);
    variable->is_constant = stmt->kind == STMT_VAL;
    local->term = make_variable(c, stmt->at, variable);
    set_variable(c, at, variable, value);
  }
}

static void check_declaration(Checker *c, const Stmt *stmt) {
  if (!stmt->levels) {
    declare_on_level(c, stmt, NO_LEVEL);
    return;
  }
  unsigned levels = level_set(c, stmt->levels);
  int outer = c->scope.level;
  for (int level = 0; level <= MAX_LEVEL; level++) {
    c->scope.level = level;
    if (levels >> level & 1) declare_on_level(c, stmt, level);
  }
  c->scope.level = outer;
}

static Term *assigned_value(Checker *c, const Stmt *stmt, Term *target) {
  Term *value = evaluate_term(c, stmt->value);
  return stmt->is_compound ? combine(c, stmt->at, stmt->op, target, value) : value;
}

static void assign_field(Checker *c, const Stmt *stmt, Term *target) {
  Retarget *retarget = c->place.function->retarget;
  if (retarget && !depends_on(c, target, &retarget->from)) return;
  Statement assignment = {.kind = c->scope.point == NO_LEVEL ? STATEMENT_ASSIGN_FIELD : STATEMENT_STORE,
                          .at = stmt->at};
  if (!field_target(c, stmt->target, &assignment.target)) return;
  const Field *field = assignment.target.field;
  int outer = c->scope.point;
  if (outer == NO_LEVEL && !is_origin(assignment.target.offset))
    fail(c, stmt->target->at, "an assignment to a whole field takes no offset on its left");
  if (outer != NO_LEVEL && outer != field->level)
    fail(c, stmt->target->at, "'%s' is on level %d, so a loop over level %d cannot write it", field->name,
         field->level, outer);
  c->scope.point = field->level;
  Term *value = assigned_value(c, stmt, target);
  if (retarget && retarget->drops_data) value = summands(c, value, &retarget->from, true);
  value = finish(c, value);
  if (value->type != TYPE_REAL)
    value = convert_for(c, stmt->value->at, value, field->type, "the field ", field->name);
  assignment.value = value;
  if (has(value, READS_NEIGHBOURS)) note_solving(c);
  if (outer == NO_LEVEL && stmt->condition)
    assignment.condition = finish(c, evaluate_condition(c, stmt->condition));
  if (outer == NO_LEVEL && layer_at(stmt->at) == 3) warn_of_jacobi(c, &assignment);
  c->scope.point = outer;
  emit(c, assignment);
}

// The variable that an expression names, or NULL after an error.
Variable *assignable_variable(Checker *c, const Expr *name) {
  Value value = evaluate_at(c, name, NO_LEVEL);
  if (is_error(value)) return NULL;
  const Term *term = value.stencil || value.right ? NULL : value.term;
  if (term && term->kind == TERM_VARIABLE && !term->variable->is_constant) return term->variable;
  if (term && term->type == TYPE_STRING)
    fail(c, name->at, "'%s' is a string, and strings cannot change", name->name);
  else
    fail(c, name->at, "'%s' cannot be assigned: it is not declared with 'Var'", name->name);
  return NULL;
}

static void check_assignment(Checker *c, const Stmt *stmt) {
  Value target = evaluate_at(c, stmt->target, NO_LEVEL);
  if (is_error(target)) return;
  bool is_field = !target.stencil && !target.right && target.term->kind == TERM_FIELD;
  bool is_guarded = stmt->condition && (!is_field || c->scope.point != NO_LEVEL);
  Statement guard = {.kind = STATEMENT_IF, .at = stmt->at};
  Block *outer = c->place.block;
  if (is_guarded) {
    guard.condition = finish(c, evaluate_condition(c, stmt->condition));
    c->place.block = &guard.body;
  }
  Variable *variable = is_field ? NULL : assignable_variable(c, stmt->target);
  if (is_field) assign_field(c, stmt, target.term);
  if (variable) set_variable(c, stmt->value->at, variable, assigned_value(c, stmt, target.term));
  c->place.block = outer;
  if (is_guarded) emit(c, guard);
}

static void check_call(Checker *c, const Stmt *stmt) {
  Value value = evaluate_call(c, stmt->value, true);
  if (!value.term && !value.stencil) return;
  Term *term = finish(c, as_term(c, value, stmt->at));
  if (term->kind == TERM_CALL || term->kind == TERM_SERVICE)
    emit(c, (Statement){STATEMENT_EVALUATE, stmt->at, .value = term});
  else if (has(term, HAS_EFFECT))
    set_variable(c, stmt->at, new_variable(c, "unused", term->type), term);
  else if (!has(term, IS_ERROR))
    report_warning(c->diagnostics, stmt->at, "the result of '%s' is not used", stmt->value->name);
}

static void check_if(Checker *c, const Stmt *stmt) {
  Statement choice = {STATEMENT_IF, stmt->at, .condition = finish(c, evaluate_condition(c, stmt->condition))};
  if (is_constant(choice.condition)) {
    check_block(c, choice.condition->real != 0 ? &stmt->body : &stmt->otherwise, c->place.block);
    return;
  }
  check_block(c, &stmt->body, &choice.body);
  check_block(c, &stmt->otherwise, &choice.otherwise);
  emit(c, choice);
}

static void check_repetition(Checker *c, const Stmt *stmt) {
  Statement loop = {.kind = stmt->kind == STMT_REPEAT ? STATEMENT_REPEAT : STATEMENT_WHILE, .at = stmt->at};
  if (stmt->kind == STMT_REPEAT) {
    loop.value = convert(c, stmt->value->at, finish(c, evaluate_term(c, stmt->value)), TYPE_INT,
                         "the number of passes");
    loop.variable = stmt->target ? assignable_variable(c, stmt->target) : NULL;
    if (loop.variable && loop.variable->type != TYPE_INT && loop.variable->type != TYPE_REAL)
      fail(c, stmt->target->at, "the counter '%s' must be of type Int", stmt->target->name);
  } else {
    loop.condition = finish(c, evaluate_condition(c, stmt->condition));
    if (stmt->kind == STMT_UNTIL) loop.condition = unary(c, stmt->at, OP_NOT, loop.condition);
  }
  bool could_break = c->place.may_break;
  c->place.may_break = true;
  check_block(c, &stmt->body, &loop.body);
  c->place.may_break = could_break;
  emit(c, loop);
}

static void check_return(Checker *c, const Stmt *stmt) {
  const Function *function = &c->place.function->function;
  Statement result = {.kind = STATEMENT_RETURN, .at = stmt->at};

  if (stmt->value && function->result == TYPE_NONE)
    fail(c, stmt->value->at, "'%s' has no result type, so it cannot return a value", function->name);
  else if (stmt->value)
    result.value = convert_for(c, stmt->value->at, finish(c, evaluate_term(c, stmt->value)), function->result,
                               "the result of ", function->name);
  else if (function->result != TYPE_NONE)
    fail(c, stmt->at, "'%s' must return a value of type %s", function->name, type_name(function->result));
  c->place.function->has_return = true;
  emit(c, result);
}

static void check_field_statement(Checker *c, const Stmt *stmt) {
  bool advances = stmt->kind == STMT_ADVANCE;
  Statement statement = {.kind = advances ? STATEMENT_ADVANCE : STATEMENT_APPLY_BC, .at = stmt->at};
  if (!is_outside_loops(c, stmt, advances ? "advance" : "apply bc") ||
      !field_target(c, stmt->target, &statement.target))
    return;
  // In ExaStencils a Jacobi solve writes the next slot, for this `advance` to bring in. Ours needs neither.
  FieldState *state = state_of(statement.target.field);
  if (advances && (state->jacobi_solve || state->field.slots == 1))
    state->jacobi_solve = NULL;
  else
    emit(c, statement);
}

static void check_statements(Checker *c, const StmtList *statements);

static void check_level_scope(Checker *c, const Stmt *stmt) {
  int level = c->scope.borrowed != NO_LEVEL ? c->scope.borrowed : c->scope.level;
  if (level == NO_LEVEL)
    fail(c, stmt->at, "a level scope can only stand in a function with levels");
  else if (level_set(c, stmt->levels) >> level & 1)
    check_statements(c, &stmt->body);
}

static void check_statement(Checker *c, const Stmt *stmt) {
  switch (stmt->kind) {
  case STMT_VAR:
  case STMT_VAL:
  case STMT_EXPR: check_declaration(c, stmt); break;
  case STMT_ASSIGN: check_assignment(c, stmt); break;
  case STMT_CALL: check_call(c, stmt); break;
  case STMT_IF: check_if(c, stmt); break;
  case STMT_REPEAT:
  case STMT_WHILE:
  case STMT_UNTIL: check_repetition(c, stmt); break;
  case STMT_BREAK:
    if (!c->place.may_break) fail(c, stmt->at, "'break' can only leave a 'repeat' loop");
    emit(c, (Statement){.kind = STATEMENT_BREAK, .at = stmt->at});
    break;
  case STMT_RETURN: check_return(c, stmt); break;
  case STMT_LOOP:
    if (is_outside_loops(c, stmt, "loop over")) check_loop(c, stmt);
    break;
  case STMT_BLOCK: check_block(c, &stmt->body, c->place.block); break;
  case STMT_LEVEL_SCOPE: check_level_scope(c, stmt); break;
  case STMT_COLOR:
  case STMT_REPEAT_WITH:
    if (is_outside_loops(c, stmt, stmt->kind == STMT_COLOR ? "color with" : "repeat with"))
      check_colours(c, stmt);
    break;
  case STMT_SOLVE: check_local_solve(c, stmt); break;
  case STMT_APPLY_BC:
  case STMT_ADVANCE: check_field_statement(c, stmt); break;
  }
}

static void check_statements(Checker *c, const StmtList *statements) {
  for (int i = 0; i < statements->count && spend(c, statements->items[i]->at, 1); i++)
    check_statement(c, statements->items[i]);
}

void check_block(Checker *c, const StmtList *statements, Block *out) {
  Place outer = c->place;
  c->place.block = out;
  c->place.first_local = c->local_stack.count;
  check_statements(c, statements);
  drop_locals(c, c->place.first_local);
  c->place = outer;
}

// Copies code with fields replaced, with sources dropped, or with all but one result left out.
// Only the functions that touch something that changes are copied; the others stay shared.
#include "compiler/library/design.h"

#include "lang/usage/regions.h"

static bool is_data_slot(const FunctionRewrite *rewrite, const FieldAccess *access) {
  uint64_t work = rewrite->work_slots ? rewrite->work_slots[access->field->id] : 0;
  if (access->slot_is_absolute) return access->field->slots > 1 && work != UINT64_MAX;
  return access->slot != 0 && !(work >> access->slot & 1);
}

static FieldAccess rewrite_access(const FunctionRewrite *rewrite, FieldAccess access) {
  Field *substitute = access.field && rewrite->substitutes ? rewrite->substitutes[access.field->id] : NULL;
  if (substitute && !is_data_slot(rewrite, &access)) access.field = substitute;
  return access;
}

static bool is_affected(FunctionRewrite *rewrite, Function *function) {
  if (!rewrite->substitutes) return true;
  Effects effects = effects_of_block(rewrite->design, &function->body);
  for (int id = 0; id < rewrite->design->description.first_variable; id++)
    if (rewrite->substitutes[id] && (effects.reads[id] || effects.writes[id] || effects.applies[id]))
      return true;
  return false;
}

static Function *rewrite_function(FunctionRewrite *rewrite, Function *function) {
  Design *design = rewrite->design;
  const char *key = address_key(design, function);
  Function *copy = names_find(&rewrite->copies, key);
  if (copy) return copy;
  copy = is_affected(rewrite, function) ? add_function(design, function) : function;
  names_put(design->arena, &rewrite->copies, key, copy);
  if (copy == function) return function;
  copy->is_initialiser |= rewrite->only_target != NO_DATUM;
  copy->body = rewrite_block(rewrite, &function->body);
  return copy;
}

// A real field may be replaced by a complex one, which makes the arithmetic above it complex too.
static Term *widen(Term *copy, const Term *original) {
  bool has_widened = false;
  for (int i = 0; i < copy->operands.count; i++)
    has_widened |= copy->operands.items[i]->type != original->operands.items[i]->type;
  if (!has_widened) return copy;
  if (copy->kind == TERM_CONVERT && copy->type == TYPE_COMPLEX) return copy->operands.items[0];
  if ((copy->kind == TERM_OPERATION || copy->kind == TERM_FROZEN || copy->kind == TERM_SUM) &&
      copy->type == TYPE_REAL && !(copy->kind == TERM_OPERATION && copy->operation == OP_ABS))
    copy->type = TYPE_COMPLEX;
  return copy;
}

static void mark_dependent(FunctionRewrite *rewrite, void *node) {
  names_put(rewrite->design->arena, &rewrite->dependent, address_key(rewrite->design, node), node);
}

// Whether a rewritten term, or a variable, depends on a substitute.
static bool is_dependent(const FunctionRewrite *rewrite, const void *node) {
  return names_find(&rewrite->dependent, address_key(rewrite->design, node));
}

static Term *zero_like(Design *design, const Term *term) {
  Term *zero = synthesize_zero(design);
  zero->type = term->type;
  return zero;
}

static bool is_zeroed(const FunctionRewrite *rewrite, const Variable *variable) {
  return variable->is_global && names_find(&rewrite->zeroed, variable->name);
}

static Term *rewrite_term(FunctionRewrite *rewrite, Term *term) {
  if (!term) return NULL;
  Design *design = rewrite->design;
  if (term->kind == TERM_VARIABLE && is_zeroed(rewrite, term->variable)) return zero_like(design, term);
  const char *key = address_key(design, term);
  Term *copy = names_find(&rewrite->copies, key);
  if (copy) return copy;
  copy = arena_copy(design->arena, term, sizeof *term);
  copy->operands = (TermList){0};
  bool depends = term->kind == TERM_VARIABLE && is_dependent(rewrite, term->variable);
  for (int i = 0; i < term->operands.count; i++) {
    PUSH(design->arena, copy->operands, rewrite_term(rewrite, term->operands.items[i]));
    depends |= is_dependent(rewrite, copy->operands.items[i]);
  }
  if (term->kind == TERM_FIELD) {
    copy->access = rewrite_access(rewrite, term->access);
    copy->type = copy->access.field->type;
    depends = copy->access.field != term->access.field;
  }
  if (term->kind == TERM_CALL) copy->function = rewrite_function(rewrite, term->function);
  copy = widen(copy, term);
  if (depends) mark_dependent(rewrite, copy);
  names_put(design->arena, &rewrite->copies, key, copy);
  return copy;
}

// Whether scaling operand `index` of a dependent term, and its other linear operands, scales the term.
static bool is_linear_in(const FunctionRewrite *rewrite, const Term *term, int index) {
  if (term->kind != TERM_OPERATION) return term->kind != TERM_CALL && term->kind != TERM_SERVICE;
  switch (term->operation) {
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_NEGATE: return true;
  case OP_MULTIPLY: return !is_dependent(rewrite, term->operands.items[1 - index]);
  case OP_DIVIDE: return index == 0 && !is_dependent(rewrite, term->operands.items[1]);
  case OP_SELECT: return index > 0;
  default: return false;
  }
}

static Term *drop_sources(FunctionRewrite *rewrite, Term *term) {
  Arena *arena = rewrite->design->arena;
  if (!is_dependent(rewrite, term)) return zero_like(rewrite->design, term);
  Term *copy = arena_copy(arena, term, sizeof *term);
  copy->operands = (TermList){0};
  for (int i = 0; i < term->operands.count; i++) {
    Term *operand = term->operands.items[i];
    PUSH(arena, copy->operands, is_linear_in(rewrite, term, i) ? drop_sources(rewrite, operand) : operand);
  }
  return copy;
}

static bool keeps_datum(const FunctionRewrite *rewrite, int datum) {
  return rewrite->only_target == NO_DATUM || rewrite->only_target == datum;
}

static bool stores_ghosts(const FunctionRewrite *rewrite, const Statement *statement) {
  if (statement->kind != STATEMENT_STORE || !rewrite->loop) return false;
  const Domain *domain = &rewrite->design->program->domain;
  Box stored = nodes_met(domain, &statement->target, loop_points(domain, rewrite->loop));
  Box others = common_nodes(stored, field_nodes(domain, statement->target.field, PART_BOUNDARY));

  // On an axis of cells the boundary points are ghosts too.
  Box interior = field_nodes(domain, statement->target.field, PART_INTERIOR);
  for (int axis = 0; axis < AXES; axis++) {
    if (!is_centred(statement->target.field->centring, axis)) continue;
    others.first[axis] = larger_int(others.first[axis], interior.first[axis]);
    others.last[axis] = smaller_int(others.last[axis], interior.last[axis]);
  }
  return box_is_empty(&others);
}

static bool keeps_statement(const FunctionRewrite *rewrite, const Statement *statement) {
  bool writes_nodes = statement->kind == STATEMENT_STORE || statement->kind == STATEMENT_ASSIGN_FIELD ||
                      statement->kind == STATEMENT_SOLVE;
  if (rewrite->only_ghosts && writes_nodes && !stores_ghosts(rewrite, statement)) return false;

  switch (statement->kind) {
  case STATEMENT_SET:
    if (is_zeroed(rewrite, statement->variable)) return false;
    return !statement->variable->is_global ||
           keeps_datum(rewrite, datum_of(rewrite->design, statement->variable));
  case STATEMENT_STORE:
  case STATEMENT_ASSIGN_FIELD:
  case STATEMENT_APPLY_BC:
  case STATEMENT_ADVANCE: return keeps_datum(rewrite, statement->target.field->id);
  case STATEMENT_SOLVE: return keeps_datum(rewrite, statement->solve->equations.items[0].unknown.field->id);
  case STATEMENT_EVALUATE: return rewrite->only_target == NO_DATUM || statement->value->kind == TERM_CALL;
  case STATEMENT_PRINT: return rewrite->only_target == NO_DATUM;
  default: return true;
  }
}

static LocalSolve *rewrite_solve(FunctionRewrite *rewrite, const LocalSolve *solve) {
  Arena *arena = rewrite->design->arena;
  LocalSolve *copy = arena_copy(arena, solve, sizeof *solve);
  copy->equations.items =
      arena_copy(arena, solve->equations.items, sizeof(LocalEquation) * (size_t)solve->equations.count);
  copy->equations.capacity = copy->equations.count;
  copy->relaxation = rewrite_term(rewrite, solve->relaxation);
  for (int i = 0; i < copy->equations.count; i++) {
    LocalEquation *equation = &copy->equations.items[i];
    equation->unknown = rewrite_access(rewrite, equation->unknown);
    equation->residual = rewrite_term(rewrite, equation->residual);
  }
  return copy;
}

static Statement *rewrite_statement(FunctionRewrite *rewrite, const Statement *statement) {
  Arena *arena = rewrite->design->arena;
  Statement *copy = arena_copy(arena, statement, sizeof *statement);
  copy->target = rewrite_access(rewrite, statement->target);
  copy->value = rewrite_term(rewrite, statement->value);
  copy->condition = rewrite_term(rewrite, statement->condition);
  copy->arguments = (TermList){0};
  for (int i = 0; i < statement->arguments.count; i++)
    PUSH(arena, copy->arguments, rewrite_term(rewrite, statement->arguments.items[i]));
  if (statement->solve) copy->solve = rewrite_solve(rewrite, statement->solve);
  const Statement *outer = rewrite->loop;
  if (statement->kind == STATEMENT_LOOP) rewrite->loop = statement;
  copy->body = rewrite_block(rewrite, &statement->body);
  rewrite->loop = outer;
  copy->otherwise = rewrite_block(rewrite, &statement->otherwise);
  if (!rewrite->drops_sources) return copy;

  bool sets_dependent = copy->kind == STATEMENT_SET && is_dependent(rewrite, copy->value);
  if (sets_dependent) mark_dependent(rewrite, copy->variable);
  if (sets_dependent || (copy->kind == STATEMENT_STORE && copy->target.field != statement->target.field))
    copy->value = drop_sources(rewrite, copy->value);
  return copy;
}

Block rewrite_block(FunctionRewrite *rewrite, const Block *block) {
  Block copy = {0};
  for (int i = 0; i < block->count; i++)
    if (keeps_statement(rewrite, block->items[i]))
      PUSH(rewrite->design->arena, copy, rewrite_statement(rewrite, block->items[i]));
  return copy;
}

// Makes the few kinds of checked tree that a library adds to a program.
#include "compiler/library/design.h"

#include "runtime/solver_parts.h"

Statement *synthesize_call(Design *design, Function *function) {
  Term *call = NEW(design->arena, Term);
  *call = (Term){.kind = TERM_CALL, .type = function->result, .at = function->at, .function = function};
  Statement *statement = NEW(design->arena, Statement);
  *statement = (Statement){.kind = STATEMENT_EVALUATE, .at = function->at, .value = call};
  return statement;
}

Term *synthesize_zero(Design *design) {
  Term *zero = NEW(design->arena, Term);
  *zero = (Term){.kind = TERM_CONSTANT, .type = TYPE_REAL};
  return zero;
}

// A statement that stores gets the value zero.
Statement *synthesize_on_field(Design *design, StatementKind kind, Field *field) {
  Statement *statement = NEW(design->arena, Statement);
  *statement = (Statement){.kind = kind, .at = field->at, .target = {.field = field}, .level = field->level};
  statement->centring = field->centring;
  statement->region = interior_region(&design->program->domain, field->centring);
  if (kind == STATEMENT_STORE || kind == STATEMENT_ASSIGN_FIELD) statement->value = synthesize_zero(design);
  return statement;
}

Function *add_function(Design *design, const Function *model) {
  Function *function = arena_copy(design->arena, model, sizeof *model);
  function->id = design->program->functions.count;
  function->is_generated = true;
  PUSH(design->arena, design->program->functions, function);
  return function;
}

int add_entry(Design *design, const Function *function) {
  PUSH(design->arena, design->compile->entries, function);
  return design->compile->entries.count - 1;
}

int add_block_entry(Design *design, const char *name, Block body) {
  Function model = {.name = name, .level = NO_LEVEL, .body = body};
  if (body.count) model.at = body.items[0]->at;
  return add_entry(design, add_function(design, &model));
}

const char *address_key(Design *design, const void *node) { return arena_printf(design->arena, "%p", node); }

// `v = Turn * v` becomes `new0 = ...; new1 = ...; v[0] = new0; v[1] = new1`. The set-up is split and repeated
// statement by statement, and v[1] must not be computed from the new v[0].
void separate_entries(Design *design, Block *block) {
  Arena *arena = design->arena;
  Block separated = {0}, waiting = {0};
  for (int i = 0; i < block->count; i++) {
    Statement *statement = block->items[i];
    PUSH(arena, separated, statement);
    if (statement->kind != STATEMENT_SET || !statement->group) continue;

    Variable *kept = NEW(arena, Variable);
    *kept = (Variable){.name = SOLVER_PREFIX "entry",
                       .type = statement->variable->type,
                       .id = design->program->variables.count};
    PUSH(arena, design->program->variables, kept);
    Term value = {.kind = TERM_VARIABLE, .type = kept->type, .at = statement->at, .variable = kept};
    Statement store = {.kind = STATEMENT_SET,
                       .at = statement->at,
                       .variable = statement->variable,
                       .value = arena_copy(arena, &value, sizeof value)};
    PUSH(arena, waiting, arena_copy(arena, &store, sizeof store));
    statement->variable = kept;

    if (i + 1 < block->count && block->items[i + 1]->group == statement->group) continue;
    for (int k = 0; k < waiting.count; k++) PUSH(arena, separated, waiting.items[k]);
    waiting.count = 0;
  }
  *block = separated;
}

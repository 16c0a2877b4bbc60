// Inputs arrive after the initialisers have run. An initialiser that reads an input field has by then used
// the declared values, so it runs again; and an input without boundary nodes gets its boundary condition.
#include "compiler/cli/follow_inputs.h"

#include <string.h>

// The file that gives `field` its values, from its own level or the nearest finer one. NULL if none does.
static const FieldFile *source_of(const Field *field, const FieldFileList *inputs) {
  const FieldFile *nearest = NULL;
  for (int i = 0; i < inputs->count; i++) {
    const FieldFile *file = &inputs->items[i];
    if (strcmp(file->field->name, field->name) != 0 || file->field->level < field->level) continue;
    if (!nearest || file->field->level < nearest->field->level) nearest = file;
  }
  return nearest;
}

static bool reads_changed_field(const Term *term, const bool *is_changed) {
  if (!term) return false;
  if (term->kind == TERM_FIELD) return is_changed[term->access.field->id];
  if (term->kind == TERM_CALL) return true;
  for (int i = 0; i < term->operands.count; i++)
    if (reads_changed_field(term->operands.items[i], is_changed)) return true;
  return false;
}

static bool depends_on_change(const Statement *initialiser, const bool *is_changed) {
  for (int side = 0; side < SIDES; side++)
    if (reads_changed_field(initialiser->target.field->dirichlet[side], is_changed)) return true;
  return reads_changed_field(initialiser->value, is_changed);
}

void follow_inputs(Arena *arena, Program *program, const FieldFileList *inputs) {
  Block *body = &program->init_fields->body;
  int own_count = body->count;
  bool *is_changed = NEW_ARRAY(arena, bool, program->fields.count);
  for (int i = 0; i < program->fields.count; i++) {
    Field *field = program->fields.items[i];
    const FieldFile *file = source_of(field, inputs);
    is_changed[i] = file != NULL;
    if (!file || file->input.with_boundary) continue;
    Statement apply = {
        .kind = STATEMENT_APPLY_BC, .at = field->at, .target.field = field, .level = field->level};
    PUSH(arena, *body, arena_copy(arena, &apply, sizeof apply));
  }
  for (int i = 0; i < own_count; i++) {
    Statement *statement = body->items[i];
    if (statement->kind != STATEMENT_ASSIGN_FIELD || source_of(statement->target.field, inputs)) continue;
    if (!depends_on_change(statement, is_changed)) continue;
    is_changed[statement->target.field->id] = true;
    PUSH(arena, *body, statement);
  }
}

// Look-ups in a checked program.
#include "lang/program.h"

#include "runtime/solver_parts.h"

#include <string.h>

const char *type_name(Type type) {
  static const char *const NAMES[] = {"Unit", "Bool", "Int", "Real", "Complex", "String", "Matrix"};
  return NAMES[type];
}

bool is_solver_name(const char *name) { return strncmp(name, SOLVER_PREFIX, strlen(SOLVER_PREFIX)) == 0; }

Function *program_find_function(const Program *program, const char *name, int level) {
  Function *without_level = NULL;
  for (int i = 0; i < program->functions.count; i++) {
    Function *function = program->functions.items[i];
    if (strcmp(function->name, name) != 0) continue;
    if (function->level == level) return function;
    if (function->level == NO_LEVEL) without_level = function;
  }
  return without_level;
}

Field *program_find_field(const Program *program, const char *name, int level) {
  for (int i = 0; i < program->fields.count; i++) {
    Field *field = program->fields.items[i];
    if (field->level == level && strcmp(field->name, name) == 0) return field;
  }
  return NULL;
}

const FieldGroup *program_group_of(const Program *program, const Term *term) {
  if (term->kind != TERM_SERVICE || !service_takes_group(term->service)) return NULL;
  return &program->groups.items[(int)term->operands.items[0]->real];
}

const char *describe_offset(Arena *arena, int dimensions, const int offset[AXES]) {
  const char *text = arena_printf(arena, "[%d", offset[0]);
  for (int axis = 1; axis < dimensions && axis < AXES; axis++)
    text = arena_printf(arena, "%s, %d", text, offset[axis]);
  return arena_printf(arena, "%s]", text);
}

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

// A name that matches nothing is no error: a client that replaces a function need not know if there is one.
#include "lang/edits.h"

#include "runtime/solver_parts.h"

#include <string.h>

static const char ON_FINEST[] = "@finest";

// The first `length` characters of the pattern count. A star at their end stands for any rest.
static bool matches(const char *pattern, size_t length, const char *name) {
  if (length && pattern[length - 1] == '*') return strncmp(pattern, name, length - 1) == 0;
  return strlen(name) == length && strncmp(pattern, name, length) == 0;
}

static bool is_just(const Levels *levels, LevelsKind kind) { return levels->kind == kind && !levels->offset; }

// Returns whether the declaration is left on any level.
static bool take_off_finest(Arena *arena, Decl *declaration) {
  Levels *levels = declaration->levels;
  if (!levels || is_just(levels, LEVELS_COARSEST)) return true;
  if (is_just(levels, LEVELS_FINEST)) return false;

  Levels *finest = arena_copy(arena, &(Levels){.kind = LEVELS_FINEST, .at = levels->at}, sizeof(Levels));
  Levels others = {LEVELS_BUT, levels->at, .left = levels, .right = finest, .depth = levels->depth + 1};
  declaration->levels = arena_copy(arena, &others, sizeof others);
  return true;
}

// Equations are the problem, and no part of a solver.
static bool survives(Arena *arena, Decl *declaration, const FrontendRequest *request) {
  for (int i = 0; i < request->removed.count && declaration->kind != DECL_EQUATION; i++) {
    const char *pattern = request->removed.items[i];
    size_t length = strcspn(pattern, "@");
    if (!matches(pattern, length, declaration->name)) continue;
    if (strcmp(pattern + length, ON_FINEST) != 0 || !take_off_finest(arena, declaration)) return false;
  }
  return true;
}

static void rename_function(Decl *function, const FrontendRequest *request) {
  for (int i = 0; i < request->renamed.count; i++)
    if (strcmp(function->name, request->renamed.items[i].from) == 0) {
      function->name = request->renamed.items[i].to;
      return;
    }
}

void remove_options(SettingList *settings, const FrontendRequest *request) {
  int kept = 0;
  for (int i = 0; i < settings->count; i++) {
    const char *name = settings->items[i].name;
    bool is_removed = false;
    for (int k = 0; k < request->removed.count && strncmp(name, "solver_", strlen("solver_")) == 0; k++)
      is_removed |= matches(request->removed.items[k], strlen(request->removed.items[k]), name);
    if (!is_removed) settings->items[kept++] = settings->items[i];
  }
  settings->count = kept;
}

// The comment on a solver tells of its cycle, and would be false of another.
static void edit_solver(Decl *solver, const FrontendRequest *request) {
  remove_options(&solver->solver->options, request);
  for (int i = 0; i < request->removed.count; i++)
    if (matches(request->removed.items[i], strcspn(request->removed.items[i], "@"), SOLVER_CYCLE))
      solver->comment = NULL;
}

bool apply_edits(Loader *loader, const FrontendRequest *request) {
  DeclList *declarations = &loader->tree.declarations;
  int kept = 0;
  for (int i = 0; i < declarations->count; i++) {
    Decl *declaration = declarations->items[i];
    if (declaration->kind == DECL_SOLVER)
      edit_solver(declaration, request);
    else if (!survives(loader->arena, declaration, request))
      continue;
    if (declaration->kind == DECL_FUNCTION) rename_function(declaration, request);
    declarations->items[kept++] = declaration;
  }
  declarations->count = kept;
  remove_options(&loader->tree.knowledge, request);

  int errors = loader->diagnostics->errors;
  if (request->appendix)
    load_file(loader, (SourceInput){"appended.exa", request->appendix}, FILE_PROGRAM, 0, (Location){0});
  return loader->diagnostics->errors == errors;
}

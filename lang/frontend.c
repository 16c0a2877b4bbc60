// Runs the front end's steps in order: read, instantiate templates, apply the command line, resolve the
// knowledge, generate the solver, and then check or print.
#include "lang/frontend.h"

#include "lang/check/check.h"
#include "lang/generate/generate.h"
#include "lang/generate/options.h"
#include "lang/source/load.h"
#include "lang/syntax/instantiate.h"
#include "lang/syntax/print.h"
#include "runtime/support/decode.h"

#include <string.h>

typedef struct {
  Loader loader;
  Knowledge knowledge;
  Decl *solver;
  DeclList expanded; // the declarations, with the generated ones in place of `generate solver`
  SolverInfo info;
} Frontend;

// Splits NAME=VALUE. Returns the name, or NULL after reporting an error.
static const char *split_definition(Loader *loader, const char *definition, const char **value) {
  Text text = {0};
  decode_text(definition, strlen(definition), &text);
  char *rest = arena_strdup(loader->arena, text_string(&text));
  text_free(&text);
  const char *name = strsep(&rest, "=");
  *value = rest;
  if (rest && *name && !strchr(rest, '\n')) return name;
  report_error(loader->diagnostics, (Location){0}, "-D takes NAME=VALUE on one line, not '%s'", definition);
  return NULL;
}

static bool is_global(const Decl *declaration) {
  return declaration->kind == DECL_VAR || declaration->kind == DECL_VAL || declaration->kind == DECL_EXPR;
}

static bool declares_global(DeclList declarations, const char *name) {
  for (int i = 0; i < declarations.count; i++)
    if (is_global(declarations.items[i]) && strcmp(declarations.items[i]->name, name) == 0) return true;
  return false;
}

static Expr *parse_value(Loader *loader, const char *name, const char *value) {
  SourceFile *file = NEW(loader->arena, SourceFile);
  *file = (SourceFile){
      .name = arena_printf(loader->arena, "-D %s", name), .text = value, .length = strlen(value)};
  Parser parser = {
      .arena = loader->arena, .diagnostics = loader->diagnostics, .token_budget = &loader->token_budget};
  return parse_file(&parser, file, PARSE_EXPRESSION) ? parser.expression : NULL;
}

static void define_global(Loader *loader, DeclList declarations, const char *name, const char *text) {
  Suggestion suggestion = {.wanted = name};
  Expr *value = declares_global(declarations, name) ? parse_value(loader, name, text) : NULL;
  for (int i = 0; i < declarations.count; i++) {
    Decl *declaration = declarations.items[i];
    if (!is_global(declaration)) continue;
    if (value && strcmp(declaration->name, name) == 0) declaration->value = value;
    suggestion_consider(&suggestion, declaration->name);
  }
  if (declares_global(declarations, name)) return;
  if (!suggestion.best) suggestion.best = knowledge_suggest(name);
  if (!suggestion.best) suggestion.best = suggest_solver_option(name);
  report_error(loader->diagnostics, (Location){0},
               "-D %s: there is no global, knowledge entry or solver option '%s'%s", name, name,
               suggestion_text(&suggestion));
}

// The solver's globals exist only after it has been generated, and the knowledge is needed before, so the
// definitions are gone through twice.
static void apply_definitions(Frontend *frontend, const FrontendRequest *request, bool is_generated) {
  Loader *loader = &frontend->loader;
  for (int i = 0; i < request->definitions.count; i++) {
    const char *value = NULL;
    const char *name = split_definition(loader, request->definitions.items[i], &value);
    if (!name || is_generated != (strncmp(name, "gen_", 4) == 0)) continue;
    if (is_generated)
      define_global(loader, frontend->expanded, name, value);
    else if (knowledge_has_name(name) && !declares_global(loader->tree.declarations, name))
      PUSH(loader->arena, loader->tree.knowledge,
           setting_from_text(loader->arena, name, value, (Location){0}));
    else
      define_global(loader, loader->tree.declarations, name, value);
  }
}

static void set_level(Loader *loader, const char *name, int level) {
  PUSH(loader->arena, loader->tree.knowledge,
       setting_from_text(loader->arena, name, arena_printf(loader->arena, "%d", level), (Location){0}));
}

static bool prepare(Frontend *frontend, const FrontendRequest *request) {
  Loader *loader = &frontend->loader;
  SyntaxTree *tree = &loader->tree;
  Arena *arena = loader->arena;
  Diagnostics *diagnostics = loader->diagnostics;
  int errors = diagnostics->errors;
  if (!load_inputs(loader, request)) return false;
  instantiate_templates(arena, tree, diagnostics);
  frontend->solver = collect_solver(arena, tree, diagnostics);
  apply_definitions(frontend, request, false);
  if (request->has_levels) {
    set_level(loader, "minLevel", request->coarsest);
    set_level(loader, "maxLevel", request->finest);
  }
  if (!knowledge_resolve(arena, &tree->knowledge, &frontend->knowledge, diagnostics)) return false;
  for (int i = 0; i < tree->declarations.count; i++)
    if (tree->declarations.items[i]->kind != DECL_SOLVER)
      PUSH(arena, frontend->expanded, tree->declarations.items[i]);
  if (generate_solver(arena, tree, frontend->solver, &frontend->knowledge, &frontend->expanded,
                      &frontend->info, diagnostics))
    apply_definitions(frontend, request, true);
  return diagnostics->errors == errors;
}

Program *frontend_check(Arena *arena, const FrontendRequest *request, Diagnostics *diagnostics) {
  Frontend frontend = {.loader = {.arena = arena, .diagnostics = diagnostics}};
  if (!prepare(&frontend, request)) return NULL;
  SyntaxTree tree = {frontend.expanded, frontend.loader.tree.knowledge};
  Program *program = check_program(arena, &tree, &frontend.knowledge, diagnostics);
  if (program) program->solver = frontend.info;
  return program;
}

// A generated global that -D has changed must stand in the text, where it will take the generated one's
// place.
static void keep_redefined_globals(Frontend *frontend, DeclList *declarations) {
  for (int i = 0; i < frontend->expanded.count; i++) {
    Decl *global = frontend->expanded.items[i];
    if (global->is_generated && is_global(global) && global->value && !global->value->at.file->origin)
      PUSH(frontend->loader.arena, *declarations, global);
  }
}

bool frontend_print_source(Arena *arena, const FrontendRequest *request, bool expand, Text *out,
                           Diagnostics *diagnostics) {
  Frontend frontend = {.loader = {.arena = arena, .diagnostics = diagnostics}};
  if (!prepare(&frontend, request)) return false;
  bool has_block = frontend.solver && !expand;
  SettingList knowledge = {0};
  SettingList options = {0};
  for (int i = 0; i < frontend.knowledge.entries.count; i++) {
    Setting entry = frontend.knowledge.entries.items[i];
    SettingList *list =
        has_block && strncmp(entry.name, "solver_", strlen("solver_")) == 0 ? &options : &knowledge;
    PUSH(arena, *list, entry);
  }
  if (has_block) frontend.solver->solver->options = options;
  if (has_block) keep_redefined_globals(&frontend, &frontend.loader.tree.declarations);
  print_settings(out, "Knowledge", knowledge);
  text_append(out, "\n");
  print_declarations(out, expand ? frontend.expanded : frontend.loader.tree.declarations);
  return true;
}

// Puts the command line's definitions into a syntax tree. A value takes the type of the one that it replaces:
// after `Expr c = 3.0`, `-D c=1` must leave `c / 2` a half. The value's own text is changed, to `1.0`, so
// that the printed program means the same.
#include "lang/definitions.h"

#include "lang/check/check.h"
#include "lang/generate/options.h"
#include "lang/given_nodes.h"
#include "runtime/support/decode.h"

#include <limits.h>
#include <math.h>
#include <string.h>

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

static bool fits_int(double number) { return number == trunc(number) && fabs(number) <= INT_MAX; }

// ---- Knowledge entries and solver options

// An entry of the right kind for `name`: its default, or else what the program says. NULL if there is none.
static const Setting *model_entry(Loader *loader, const char *name) {
  Knowledge defaults = {0};
  add_default_solver_options(loader->arena, &defaults);
  const Setting *model = knowledge_value(&defaults, name);

  const SettingList *given = &loader->tree.knowledge;
  for (int i = 0; i < given->count && !model; i++)
    if (strcmp(given->items[i].name, name) == 0) model = &given->items[i];
  return model;
}

static void define_entry(Loader *loader, const char *name, const char *value) {
  Setting entry = setting_from_text(loader->arena, name, value, (Location){0});
  const Setting *model = model_entry(loader, name);

  if (model && model->kind == SETTING_REAL && entry.kind == SETTING_INT) {
    entry.kind = SETTING_REAL;
    entry.text = arena_printf(loader->arena, "%s.0", value);
  } else if (model && model->kind == SETTING_INT && entry.kind == SETTING_REAL && fits_int(entry.number)) {
    entry.kind = SETTING_INT;
    entry.text = arena_printf(loader->arena, "%d", (int)entry.number);
  }
  PUSH(loader->arena, loader->tree.knowledge, entry);
}

// ---- Globals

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

static void redefine(Definitions *definitions, Decl *global, Expr *value) {
  // The checker converts to a type that is written out.
  bool is_settled = global->type != TYPE_NONE || !global->value;
  for (int i = 0; i < definitions->redefinitions.count; i++)
    is_settled |= definitions->redefinitions.items[i].global == global;

  if (!is_settled)
    PUSH(definitions->loader->arena, definitions->redefinitions, (Redefinition){global, global->value});
  global->value = value;
}

static void define_global(Definitions *definitions, DeclList declarations, const char *name,
                          const char *text) {
  Loader *loader = definitions->loader;
  Suggestion suggestion = {.wanted = name};
  Expr *value = declares_global(declarations, name) ? parse_value(loader, name, text) : NULL;
  for (int i = 0; i < declarations.count; i++) {
    Decl *declaration = declarations.items[i];
    if (!is_global(declaration)) continue;
    if (value && strcmp(declaration->name, name) == 0) redefine(definitions, declaration, value);
    suggestion_consider(&suggestion, declaration->name);
  }
  if (declares_global(declarations, name)) return;

  if (!suggestion.best) suggestion.best = knowledge_suggest(name);
  if (!suggestion.best) suggestion.best = suggest_solver_option(name);
  report_error(loader->diagnostics, (Location){0},
               "-D %s: there is no global, knowledge entry or solver option '%s'%s", name, name,
               suggestion_text(&suggestion));
}

// ---- Keeping the type of a global

static Expr *new_expression(Arena *arena, Expr parts) {
  parts.depth = parts.left ? parts.left->depth + 1 : 1;
  return arena_copy(arena, &parts, sizeof parts);
}

static Expr *literal(Arena *arena, Location at, ExprKind kind, double number) {
  Expr *digits = new_expression(arena, (Expr){kind, at, .number = fabs(number)});
  return number < 0 ? new_expression(arena, (Expr){EXPR_NEGATE, at, .left = digits}) : digits;
}

static Expr *widened(Arena *arena, Expr *value, Type type) {
  Location at = value->at;
  if (type == TYPE_REAL && value->kind == EXPR_INTEGER) return literal(arena, at, EXPR_REAL, value->number);
  Expr *zero = literal(arena, at, type == TYPE_REAL ? EXPR_REAL : EXPR_IMAGINARY, 0);
  return new_expression(arena, (Expr){EXPR_BINARY, at, .op = BINARY_ADD, .left = value, .right = zero});
}

// A value that does not fit the type stays as it is given, since dropping a part of it helps nobody.
static void keep_type(Loader *loader, Decl *global, Type type, const Term *given) {
  if (!given || type == TYPE_NONE || given->type == type) return;
  Location at = global->value->at;
  bool are_numbers = type != TYPE_BOOL && type <= TYPE_COMPLEX && given->type <= TYPE_COMPLEX;
  bool is_real_constant = given->kind == TERM_CONSTANT && given->type == TYPE_REAL;

  if (are_numbers && given->type < type) {
    if (type != TYPE_INT) global->value = widened(loader->arena, global->value, type);
  } else if (type == TYPE_INT && is_real_constant && fits_int(given->real)) {
    global->value = literal(loader->arena, at, EXPR_INTEGER, given->real);
  } else {
    report_warning(loader->diagnostics, at,
                   "'%s' is of type %s in the program, and this value changes it to %s; if that is meant, "
                   "give it a value of type %s at %s:%d too",
                   global->name, type_name(type), type_name(given->type), type_name(given->type),
                   global->at.file->name, global->at.line);
  }
}

static void swap_values(Definitions *definitions) {
  for (int i = 0; i < definitions->redefinitions.count; i++) {
    Redefinition *redefinition = &definitions->redefinitions.items[i];
    Expr *value = redefinition->global->value;
    redefinition->global->value = redefinition->declared;
    redefinition->declared = value;
  }
}

static void keep_types(Definitions *definitions, const SyntaxTree *tree, const Knowledge *knowledge) {
  Arena *arena = definitions->loader->arena;
  int count = definitions->redefinitions.count;

  // One global may take its type from another, so all are put back to learn the types.
  Type *types = NEW_ARRAY(arena, Type, count);
  swap_values(definitions);
  for (int i = 0; i < count; i++) {
    const Term *declared = try_global(arena, tree, knowledge, definitions->redefinitions.items[i].global);
    types[i] = declared ? declared->type : TYPE_NONE;
  }
  swap_values(definitions);

  for (int i = 0; i < count; i++) {
    Decl *global = definitions->redefinitions.items[i].global;
    keep_type(definitions->loader, global, types[i], try_global(arena, tree, knowledge, global));
  }
}

// ---- The two rounds

static void define_all(Definitions *definitions, DeclList declarations, bool is_generated) {
  Loader *loader = definitions->loader;
  for (int i = 0; i < definitions->request->definitions.count; i++) {
    const char *value = NULL;
    const char *name = split_definition(loader, definitions->request->definitions.items[i], &value);
    if (!name || is_generated != is_solver_name(name)) continue;
    if (knowledge_has_name(name) && !declares_global(declarations, name))
      define_entry(loader, name, value);
    else
      define_global(definitions, declarations, name, value);
  }
}

void define_before_solver(Definitions *definitions) {
  Loader *loader = definitions->loader;
  const FrontendRequest *request = definitions->request;
  define_all(definitions, loader->tree.declarations, false);
  for (int axis = 0; axis < AXES && request->cells[axis]; axis++)
    define_entry(loader, arena_printf(loader->arena, "domain_cells_%c", "xyz"[axis]),
                 arena_printf(loader->arena, "%d", request->cells[axis]));
  if (request->is_open) define_entry(loader, "domain_anySize", "true");
  if (request->has_levels) {
    define_entry(loader, "minLevel", arena_printf(loader->arena, "%d", request->coarsest));
    define_entry(loader, "maxLevel", arena_printf(loader->arena, "%d", request->finest));
  }
  define_given_nodes(loader, request);
}

void define_after_solver(Definitions *definitions, DeclList declarations, const Knowledge *knowledge) {
  define_all(definitions, declarations, true);
  keep_types(definitions,
             &(SyntaxTree){.declarations = declarations, .knowledge = definitions->loader->tree.knowledge},
             knowledge);
}

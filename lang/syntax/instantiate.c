// Instantiates a function template by copying its body, with each parameter replaced by its argument.
#include "lang/syntax/instantiate.h"

#include <string.h>

typedef struct {
  Arena *arena;
  Diagnostics *diagnostics;
  const Decl *pattern, *instance;
  int budget; // nodes that may still be made, by all instances together
} Copier;

#define COPY(copier, node) ((__typeof__(node))arena_copy((copier)->arena, node, sizeof *(node)))
#define COPY_ITEMS(copier, list)                                                                             \
  do {                                                                                                       \
    (list).capacity = (list).count;                                                                          \
    if ((list).count)                                                                                        \
      (list).items =                                                                                         \
          (__typeof__((list).items))arena_copy((copier)->arena, (const void *)(list).items,                  \
                                               (size_t)(list).count * sizeof(__typeof__(*(list).items)));    \
  } while (0)

static Expr *argument_for(const Copier *copier, const Expr *use) {
  if (use->kind != EXPR_NAME && use->kind != EXPR_CALL) return NULL;
  for (int i = 0; i < copier->pattern->arguments.count; i++)
    if (strcmp(copier->pattern->arguments.items[i]->name, use->name) == 0)
      return copier->instance->arguments.items[i];
  return NULL;
}

// What the use says about slot, level and offset wins over what the argument says.
static Expr *substitute(Copier *copier, Expr *use, Expr *argument) {
  if (argument->kind != EXPR_NAME) {
    if (use->kind == EXPR_NAME && !use->slot && !use->levels && !use->offset && !use->entry) return argument;
    report_error(copier->diagnostics, argument->at,
                 "'%s' is called or qualified in line %d, so this must be a name", use->name, use->at.line);
    return use;
  }
  use->name = argument->name;
  if (!use->slot) use->slot_number = argument->slot_number;
  if (!use->slot) use->slot = argument->slot;
  if (!use->levels) use->levels = argument->levels;
  if (!use->offset) use->offset = argument->offset;
  if (!use->entry) use->entry = argument->entry;
  return use;
}

static Expr *copy_expression(Copier *copier, Expr *original);

static void copy_expressions(Copier *copier, ExprList *list) {
  COPY_ITEMS(copier, *list);
  for (int i = 0; i < list->count; i++) list->items[i] = copy_expression(copier, list->items[i]);
}

static void stand_above(Expr *parent, const Expr *child) {
  if (child && child->depth >= parent->depth) parent->depth = child->depth + 1;
}

// An argument is shared, and takes no memory, but whatever reads the tree meets it at each use.
static void charge_for(Copier *copier, const Expr *expr) {
  if (!expr || --copier->budget < 0) return;
  charge_for(copier, expr->left);
  charge_for(copier, expr->right);
  for (int i = 0; i < expr->arguments.count; i++) charge_for(copier, expr->arguments.items[i]);
}

static Expr *copy_expression(Copier *copier, Expr *original) {
  if (!original || --copier->budget < 0) return original;
  Expr *copy = COPY(copier, original);
  copy->left = copy_expression(copier, copy->left);
  copy->right = copy_expression(copier, copy->right);
  copy_expressions(copier, &copy->arguments);
  if (copy->kind == EXPR_INDEX && copy->left) copy->name = copy->left->name;
  stand_above(copy, copy->left);
  stand_above(copy, copy->right);
  for (int i = 0; i < copy->arguments.count; i++) stand_above(copy, copy->arguments.items[i]);
  if (copy->depth > MAX_EXPRESSION_DEPTH)
    report_error(copier->diagnostics, copier->instance->at,
                 "an expression of this instance is too deep: the limit is %d", MAX_EXPRESSION_DEPTH);
  Expr *argument = argument_for(copier, copy);
  charge_for(copier, argument);
  return argument ? substitute(copier, copy, argument) : copy;
}

static Expr *copy_name(Copier *copier, Expr *original) {
  Expr *copy = copy_expression(copier, original);
  const Expr *name = copy;
  while (name && name->kind == EXPR_INDEX) name = name->left;
  if (name && name->kind != EXPR_NAME)
    report_error(copier->diagnostics, copy->at, "line %d needs '%s' to be the name of a field or variable",
                 original->at.line, original->name);
  return copy;
}

static LoopClauses *copy_loop(Copier *copier, LoopClauses *original) {
  LoopClauses *loop = COPY(copier, original);
  copy_expressions(copier, &loop->starting);
  copy_expressions(copier, &loop->ending);
  copy_expressions(copier, &loop->stepping);
  COPY_ITEMS(copier, loop->reductions);
  for (int i = 0; i < loop->reductions.count; i++)
    loop->reductions.items[i].target = copy_name(copier, loop->reductions.items[i].target);
  return loop;
}

static SolveClauses *copy_solve(Copier *copier, SolveClauses *original) {
  SolveClauses *solve = COPY(copier, original);
  solve->field = copy_name(copier, solve->field);
  solve->relaxation = copy_expression(copier, solve->relaxation);
  solve->newton_steps = copy_expression(copier, solve->newton_steps);
  COPY_ITEMS(copier, solve->entries);
  for (int i = 0; i < solve->entries.count; i++) {
    SolveEntry *entry = &solve->entries.items[i];
    entry->unknown = copy_name(copier, entry->unknown);
    entry->left = entry->right ? copy_expression(copier, entry->left) : copy_name(copier, entry->left);
    entry->right = copy_expression(copier, entry->right);
  }
  return solve;
}

static void copy_block(Copier *copier, StmtList *block) {
  if (copier->budget < 0) return;
  COPY_ITEMS(copier, *block);
  for (int i = 0; i < block->count && --copier->budget >= 0; i++) {
    Stmt *statement = block->items[i] = COPY(copier, block->items[i]);
    statement->target = copy_name(copier, statement->target);
    statement->value = copy_expression(copier, statement->value);
    statement->condition = copy_expression(copier, statement->condition);
    copy_expressions(copier, &statement->colors);
    copy_block(copier, &statement->body);
    copy_block(copier, &statement->otherwise);
    if (statement->loop) statement->loop = copy_loop(copier, statement->loop);
    if (statement->solve) statement->solve = copy_solve(copier, statement->solve);
  }
}

static void instantiate(Copier *copier, Decl *instance, const Names *patterns) {
  const Decl *pattern = names_find(patterns, instance->value->name);
  if (!pattern) {
    Suggestion suggestion = {.wanted = instance->value->name};
    for (int i = 0; i < patterns->capacity && !diagnostics_are_full(copier->diagnostics); i++)
      if (patterns->slots[i].name) suggestion_consider(&suggestion, patterns->slots[i].name);
    report_error(copier->diagnostics, instance->value->at, "there is no function template '%s'%s",
                 instance->value->name, suggestion_text(&suggestion));
    return;
  }
  if (pattern->arguments.count != instance->arguments.count) {
    report_error(copier->diagnostics, instance->value->at, "the template '%s' takes %d arguments, not %d",
                 pattern->name, pattern->arguments.count, instance->arguments.count);
    return;
  }
  copier->pattern = pattern;
  copier->instance = instance;
  StmtList body = pattern->body;
  copy_block(copier, &body);
  if (copier->budget < 0)
    report_error(copier->diagnostics, instance->at,
                 "the instances of templates are too large: the limit is %d words and symbols",
                 MAX_SOURCE_TOKENS);
  *instance = (Decl){.kind = DECL_FUNCTION,
                     .at = instance->at,
                     .name = instance->name,
                     .levels = instance->levels,
                     .slots = 1,
                     .type = pattern->type,
                     .shape = pattern->shape,
                     .parameters = pattern->parameters,
                     .body = body};
}

void instantiate_templates(Arena *arena, SyntaxTree *tree, Diagnostics *diagnostics) {
  enum { MAX_TEMPLATE_PARAMETERS = 100 };
  Names patterns = {0};
  DeclList kept = {0};
  for (int i = 0; i < tree->declarations.count; i++) {
    Decl *declaration = tree->declarations.items[i];
    if (declaration->kind != DECL_TEMPLATE)
      PUSH(arena, kept, declaration);
    else if (names_find(&patterns, declaration->name))
      report_error(diagnostics, declaration->at, "the template '%s' is declared twice", declaration->name);
    else if (declaration->arguments.count > MAX_TEMPLATE_PARAMETERS)
      report_error(diagnostics, declaration->at, "a template has at most %d parameters",
                   MAX_TEMPLATE_PARAMETERS);
    else
      names_put(arena, &patterns, declaration->name, declaration);
  }
  Copier copier = {.arena = arena, .diagnostics = diagnostics, .budget = MAX_SOURCE_TOKENS};
  for (int i = 0; i < kept.count && copier.budget >= 0; i++)
    if (kept.items[i]->kind == DECL_INSTANCE) instantiate(&copier, kept.items[i], &patterns);
  tree->declarations = kept;
}

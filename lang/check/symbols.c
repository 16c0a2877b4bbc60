// Tables of names. Values, functions and layouts each have their own, as in ExaSlang, and a name may have
// another declaration on every level. Locals stand in one table too, each hiding the last of its name.
#include "lang/check/checker.h"

#include <limits.h>
#include <string.h>

static Symbol *symbol_in(Checker *c, Names *table, const char *name) {
  Symbol *symbol = names_find(table, name);
  if (symbol) return symbol;
  symbol = NEW(c->arena, Symbol);
  symbol->name = name;
  names_put(c->arena, table, name, symbol);
  return symbol;
}

static bool declares_same_field(const Decl *earlier, const Decl *later) {
  if (earlier->kind != DECL_FIELD || later->kind != DECL_FIELD || earlier->slots != later->slots)
    return false;
  if (later->layout) return earlier->layout && strcmp(earlier->layout->name, later->layout->name) == 0;
  return later->value && earlier->type == later->type && same_shape(earlier->shape, later->shape);
}

static const Decl *unless_taken(Checker *c, const Decl *earlier, const Decl *later, int level) {
  if (!earlier) return later;
  // ExaStencils lets a field be declared again, and runs the later initialiser last.
  if (layer_at(later->at) != 0 && declares_same_field(earlier, later)) {
    bool changes_nothing = later->layout && earlier->boundary.kind == later->boundary.kind &&
                           !earlier->boundary.value && !later->boundary.value;
    if (!changes_nothing)
      report_warning(c->diagnostics, later->at, "'%s' is declared again; this %s holds", later->name,
                     later->layout ? "declaration" : "initial value");
    return later;
  }
  const char *where = level == NO_LEVEL ? "" : arena_printf(c->arena, " on level %d", level);
  fail(c, later->at, "'%s' is already declared%s, at %s:%d", later->name,
       later->levels || earlier->levels ? where : "", earlier->at.file ? earlier->at.file->name : "",
       earlier->at.line);
  return earlier;
}

void declare(Checker *c, const Decl *decl) {
  Names *table = decl->kind == DECL_FUNCTION ? &c->functions
                 : decl->kind == DECL_LAYOUT ? &c->layouts
                                             : &c->values;
  Symbol *symbol = symbol_in(c, table, decl->name);
  unsigned levels = level_set(c, decl->levels);
  if (decl->kind == DECL_BOUNDARY || decl->kind == DECL_OVERRIDE_BOUNDARY) {
    warn_of_repeated_condition(c, symbol, decl);
    PUSH(c->arena, symbol->boundaries, decl);
    return;
  }
  symbol->is_declared = true;
  if (!decl->levels) symbol->plain = unless_taken(c, symbol->plain, decl, NO_LEVEL);
  if (!decl->levels && (decl->kind == DECL_FUNCTION || decl->kind == DECL_VAR || decl->kind == DECL_VAL))
    return;
  symbol->levels |= levels;
  for (int level = c->domain->coarsest; level <= c->domain->finest; level++)
    if (levels >> level & 1) symbol->on_level[level] = unless_taken(c, symbol->on_level[level], decl, level);
}

Instance *instance_of(Checker *c, Symbol *symbol, int level) {
  if (!symbol->instances[level + 1]) symbol->instances[level + 1] = NEW(c->arena, Instance);
  return symbol->instances[level + 1];
}

Scope global_scope(int level, int point) {
  return (Scope){
      .level = level, .point = point, .borrowed = NO_LEVEL, .first_local = INT_MAX, .last_local = INT_MAX};
}

static void consider_all(Suggestion *suggestion, const Names *table) {
  for (int i = 0; i < table->capacity; i++)
    if (table->slots[i].value && strcmp(table->slots[i].name, suggestion->wanted) != 0)
      suggestion_consider(suggestion, table->slots[i].name);
}

const char *suggest(Checker *c, const char *name, bool is_call) {
  Suggestion suggestion = {.wanted = name};
  consider_all(&suggestion, is_call ? &c->functions : &c->locals);
  consider_all(&suggestion, is_call ? &c->builtins : &c->values);
  if (!is_call) suggest_predefined(&suggestion);
  c->work += c->functions.count + c->values.count + c->locals.count;
  return arena_strdup(c->arena, suggestion_text(&suggestion));
}

Variable *new_variable(Checker *c, const char *name, Type type) {
  Variable *variable = &NEW(c->arena, VariableState)->variable;
  *variable = (Variable){.name = name, .type = type, .id = c->program->variables.count};
  PUSH(c->arena, c->program->variables, variable);
  return variable;
}

Local *declare_local(Checker *c, const char *name, int level, Location at) {
  Local *local = NEW(c->arena, Local);
  *local = (Local){name, level, c->local_stack.count, c->scope.first_local,
                   .shadowed = names_find(&c->locals, name)};
  if (local->shadowed && local->shadowed->serial >= c->place.first_local && local->shadowed->level == level)
    fail(c, at, "'%s' is already declared in this block", name);
  names_put(c->arena, &c->locals, name, local);
  PUSH(c->arena, c->local_stack, local);
  return local;
}

Local *find_local(Checker *c, const char *name, int level) {
  for (Local *local = names_find(&c->locals, name); local; local = local->shadowed) {
    if (local->serial < c->scope.first_local) return NULL;
    if (local->serial <= c->scope.last_local && (local->level == NO_LEVEL || local->level == level))
      return local;
  }
  return NULL;
}

void drop_locals(Checker *c, int count) {
  while (c->local_stack.count > count) {
    const Local *local = c->local_stack.items[--c->local_stack.count];
    names_put(c->arena, &c->locals, local->name, local->shadowed);
  }
}

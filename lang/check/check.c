// The order of checking: names, the domain, globals, fields, then functions.
// What no entry point can reach is checked last, for its errors alone, and then dropped from the program.
#include "lang/check/checker.h"

#include <math.h>
#include <string.h>

typedef void Visitor(Checker *c, Symbol *symbol, const Decl *decl, int level);

// Visits each declaration on each of its levels, or once with NO_LEVEL if it has no levels.
static void visit_declarations(Checker *c, const SyntaxTree *tree, const Names *table, Visitor *visit) {
  for (int i = 0; i < tree->declarations.count && !c->gave_up; i++) {
    const Decl *decl = tree->declarations.items[i];
    Symbol *symbol = names_find(table, decl->name);
    if (!symbol) continue;
    bool is_on_levels = false;
    for (int level = c->domain->coarsest; level <= c->domain->finest; level++) {
      if (symbol->on_level[level] != decl) continue;
      c->scope = global_scope(NO_LEVEL, NO_LEVEL);
      visit(c, symbol, decl, level);
      is_on_levels = true;
    }
    c->scope = global_scope(NO_LEVEL, NO_LEVEL);
    bool has_no_level = decl->kind == DECL_FUNCTION || decl->kind == DECL_VAR || decl->kind == DECL_VAL;
    if (!is_on_levels && has_no_level && symbol->plain == decl) visit(c, symbol, decl, NO_LEVEL);
  }
}

static bool read_corner(Checker *c, const Decl *decl, const ExprList *corner, double out[AXES]) {
  int dimensions = c->domain->dimensions;
  if (corner->count < dimensions || (corner->count > dimensions && layer_at(decl->at) == 0)) {
    fail(c, decl->at, "the corners of this domain have %d coordinates, but dimensionality is %d%s",
         corner->count, dimensions,
         knowledge_find(c->knowledge, "dimensionality") ? "" : "; set it in the knowledge");
    return false;
  }
  for (int axis = 0; axis < dimensions; axis++) {
    Term *term = usable(c, evaluate_number(c, corner->items[axis]));
    if (has(term, IS_ERROR)) return false;
    if (!is_constant(term) || term->type == TYPE_COMPLEX || !isfinite(term->real)) {
      fail(c, corner->items[axis]->at, "a corner of the domain must be a finite real constant");
      return false;
    }
    out[axis] = term->real;
  }
  return true;
}

static void define_domain(Checker *c, const SyntaxTree *tree) {
  const Decl *first = NULL;
  Domain *domain = &c->program->domain;
  for (int i = 0; i < tree->declarations.count; i++) {
    const Decl *decl = tree->declarations.items[i];
    if (decl->kind != DECL_DOMAIN) continue;
    Domain box = *domain;
    // With the wrong number of axes every offset would be an error too.
    c->gave_up |=
        !read_corner(c, decl, &decl->lower, box.lower) || !read_corner(c, decl, &decl->upper, box.upper);
    for (int axis = 0; axis < domain->dimensions; axis++) {
      if (!(box.lower[axis] < box.upper[axis]))
        fail(c, decl->at, "the domain is empty: it goes from %g to %g in %c", box.lower[axis],
             box.upper[axis], "xyz"[axis]);
      if (first && (box.lower[axis] != domain->lower[axis] || box.upper[axis] != domain->upper[axis]))
        fail(c, decl->at, "a second domain, '%s' beside '%s', is not supported", decl->name, first->name);
    }
    if (!first) *domain = box;
    if (!first) first = decl;
    names_put(c->arena, &c->domains, decl->name, (void *)decl);
  }
}

static void check_references(Checker *c, const Decl *decl) {
  if (decl->domain && strcmp(decl->domain->name, "global") != 0 &&
      !names_find(&c->domains, decl->domain->name))
    fail(c, decl->domain->at, "unknown domain '%s'", decl->domain->name);
  if (decl->kind != DECL_BOUNDARY && decl->kind != DECL_OVERRIDE_BOUNDARY) return;
  const Symbol *symbol = names_find(&c->values, decl->name);
  const Decl *field = symbol->levels ? symbol->on_level[nearest_level(symbol->levels, 0)] : symbol->plain;
  if (field ? field->kind != DECL_FIELD && field->kind != DECL_FIELD_FROM : !symbol->is_declared)
    fail(c, decl->at, "there is no field '%s' for this boundary condition%s", decl->name,
         suggest(c, decl->name, false));
}

static void define_global(Checker *c, Symbol *symbol, const Decl *decl, int level) {
  if (decl->kind == DECL_VAR || decl->kind == DECL_VAL) evaluate_global(c, symbol, level, decl->at);
}

static void add_field(Checker *c, Symbol *symbol, const Decl *decl, int level) {
  if (decl->kind != DECL_FIELD && decl->kind != DECL_FIELD_FROM) return;
  Field *field = &field_on_level(c, symbol, level)->field;
  field->id = c->program->fields.count;
  PUSH(c->arena, c->program->fields, field);
}

static void define_fields(Checker *c) {
  Function *init_fields = c->program->init_fields;
  c->place = (Position){.function = (FunctionState *)init_fields, .block = &init_fields->body};
  for (int i = 0; i < c->program->fields.count && !c->gave_up; i++) {
    define_boundary(c, state_of(c->program->fields.items[i]));
    define_initialiser(c, state_of(c->program->fields.items[i]));
  }
  Location at = init_fields->at;
  emit(c,
       (Statement){STATEMENT_EVALUATE, at, .value = make_service(c, at, SERVICE_FIELDS_READY, NULL, NULL)});
}

static void warn_of_unused_initialisers(Checker *c) {
  for (int i = 0; i < c->program->fields.count; i++) {
    const Field *field = c->program->fields.items[i];
    if (!field->initial || is_number(field->initial, 0) || field->is_generated) continue;
    report_warning(c->diagnostics, field->at,
                   "'%s' never gets its initial value: 'Application' does not call 'InitFields()'",
                   field->name);
    return;
  }
}

static void check_application(Checker *c) {
  Symbol *symbol = names_find(&c->functions, "Application");
  if (!symbol) return;
  int level = symbol->plain ? NO_LEVEL : c->domain->finest;
  const Decl *decl = symbol->plain ? symbol->plain : symbol->on_level[level];
  if (!decl) return;
  if (decl->parameters.count > 0) fail(c, decl->at, "'Application' cannot have parameters");
  c->program->application = &function_on_level(c, symbol, decl, level, NO_LEVEL)->function;
  check_pending_functions(c);
  if (c->calls_init_fields || c->diagnostics->errors > 0) return;
  mark_end_of_setup(c);
  warn_of_unused_initialisers(c);
}

// A formula that reads the current point means nothing apart from its callers.
static bool needs_point(Checker *c, const Decl *decl, int level) {
  if (!formula_of(decl)) return false;
  Term **arguments = NEW_ARRAY(c->arena, Term *, decl->parameters.count + 1);
  for (int i = 0; i < decl->parameters.count; i++) {
    Variable *variable = &NEW(c->arena, VariableState)->variable;
    *variable = (Variable){.name = decl->parameters.items[i].name, .type = decl->parameters.items[i].type};
    if (variable->type == TYPE_STRING || variable->type == TYPE_NONE) return false;
    arguments[i] = convert_to_shape(c, decl->at, make_variable(c, decl->at, variable), variable->type,
                                    decl->parameters.items[i].shape, "");
  }
  Scope scope = global_scope(level, level == NO_LEVEL ? c->domain->finest : level);
  return has(expand_formula(c, decl, scope, arguments), VARIES);
}

static void add_function(Checker *c, Symbol *symbol, const Decl *decl, int level) {
  if (!instance_of(c, symbol, level)->function && !needs_point(c, decl, level))
    function_on_level(c, symbol, decl, level, NO_LEVEL);
}

static void add_entry_point(Checker *c, Symbol *symbol, const Decl *decl, int level) {
  if (level == NO_LEVEL || level == c->domain->finest) add_function(c, symbol, decl, level);
}

static void add_unreached_function(Checker *c, Symbol *symbol, const Decl *decl, int level) {
  if (!decl->is_generated) add_function(c, symbol, decl, level);
}

static void probe_unused_value(Checker *c, Symbol *symbol, const Decl *decl, int level) {
  if (symbol->is_used || decl->is_generated || level == NO_LEVEL) return;
  c->scope.point = level;
  evaluate_global(c, symbol, level, decl->at);
}

static void check_unreached(Checker *c, const SyntaxTree *tree) {
  Program reached = *c->program;
  visit_declarations(c, tree, &c->functions, add_unreached_function);
  check_pending_functions(c);
  c->is_probing = true;
  visit_declarations(c, tree, &c->values, probe_unused_value);
  *c->program = reached;
}

// Makes a checker that knows the program's names.
static Checker *start_checking(Arena *arena, const SyntaxTree *tree, const Knowledge *knowledge,
                               Diagnostics *diagnostics) {
  Program *program = NEW(arena, Program);
  program->domain = knowledge->domain;
  Node *error = NEW(arena, Node);
  *error = (Node){
      .term = {.kind = TERM_STRING, .type = TYPE_REAL, .text = ""}, .traits = IS_ERROR, .home = NO_LEVEL};
  Checker *c = NEW(arena, Checker);
  *c = (Checker){arena,
                 diagnostics,
                 knowledge,
                 program,
                 &program->domain,
                 .error = &error->term,
                 .scope = global_scope(NO_LEVEL, NO_LEVEL)};

  c->place.function = new_function(c, "initGlobals", (Location){0}, NO_LEVEL, TYPE_NONE);
  program->init_globals = &c->place.function->function;
  c->place.block = &program->init_globals->body;
  program->init_fields = &new_function(c, "initFields", (Location){0}, NO_LEVEL, TYPE_NONE)->function;

  declare_builtins(c);
  for (int i = 0; i < tree->declarations.count && !c->gave_up; i++)
    if (tree->declarations.items[i]->kind != DECL_DOMAIN) declare(c, tree->declarations.items[i]);
  return c;
}

const Term *try_global(Arena *arena, const SyntaxTree *tree, const Knowledge *knowledge, const Decl *global) {
  Diagnostics ignored = {0};
  Checker *c = start_checking(arena, tree, knowledge, &ignored);
  define_domain(c, tree);

  unsigned levels = declared_levels(global->levels, c->domain);
  int level = levels ? nearest_level(levels, c->domain->finest) : c->domain->finest;
  c->scope = global_scope(level, level);
  c->scope.may_borrow = true;
  const Term *term = evaluate_term(c, global->value);
  text_free(&ignored.messages);
  return has(term, IS_ERROR) ? NULL : term;
}

EquationTraits examine_equations(Arena *arena, const SyntaxTree *tree, const Knowledge *knowledge,
                                 const SolverRequest *request) {
  Diagnostics ignored = {0};
  Checker *c = start_checking(arena, tree, knowledge, &ignored);
  define_domain(c, tree);
  EquationTraits traits = examine_in(c, request);
  text_free(&ignored.messages);
  return traits;
}

void find_domain_box(Arena *arena, const SyntaxTree *tree, Knowledge *knowledge) {
  Diagnostics ignored = {0};
  Checker *c = start_checking(arena, tree, knowledge, &ignored);
  define_domain(c, tree);
  text_free(&ignored.messages);

  for (int axis = 0; axis < c->domain->dimensions && axis < AXES; axis++) {
    if (!(c->domain->lower[axis] < c->domain->upper[axis])) continue;
    knowledge->domain.lower[axis] = c->domain->lower[axis];
    knowledge->domain.upper[axis] = c->domain->upper[axis];
  }
}

Program *check_program(Arena *arena, const SyntaxTree *tree, const Knowledge *knowledge,
                       Diagnostics *diagnostics) {
  int errors_before = diagnostics->errors;
  Checker *c = start_checking(arena, tree, knowledge, diagnostics);
  define_domain(c, tree);
  for (int i = 0; i < tree->declarations.count && !c->gave_up; i++)
    check_references(c, tree->declarations.items[i]);
  visit_declarations(c, tree, &c->values, add_field);
  visit_declarations(c, tree, &c->values, define_global);
  for (int axis = 0; axis < AXES; axis++) define_spacing(c, axis);
  define_fields(c);
  check_application(c);
  c->is_past_application = true;
  visit_declarations(c, tree, &c->functions, add_entry_point);
  check_pending_functions(c);
  find_endless_recursion(c);
  check_unreached(c, tree);
  find_changed_parameters(c);
  return diagnostics->errors > errors_before ? NULL : c->program;
}

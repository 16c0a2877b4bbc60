// Finds what a piece of a checked program reads, writes and calls. Shared terms and called functions are
// visited once, so the work is linear in the size of the program.
#include "compiler/library/design.h"

typedef struct {
  Design *design;
  Effects effects;
  Names seen;
  int depth;          // of calls
  bool writes_finest; // the statement under way does
  bool in_boundary;
} Search;

static void visit_block(Search *search, const Block *block);

static void visit_function(Search *search, const Function *function) {
  if (search->effects.calls[function->id]) return;
  search->effects.calls[function->id] = true;
  search->depth++;
  visit_block(search, &function->body);
  search->depth--;
}

static void visit_term(Search *search, Term *term) {
  if (!term) return;
  Effects *effects = &search->effects;
  if (term->operands.count) {
    const char *key = address_key(search->design, term);
    if (names_find(&search->seen, key)) return;
    names_put(search->design->arena, &search->seen, key, term);
  }
  if (term->kind == TERM_VARIABLE) effects->reads[datum_of(search->design, term->variable)] = true;
  if (term->kind == TERM_SERVICE) effects->services |= UINT64_C(1) << term->service;
  const FieldGroup *group = program_group_of(search->design->program, term);
  for (int i = 0; group && i < group->fields.count; i++)
    effects->reads[group->fields.items[i]->id] = effects->writes[group->fields.items[i]->id] = true;
  if (term->kind == TERM_FIELD) {
    const Field *field = term->access.field;
    effects->reads[field->id] = true;
    if (search->writes_finest && field->level < search->design->program->domain.finest)
      effects->prolongates = true;
  }
  for (int i = 0; i < term->operands.count; i++) visit_term(search, term->operands.items[i]);
  if (term->kind == TERM_CALL) visit_function(search, term->function);
}

static void visit_boundary(Search *search, const Field *field) {
  if (search->effects.applies[field->id]) return;
  search->effects.applies[field->id] = true;
  bool was_in_boundary = search->in_boundary;
  search->in_boundary = true;
  search->depth++;
  for (int side = 0; side < SIDES; side++) visit_term(search, field->dirichlet[side]);
  visit_block(search, &field->boundary_code);
  search->depth--;
  search->in_boundary = was_in_boundary;
}

static void note_slot(Search *search, const FieldAccess *access, bool advances) {
  bool may_be_any = advances || access->slot_is_absolute;
  search->effects.written_slots[access->field->id] |= may_be_any ? UINT64_MAX : UINT64_C(1) << access->slot;
}

static void visit_solve(Search *search, const LocalSolve *solve) {
  visit_term(search, solve->relaxation);
  for (int i = 0; i < solve->equations.count; i++) {
    const LocalEquation *equation = &solve->equations.items[i];
    search->effects.writes[equation->unknown.field->id] = true;
    note_slot(search, &equation->unknown, false);
    visit_term(search, equation->residual);
    visit_boundary(search, equation->unknown.field);
  }
}

static void visit_statement(Search *search, const Statement *statement) {
  Effects *effects = &search->effects;
  StatementKind kind = statement->kind;
  const Field *target = statement->target.field;
  bool stores = kind == STATEMENT_STORE || kind == STATEMENT_ASSIGN_FIELD || kind == STATEMENT_ADVANCE;
  if (stores && !search->in_boundary) effects->writes[target->id] = true;
  if (stores) note_slot(search, &statement->target, kind == STATEMENT_ADVANCE);
  if (statement->variable) effects->writes[datum_of(search->design, statement->variable)] = true;
  if (kind == STATEMENT_REPEAT || kind == STATEMENT_WHILE) effects->repeats = true;
  if (kind == STATEMENT_RETURN && search->depth == 0) effects->returns = true;

  search->writes_finest = stores && target->level == search->design->program->domain.finest;
  visit_term(search, statement->value);
  search->writes_finest = false;
  visit_term(search, statement->condition);
  for (int i = 0; i < statement->arguments.count; i++) visit_term(search, statement->arguments.items[i]);
  if (kind == STATEMENT_SOLVE) visit_solve(search, statement->solve);
  if (kind == STATEMENT_ASSIGN_FIELD || kind == STATEMENT_APPLY_BC) visit_boundary(search, target);
  visit_block(search, &statement->body);
  visit_block(search, &statement->otherwise);
}

static void visit_block(Search *search, const Block *block) {
  for (int i = 0; i < block->count; i++) visit_statement(search, block->items[i]);
}

Effects effects_of_block(Design *design, const Block *block) {
  int data = design->description.datum_count;
  Search search = {
      .design = design,
      .effects = {.reads = NEW_ARRAY(design->arena, bool, data),
                  .writes = NEW_ARRAY(design->arena, bool, data),
                  .applies = NEW_ARRAY(design->arena, bool, data),
                  .written_slots = NEW_ARRAY(design->arena, uint64_t, design->description.first_variable),
                  .calls = NEW_ARRAY(design->arena, bool, design->program->functions.count)}};
  visit_block(&search, block);
  return search.effects;
}

Effects effects_of(Design *design, Statement *statement) {
  return effects_of_block(design, &(Block){.items = &statement, .count = 1});
}

const int *list_data(Design *design, const bool *set) {
  LIST(int) list = {0};
  for (int datum = 0; datum < design->description.datum_count; datum++)
    if (set[datum]) PUSH(design->arena, list, datum);
  PUSH(design->arena, list, NO_DATUM);
  return list.items;
}

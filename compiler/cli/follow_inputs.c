// Inputs arrive in the middle of a program: after the initialisers, or else before it starts to solve. All
// before that point is taken as the set-up of a library, whose steps then follow the data (library/follow.c).
// What comes after the point is where the two ways can part, and a warning says so.
#include "compiler/cli/follow_inputs.h"

#include "compiler/library/design.h"

#include <string.h>

// The statement of `body` at which inputs are put in, or its count.
static int find_arrival(const Block *body) {
  for (int i = 0; i < body->count; i++) {
    const Term *value = body->items[i]->value;
    if (value && value->kind == TERM_SERVICE && value->service == SERVICE_FIELDS_READY) return i;
  }
  return body->count;
}

static bool is_any_function(Design *design, Function *function, void *context) {
  (void)design, (void)function, (void)context;
  return true;
}

static Block opened(Design *design, const Block *block) {
  Block statements = {0};
  open_calls(design, block, is_any_function, NULL, &statements);
  return statements;
}

// The statements of `block` from which on the inputs are in place.
static Block after_arrival(Design *design, const Block *block) {
  Block all = opened(design, block), after = {0};
  bool has_arrived = false;
  for (int i = 0; i < all.count; i++) {
    if (has_arrived) PUSH(design->arena, after, all.items[i]);
    Effects effects = effects_of(design, all.items[i]);
    has_arrived |= uses_service(&effects, SERVICE_FIELDS_READY);
  }
  return after;
}

// ---- Warnings

static bool is_guess(const Program *program, const Field *field) {
  for (int i = 0; i < program->solver.unknowns.count; i++)
    if (strcmp(program->solver.unknowns.items[i].unknown, field->name) == 0) return true;
  return false;
}

// Returns whether the block uses the field at all.
static bool warn_if_overwritten(Design *design, const Block *block, const Field *field) {
  for (int i = 0; i < block->count; i++) {
    Statement *statement = block->items[i];
    Effects effects = effects_of(design, statement);
    if (!effects.reads[field->id] && !effects.writes[field->id]) continue;
    if (statement->kind == STATEMENT_REPEAT) {
      Block body = opened(design, &statement->body);
      return warn_if_overwritten(design, &body, field);
    }

    bool assigns = statement->kind == STATEMENT_ASSIGN_FIELD && statement->target.field == field &&
                   statement->target.slot == 0 && !statement->condition;
    if (assigns &&
        !effects_of(design, &(Statement){STATEMENT_EVALUATE, .value = statement->value}).reads[field->id])
      report_warning(design->diagnostics, statement->at,
                     "this overwrites the interior of '%s' before anything has read what --input gave; "
                     "make it the field's initial value, which an input replaces",
                     field->name);
    return true;
  }
  return false;
}

// A library gets its data after the whole set-up. It runs no statement again that writes the data itself, or
// what the solver writes.
static void warn_if_library_differs(Design *library, const Field *given) {
  const Program *program = library->program;
  Block all = opened(library, &library->setup);
  int first_after = all.count - after_arrival(library, &library->setup).count;
  Effects solver = effects_of_block(library, &library->solve);
  bool *is_changed = NEW_ARRAY(library->arena, bool, library->description.datum_count);
  is_changed[given->id] = true;

  for (int i = 0; i < all.count; i++) {
    const Statement *statement = all.items[i];
    Effects effects = effects_of(library, all.items[i]);
    bool follows = false;
    for (int datum = 0; datum < library->description.datum_count; datum++)
      follows |= effects.reads[datum] && is_changed[datum];
    for (int datum = 0; datum < library->description.datum_count; datum++)
      is_changed[datum] |= follows && effects.writes[datum];

    for (int id = 0; id < program->fields.count; id++) {
      const Field *field = program->fields.items[id];
      if (!effects.writes[id] || field->level != program->domain.finest) continue;
      bool is_lost =
          follows && solver.writes[id] && (!is_guess(program, field) || statement->target.slot != 0);
      if (field == given ? i >= first_after : is_lost)
        report_warning(library->diagnostics, statement->at,
                       "this sets '%s' after --input has given '%s'; a library would not run it again after "
                       "set_field, so there the same data can give another answer",
                       field->name, given->name);
    }
  }
}

static void warn_of_lost_data(const Design *design, const FieldFileList *inputs, const Block *afterwards) {
  Diagnostics no_solver = {0};
  Design library = *design;
  library.diagnostics = &no_solver;
  bool is_library = split_application(&library, NULL);
  library.diagnostics = design->diagnostics;
  text_free(&no_solver.messages);

  for (int i = 0; i < inputs->count; i++) {
    warn_if_overwritten(&library, afterwards, inputs->items[i].field);
    if (is_library) warn_if_library_differs(&library, inputs->items[i].field);
  }
}

// What there is to say if a file's boundary turns out not to be the declared one, or NULL.
static const char *boundary_caveat(Design *design, const Field *field, const Block *afterwards) {
  if (restores_dirichlet_side(field))
    return "but they are not kept, because a function sets the whole boundary; name it for its own sides "
           "only";

  Effects values = effects_of_dirichlet_values(design, field), later = effects_of_block(design, afterwards);
  for (int datum = 0; datum < design->description.datum_count; datum++)
    if (values.reads[datum] && later.writes[datum])
      return "so they stay as given while the declared ones change; to keep the condition, give the interior "
             "only";
  return NULL;
}

// ---- The additions to the program

static const int *observe_coarser(Design *design, const Field *field) {
  bool *is_coarser = NEW_ARRAY(design->arena, bool, design->description.datum_count);
  for (int level = design->program->domain.coarsest; level < field->level; level++) {
    const Field *coarser = program_find_field(design->program, field->name, level);
    if (!coarser) continue;
    is_coarser[coarser->id] = true;
    PUSH(design->arena, design->compile->observed, coarser);
  }
  return list_data(design, is_coarser);
}

// Finer levels go first, as they do when the files are loaded.
static DatumState *give_inputs(Design *design, const FieldFileList *inputs) {
  const Domain *domain = &design->program->domain;
  DatumState *data = NEW_ARRAY(design->arena, DatumState, design->description.datum_count);
  for (int level = domain->finest; level >= domain->coarsest; level--)
    for (int i = 0; i < inputs->count; i++) {
      const FieldFile *file = &inputs->items[i];
      if (file->field->level != level) continue;
      steps_note_given(&file->host, file->input.with_boundary ? DATA_ALL_NODES : DATA_INTERIOR, data);
      // A step of a coarser level gives way to the finest, which is not what this file has taken over.
      for (const int *coarser = file->host.coarser; *coarser != NO_DATUM && level < domain->finest; coarser++)
        data[*coarser].is_owned = true;
    }
  return data;
}

static void append(Arena *arena, Block *block, Statement *const *statements, int count) {
  for (int i = 0; i < count; i++) PUSH(arena, *block, statements[i]);
}

void follow_inputs(Session *session, Program *program, FieldFileList *inputs) {
  Arena *arena = &session->arena;
  Design design = {arena, program, &session->diagnostics, &session->compile,
                   .description = {.first_variable = program->fields.count,
                                   .datum_count = program->fields.count + program->variables.count}};
  Function *application = program->application;
  Block afterwards = application ? after_arrival(&design, &application->body) : (Block){0};
  warn_of_lost_data(&design, inputs, &afterwards);

  HostField *fields = NEW_ARRAY(arena, HostField, inputs->count);
  Block before = {0};
  for (int i = 0; i < inputs->count; i++) {
    FieldFile *file = &inputs->items[i];
    Block preparation = {0};
    fields[i] = file->host =
        describe_given(&design, file->field, observe_coarser(&design, file->field), &preparation);
    if (!file->input.with_boundary) continue;
    append(arena, &before, preparation.items, preparation.count);
    file->boundary_caveat = boundary_caveat(&design, file->field, &afterwards);
  }
  design.description.fields = fields;
  design.description.field_count = inputs->count;

  bool arrives_in_application = application && find_arrival(&application->body) < application->body.count;
  Block *body = arrives_in_application ? &application->body : &program->init_fields->body;
  int arrival = find_arrival(body);
  append(arena, &design.setup, body->items, arrival);
  Block steps = steps_following(&design, give_inputs(&design, inputs));

  Block extended = {0};
  append(arena, &extended, body->items, arrival);
  append(arena, &extended, before.items, before.count);
  append(arena, &extended, body->items + arrival, 1);
  append(arena, &extended, steps.items, steps.count);
  append(arena, &extended, body->items + arrival + 1, body->count - arrival - 1);
  *body = extended;
}

// Makes what the set-up derives follow the data it was derived from. The set-up is cut into steps that
// each compute one field or variable, and those that a host's change could ever reach become entries.
// What the solver writes is never derived again; only its boundary condition is applied afresh.
#include "compiler/library/design.h"

#include "runtime/library/steps.h"

typedef struct {
  Design *design;
  Effects solver;
  LIST(SetupStep) steps;
  LIST(Block) bodies;
} Steps;

static bool is_apart_from_solver(Design *design, Function *function, void *context) {
  (void)design;
  const Steps *steps = context;
  return !steps->solver.calls[function->id];
}

static Field *field_of(const Design *design, int datum) {
  return datum < design->program->fields.count ? design->program->fields.items[datum] : NULL;
}

// A host that sets a field takes over its coarser levels too, unless the program itself restricts it.
static int owner_of(const Design *design, int target, const Effects *effects) {
  const Field *field = field_of(design, target);
  if (!field) return target;
  const Program *program = design->program;
  const Field *finer = program_find_field(program, field->name, field->level + 1);
  const Field *finest = program_find_field(program, field->name, program->domain.finest);
  return !finest || (finer && effects->reads[finer->id]) ? target : finest->id;
}

static void add_step(Steps *steps, Statement *statement, int target) {
  Design *design = steps->design;
  Block body = {0};
  PUSH(design->arena, body, statement);
  Effects effects = effects_of_block(design, &body);
  // A boundary condition that reads its own field need not follow that field.
  if (target == NO_DATUM) effects.reads[statement->target.field->id] = false;
  int owner = target == NO_DATUM ? NO_DATUM : owner_of(design, target, &effects);
  PUSH(design->arena, steps->steps,
       (SetupStep){.target = target, .owner = owner, .reads = list_data(design, effects.reads)});
  PUSH(design->arena, steps->bodies, body);
}

// A field without an initialiser starts from zero, and so must a second building of it.
static Statement *clearing_loop(Design *design, Field *field) {
  const Domain *domain = &design->program->domain;
  Statement *loop = NEW(design->arena, Statement);
  *loop = (Statement){.kind = STATEMENT_LOOP, .at = field->at, .level = field->level};
  for (int axis = 0; axis < domain->dimensions; axis++) {
    loop->box.first[axis] = domain->periodic[axis];
    loop->box.last[axis] = domain_cells(domain, field->level, axis);
  }
  PUSH(design->arena, loop->body, synthesize_on_field(design, STATEMENT_STORE, field));
  return loop;
}

static bool is_derived(const Steps *steps, const Effects *effects, int datum) {
  const Design *design = steps->design;
  int variable = datum - design->description.first_variable;
  if (variable >= 0 && !design->program->variables.items[variable]->is_global) return false;
  return effects->writes[datum] && !steps->solver.writes[datum];
}

static void add_steps_of(Steps *steps, Statement *statement) {
  Design *design = steps->design;
  Effects effects = effects_of(design, statement);
  for (int datum = 0; datum < design->description.datum_count; datum++) {
    bool is_applied = effects.applies[datum] && !steps->solver.writes[datum];
    if (!is_applied && !is_derived(steps, &effects, datum)) continue;
    Rewrite rewrite = {.design = design, .only_target = datum};
    Block kept = rewrite_block(&rewrite, &(Block){.items = &statement, .count = 1});
    if (kept.count) add_step(steps, kept.items[0], datum);
  }
}

static void collect_steps(Steps *steps) {
  Design *design = steps->design;
  const Program *program = design->program;
  Block statements = {0};
  open_calls(design, &program->init_globals->body, is_apart_from_solver, steps, &statements);
  open_calls(design, &design->setup, is_apart_from_solver, steps, &statements);
  // The locals of the set-up now outlive the entry that sets them.
  for (int i = 0; i < statements.count; i++)
    if (statements.items[i]->variable) statements.items[i]->variable->is_global = true;

  Effects setup = effects_of_block(design, &statements);
  for (int id = 0; id < program->fields.count; id++)
    if (is_derived(steps, &setup, id) && !program->fields.items[id]->initial)
      add_step(steps, clearing_loop(design, program->fields.items[id]), id);
  for (int i = 0; i < statements.count; i++) add_steps_of(steps, statements.items[i]);
  for (int id = 0; id < program->fields.count; id++)
    if (setup.applies[id] && steps->solver.writes[id])
      add_step(steps, synthesize_on_field(design, STATEMENT_APPLY_BC, program->fields.items[id]), NO_DATUM);
}

// Marks all that a host can set as changed.
static DatumState *change_everything(Design *design) {
  const LibraryDescription *description = &design->description;
  DatumState *data = NEW_ARRAY(design->arena, DatumState, description->datum_count);
  for (int i = 0; i < description->variable_count; i++)
    data[description->variables[i].datum].is_changed = !description->variables[i].is_constant;
  for (int i = 0; i < description->field_count; i++) {
    data[description->fields[i].datum].is_changed = true;
    for (const int *coarser = description->fields[i].coarser; *coarser != NO_DATUM; coarser++)
      data[*coarser].is_changed = true;
  }
  return data;
}

void design_steps(Design *design) {
  Steps steps = {.design = design, .solver = effects_of_block(design, &design->solve)};
  collect_steps(&steps);
  LibraryDescription *description = &design->description;
  bool *is_reached = NEW_ARRAY(design->arena, bool, steps.steps.count);
  steps_select(steps.steps.items, steps.steps.count, change_everything(design), description->datum_count,
               is_reached);
  SetupStep *kept = NEW_ARRAY(design->arena, SetupStep, steps.steps.count);
  for (int i = 0; i < steps.steps.count; i++) {
    if (!is_reached[i]) continue;
    SetupStep *step = &kept[description->step_count++];
    *step = steps.steps.items[i];
    Function model = {.name = "host_step", .level = NO_LEVEL, .is_initialiser = true};
    model.body = steps.bodies.items[i];
    step->entry = add_entry(design, add_function(design, &model));
  }
  description->steps = kept;
}

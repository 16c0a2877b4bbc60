// Makes what the set-up derives follow the data it was derived from. The set-up is cut into steps that
// each compute one field or variable, and those that a host's change could ever reach become entries.
// What the solver writes is never derived again; only its boundary condition is applied afresh.
// Further steps supply the boundary and ghost nodes that a host's data for a field lacks.
#include "compiler/library/design.h"

typedef struct {
  Design *design;
  Effects solver;
  LIST(SetupStep) steps;
  LIST(Block) bodies;
  bool *may_be_given; // by datum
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

static void add_completion(Steps *steps, int datum, HostData data) {
  Design *design = steps->design;
  Block body = complete_given(design, field_of(design, datum), data);
  if (!body.count) return;

  Effects effects = effects_of_block(design, &body);
  effects.reads[datum] = true;
  PUSH(design->arena, steps->steps,
       (SetupStep){
           .target = datum, .owner = NO_DATUM, .reads = list_data(design, effects.reads), .completes = data});
  PUSH(design->arena, steps->bodies, body);
}

static void add_completions(Steps *steps, int datum) {
  if (!steps->may_be_given[datum]) return;
  add_completion(steps, datum, DATA_INTERIOR);
  add_completion(steps, datum, DATA_ALL_NODES);
}

// Whether the boundary condition reads other data, which steps of the set-up may build.
static bool boundary_reads_others(Design *design, Field *field) {
  Effects effects = effects_of(design, synthesize_on_field(design, STATEMENT_APPLY_BC, field));
  effects.reads[field->id] = false;
  return *list_data(design, effects.reads) != NO_DATUM;
}

// A field without an initialiser starts from zero, and so must a second building of it.
static Statement *clearing_loop(Design *design, Field *field) {
  const Domain *domain = &design->program->domain;
  Statement *loop = NEW(design->arena, Statement);
  *loop = (Statement){
      .kind = STATEMENT_LOOP, .at = field->at, .level = field->level, .centring = field->centring};
  for (int axis = 0; axis < domain->dimensions; axis++) {
    loop->region.first[axis] = from_lower(domain->periodic[axis]);
    loop->region.last[axis] = from_upper(is_centred(field->centring, axis) && !domain->periodic[axis]);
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
    if (effects.applies[datum] && boundary_reads_others(design, field_of(design, datum)))
      add_completions(steps, datum);
    bool is_applied = effects.applies[datum] && !steps->solver.writes[datum];
    if (!is_applied && !is_derived(steps, &effects, datum)) continue;
    FunctionRewrite rewrite = {.design = design, .only_target = datum};
    Block kept = rewrite_block(&rewrite, &(Block){.items = &statement, .count = 1});
    if (kept.count) add_step(steps, kept.items[0], datum);
  }
}

static bool *find_givable(Design *design) {
  const LibraryDescription *description = &design->description;
  bool *may_be_given = NEW_ARRAY(design->arena, bool, description->datum_count);
  for (int i = 0; i < description->field_count; i++) {
    may_be_given[description->fields[i].datum] = true;
    for (const int *coarser = description->fields[i].coarser; *coarser != NO_DATUM; coarser++)
      may_be_given[*coarser] = true;
  }
  return may_be_given;
}

static void collect_steps(Steps *steps) {
  Design *design = steps->design;
  const Program *program = design->program;
  steps->may_be_given = find_givable(design);
  Block statements = {0};
  open_calls(design, &program->init_globals->body, is_apart_from_solver, steps, &statements);
  int globals = statements.count;
  open_calls(design, &design->setup, is_apart_from_solver, steps, &statements);
  // The locals of the set-up now outlive the entry that sets them.
  for (int i = 0; i < statements.count; i++)
    if (statements.items[i]->variable) statements.items[i]->variable->is_global = true;

  Effects setup = effects_of_block(design, &statements);
  for (int id = 0; id < program->fields.count; id++)
    if (is_derived(steps, &setup, id) && !program->fields.items[id]->initial)
      add_step(steps, clearing_loop(design, program->fields.items[id]), id);
  for (int i = 0; i < globals; i++) add_steps_of(steps, statements.items[i]);
  for (int id = 0; id < program->fields.count; id++) add_completions(steps, id);
  for (int i = globals; i < statements.count; i++) add_steps_of(steps, statements.items[i]);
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
    steps_note_given(&description->fields[i], DATA_INTERIOR | DATA_ALL_NODES, data);
    data[description->fields[i].datum].is_owned = false; // the host may as well leave it to the steps
  }
  return data;
}

// Collects the steps, and says which of them run after the changes in `data`.
static const bool *select_steps(Steps *steps, DatumState *data) {
  Design *design = steps->design;
  steps->solver = effects_of_block(design, &design->solve);
  collect_steps(steps);
  bool *is_selected = NEW_ARRAY(design->arena, bool, steps->steps.count);
  steps_select(steps->steps.items, steps->steps.count, data, design->description.datum_count, is_selected);
  return is_selected;
}

static Function *step_function(const Steps *steps, int index) {
  Function model = {
      .name = "host_step", .level = NO_LEVEL, .is_initialiser = true, .body = steps->bodies.items[index]};
  return add_function(steps->design, &model);
}

void design_steps(Design *design) {
  Steps steps = {.design = design};
  const bool *is_reached = select_steps(&steps, change_everything(design));

  LibraryDescription *description = &design->description;
  SetupStep *kept = NEW_ARRAY(design->arena, SetupStep, steps.steps.count);
  for (int i = 0; i < steps.steps.count; i++) {
    if (!is_reached[i]) continue;
    SetupStep *step = &kept[description->step_count++];
    *step = steps.steps.items[i];
    step->entry = add_entry(design, step_function(&steps, i));
  }
  description->steps = kept;
}

Block steps_following(Design *design, DatumState *data) {
  Steps steps = {.design = design};
  const bool *is_selected = select_steps(&steps, data);
  Block calls = {0};
  for (int i = 0; i < steps.steps.count; i++)
    if (is_selected[i]) PUSH(design->arena, calls, synthesize_call(design, step_function(&steps, i)));
  return calls;
}

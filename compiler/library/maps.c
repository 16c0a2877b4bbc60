// The preconditioner and the operator's action. Each is a copy of the solver's own code that works on two
// spare fields for each unknown, one with the unknown's boundary condition less its data. So the host's
// solution and right-hand side are never touched, and nothing has to be saved and restored.
#include "compiler/library/design.h"

#include "runtime/solver_parts.h"

typedef LIST(Field *) FieldList;

static Field *finest_field(const Design *design, const char *name) {
  return name ? program_find_field(design->program, name, design->program->domain.finest) : NULL;
}

static Field *add_spare_field(Design *design, const Field *model, const char *role, int slots) {
  Field *field = NEW(design->arena, Field);
  *field = (Field){.name = arena_printf(design->arena, "host_%s_%s", role, model->name),
                   .at = model->at,
                   .id = design->program->fields.count,
                   .level = model->level,
                   .type = model->type,
                   .rows = model->rows,
                   .columns = model->columns,
                   .centring = model->centring,
                   .slots = slots,
                   .is_generated = true};
  for (int axis = 0; axis < AXES; axis++) field->ghost_layers[axis] = model->ghost_layers[axis];
  PUSH(design->arena, design->program->fields, field);
  PUSH(design->arena, design->compile->observed, field);
  return field;
}

// What solver_projectRhs subtracts belongs to the host's own right-hand side, and so is left out.
static FunctionRewrite new_rewrite(Design *design) {
  FunctionRewrite rewrite = {.design = design,
                             .substitutes =
                                 NEW_ARRAY(design->arena, Field *, design->description.first_variable),
                             .only_target = NO_DATUM};
  const SolverInfo *solver = &design->program->solver;
  for (int i = 0; i < solver->unknowns.count; i++) {
    char *shift = arena_printf(design->arena, SOLVER_SHIFT_OF "%s", solver->unknowns.items[i].unknown);
    names_put(design->arena, &rewrite.zeroed, shift, shift);
  }
  return rewrite;
}

static void drop_boundary_data(Design *design, const FieldList *unknowns, const FieldList *vectors) {
  FunctionRewrite rewrite = new_rewrite(design);
  rewrite.drops_sources = true;
  for (int i = 0; i < unknowns->count; i++) rewrite.substitutes[unknowns->items[i]->id] = vectors->items[i];
  for (int i = 0; i < unknowns->count; i++) {
    const Field *unknown = unknowns->items[i];
    Field *vector = vectors->items[i];
    for (int side = 0; side < SIDES; side++)
      if (unknown->dirichlet[side]) vector->dirichlet[side] = synthesize_zero(design);
    vector->boundary_code = rewrite_block(&rewrite, &unknown->boundary_code);
  }
}

static const int *list_fields(Design *design, const FieldList *fields) {
  int *ids = NEW_ARRAY(design->arena, int, fields->count + 1);
  for (int i = 0; i < fields->count; i++) ids[i] = fields->items[i]->id;
  ids[fields->count] = NO_DATUM;
  return ids;
}

// Appends a call of the rewritten function, if the program has it.
static void add_call(FunctionRewrite *rewrite, const char *name, Block *body) {
  Design *design = rewrite->design;
  Function *function = program_find_function(design->program, name, design->program->domain.finest);
  if (!function) return;
  Statement *call = synthesize_call(design, function);
  rewrite->work_slots = effects_of(design, call).written_slots;
  PUSH(design->arena, *body, rewrite_block(rewrite, &(Block){.items = &call, .count = 1}).items[0]);
}

// An entry that does `opening` to each vector and then calls the rewritten `name`.
static HostMap add_map(FunctionRewrite *rewrite, const char *name, StatementKind opening,
                       const FieldList *vectors) {
  Design *design = rewrite->design;
  Block body = {0};
  for (int i = 0; i < vectors->count; i++)
    PUSH(design->arena, body, synthesize_on_field(design, opening, vectors->items[i]));
  add_call(rewrite, name, &body);
  return (HostMap){.entry = add_block_entry(design, arena_printf(design->arena, "host_%s", name), body)};
}

// What gen_solve measures before its first cycle, and the cycle relies on.
static int add_preparation(FunctionRewrite *rewrite) {
  Block body = {0};
  add_call(rewrite, SOLVER_MAKE_LINEAR, &body);
  add_call(rewrite, SOLVER_WEIGH_BOUNDARY, &body);
  add_call(rewrite, SOLVER_FIND_NULL_SPACE, &body);
  add_call(rewrite, SOLVER_SET_UP, &body);
  return add_block_entry(rewrite->design, "host_prepare", body);
}

static HostMap design_preconditioner(Design *design, const FieldList *vectors, const FieldList *images) {
  const SolverInfo *solver = &design->program->solver;
  if (solver->is_nonlinear)
    return (HostMap){NO_ENTRY, .excuse = "the cycle of a nonlinear problem is not a preconditioner"};
  FunctionRewrite rewrite = new_rewrite(design);
  for (int i = 0; i < vectors->count; i++) {
    const Field *unknown = finest_field(design, solver->unknowns.items[i].cycle_unknown);
    const Field *source = finest_field(design, solver->unknowns.items[i].cycle_right_hand_side);
    if (!unknown || !source || rewrite.substitutes[source->id])
      return (HostMap){NO_ENTRY, .excuse = "the preconditioner needs each equation to have a field of its "
                                           "own as its right-hand side"};
    rewrite.substitutes[unknown->id] = vectors->items[i];
    rewrite.substitutes[source->id] = images->items[i];
  }
  design->description.prepare_entry = add_preparation(&rewrite);
  HostMap map = add_map(&rewrite, solver->has_preconditioner ? SOLVER_PRECONDITION : SOLVER_CYCLE,
                        STATEMENT_ASSIGN_FIELD, vectors);
  map.inputs = list_fields(design, images);
  map.outputs = list_fields(design, vectors);
  return map;
}

static HostMap design_action(Design *design, const FieldList *unknowns, const FieldList *vectors,
                             const FieldList *images) {
  FunctionRewrite rewrite = new_rewrite(design);
  for (int i = 0; i < unknowns->count; i++) {
    const Field *unknown = unknowns->items[i];
    const Field *result =
        finest_field(design, arena_printf(design->arena, SOLVER_RESIDUAL_OF "%s", unknown->name));
    rewrite.substitutes[unknown->id] = vectors->items[i];
    if (result) rewrite.substitutes[result->id] = images->items[i];
  }
  HostMap map = add_map(&rewrite, SOLVER_APPLY_OPERATOR, STATEMENT_APPLY_BC, vectors);
  map.inputs = list_fields(design, vectors);
  map.outputs = list_fields(design, images);
  return map;
}

void design_maps(Design *design) {
  LibraryDescription *description = &design->description;
  const SolverInfo *solver = &design->program->solver;
  FieldList unknowns = {0}, vectors = {0}, images = {0};
  const char *excuse = solver->unknowns.count ? NULL : "this needs a program with 'generate solver'";
  for (int i = 0; i < solver->unknowns.count; i++) {
    PUSH(design->arena, unknowns, finest_field(design, solver->unknowns.items[i].unknown));
    if (unknowns.items[i]->type != unknowns.items[0]->type)
      excuse = "this needs the unknowns to be all real or all complex";
  }
  description->unknowns = list_fields(design, &unknowns);
  description->preconditioner = description->action = (HostMap){NO_ENTRY, .excuse = excuse};
  if (excuse) return;

  for (int i = 0; i < unknowns.count; i++) {
    PUSH(design->arena, vectors,
         add_spare_field(design, unknowns.items[i], "vector", unknowns.items[i]->slots));
    PUSH(design->arena, images, add_spare_field(design, unknowns.items[i], "image", 1));
  }
  drop_boundary_data(design, &unknowns, &vectors);
  description->preconditioner = design_preconditioner(design, &vectors, &images);
  description->action = design_action(design, &unknowns, &vectors, &images);
}

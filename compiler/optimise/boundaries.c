// The language applies a boundary condition after every statement, but Dirichlet values seldom change.
// This pass first drops what writes a boundary that is never read or always zero. Then a forward analysis
// finds where Dirichlet values are certainly in place already.
#include "compiler/optimise/fixpoint.h"
#include "compiler/optimise/optimise.h"
#include "compiler/optimise/storage_set.h"

typedef struct {
  bool is_read, is_nonzero;
  bool has_dirichlet_data; // other than zeros
  bool is_overwritten;     // something else writes its Dirichlet sides
  bool is_studied, is_volatile, has_inputs;
} Boundary;

// Dirichlet values of `field` depend on a scalar or on another field.
typedef struct {
  int field, input;
  bool is_scalar;
} Dependence;

typedef struct {
  StorageSet on_entry, on_exit, spoilt;
} Summary;

typedef struct {
  IrProgram *program;
  Arena scratch;
  Boundary *boundaries;
  LIST(Dependence) dependences;
  Summary *summaries, *current;
  Map loop_heads;
  StorageSet at_break;
  Fixpoint rounds;
} Pass;

// The field if the sweep does nothing but write the boundary of one, else -1.
static int boundary_written(const IrProgram *program, const Sweep *sweep) {
  const Domain *domain = &program->domain;
  int field = -1;
  for (int i = 0; i < sweep->footprints.count; i++) {
    const Footprint *footprint = &sweep->footprints.items[i];
    if (!footprint->is_store) continue;
    Region reach = sweep_reach(program, sweep, footprint), interior = ir_interior(program, footprint->place);
    bool is_outside = false;
    for (int axis = 0; axis < AXES; axis++)
      is_outside |=
          !domain->periodic[axis] && regions_are_apart_on(domain, sweep->level, axis, &reach, &interior);
    if (!is_outside || (field >= 0 && field != footprint->place.field)) return -1;
    field = footprint->place.field;
  }
  return sweep->accumulations.count ? -1 : field;
}

static bool touches_dirichlet_side(const IrProgram *program, const Sweep *sweep, const Footprint *footprint) {
  const Domain *domain = &program->domain;
  const IrField *field = &program->fields.items[footprint->place.field];
  Region reach = sweep_reach(program, sweep, footprint), interior = ir_interior(program, footprint->place);
  for (int axis = 0; axis < AXES; axis++) {
    unsigned sides = field->dirichlet_sides >> (2 * axis);
    if ((sides & 1 &&
         !bound_is_at_most(domain, field->level, axis, interior.first[axis], reach.first[axis])) ||
        (sides & 2 && !bound_is_at_most(domain, field->level, axis, reach.last[axis], interior.last[axis])))
      return true;
  }
  return false;
}

static void survey_sweep(Pass *pass, const Sweep *sweep, bool is_dirichlet) {
  int own = boundary_written(pass->program, sweep);
  for (int i = 0; i < sweep->footprints.count; i++) {
    const Footprint *footprint = &sweep->footprints.items[i];
    Boundary *boundary = &pass->boundaries[footprint->place.field];
    if (!sweep_touches_boundary(pass->program, sweep, footprint)) continue;
    boundary->is_read |= !footprint->is_store && footprint->place.field != own;
    if (!footprint->is_store) continue;
    boundary->is_overwritten |= !is_dirichlet && touches_dirichlet_side(pass->program, sweep, footprint);
    bool is_nonzero = !sweep_stores_only_zeros(sweep, footprint->place);
    boundary->is_nonzero |= is_nonzero;
    boundary->has_dirichlet_data |= is_nonzero && is_dirichlet;
  }
}

static void add_dependence(Pass *pass, int field, int input, bool is_scalar) {
  pass->boundaries[field].has_inputs = true;
  for (int i = 0; i < pass->dependences.count; i++) {
    const Dependence *known = &pass->dependences.items[i];
    if (known->field == field && known->input == input && known->is_scalar == is_scalar) return;
  }
  PUSH(&pass->scratch, pass->dependences, (Dependence){field, input, is_scalar});
}

static void survey_block(Pass *pass, const IrBlock *block);

static void survey_dirichlet(Pass *pass, const IrStatement *dirichlet) {
  int field = dirichlet->place.field;
  if (pass->boundaries[field].is_studied) return;
  pass->boundaries[field].is_studied = true;
  for (int i = 0; i < dirichlet->body.count; i++) {
    const Sweep *sweep = dirichlet->body.items[i]->sweep;
    if (dirichlet->body.items[i]->kind != IR_SWEEP) {
      pass->boundaries[field].is_volatile = true;
      survey_block(pass, &(IrBlock){&dirichlet->body.items[i], 1, 1});
      continue;
    }
    survey_sweep(pass, sweep, true);
    pass->boundaries[field].is_volatile |= sweep->accumulations.count > 0;
    for (int k = 0; k < sweep->scalars.count; k++) {
      int scalar = sweep->scalars.items[k]->number;
      if (!pass->program->scalars.items[scalar].is_measure) add_dependence(pass, field, scalar, true);
    }
    for (int k = 0; k < sweep->loads.count; k++) {
      const Place *input = &sweep->loads.items[k]->place;
      add_dependence(pass, field, input->field, false);
      // Dependences do not tell slots apart, and a condition that reads its own field changes its input.
      pass->boundaries[field].is_volatile |=
          input->field == field || pass->program->fields.items[input->field].slots > 1;
    }
  }
}

static void survey_block(Pass *pass, const IrBlock *block) {
  for (int i = 0; i < block->count; i++) {
    const IrStatement *statement = block->items[i];
    Boundary *boundary = &pass->boundaries[statement->place.field];
    switch (statement->kind) {
    case IR_SWEEP: survey_sweep(pass, statement->sweep, false); break;
    case IR_DIRICHLET: survey_dirichlet(pass, statement); break;
    case IR_PEEK: boundary->is_read = true; break;
    case IR_POKE: boundary->is_nonzero = boundary->is_overwritten = true; break;
    default: survey_block(pass, &statement->body); survey_block(pass, &statement->otherwise);
    }
  }
}

static bool is_needless(const Boundary *boundary, bool is_dirichlet) {
  bool stays_zero =
      !boundary->is_nonzero || (is_dirichlet && !boundary->has_dirichlet_data && !boundary->is_overwritten);
  return !boundary->is_volatile && (!boundary->is_read || stays_zero);
}

static void drop_needless_writes(Pass *pass, IrBlock *block) {
  int kept = 0;
  for (int i = 0; i < block->count; i++) {
    IrStatement *statement = block->items[i];
    int field = statement->kind == IR_DIRICHLET ? statement->place.field
                : statement->kind == IR_SWEEP   ? boundary_written(pass->program, statement->sweep)
                                                : -1;
    if (field >= 0 && is_needless(&pass->boundaries[field], statement->kind == IR_DIRICHLET)) continue;
    block->items[kept++] = statement;
    if (statement->kind == IR_DIRICHLET) continue;
    drop_needless_writes(pass, &statement->body);
    drop_needless_writes(pass, &statement->otherwise);
  }
  block->count = kept;
}

static void spoil_field(Pass *pass, StorageSet valid, int field) {
  const IrField *info = &pass->program->fields.items[field];
  storages_put_field(valid, info, false);
  pass->rounds.changed |= !storages_have(pass->current->spoilt, info->first_storage);
  storages_put_field(pass->current->spoilt, info, true);
}

static void spoil_dependents(Pass *pass, StorageSet valid, int input, bool is_scalar) {
  for (int i = 0; i < pass->dependences.count; i++)
    if (pass->dependences.items[i].input == input && pass->dependences.items[i].is_scalar == is_scalar)
      spoil_field(pass, valid, pass->dependences.items[i].field);
}

static void follow_sweep(Pass *pass, StorageSet valid, const Sweep *sweep) {
  for (int i = 0; i < sweep->footprints.count; i++) {
    const Footprint *footprint = &sweep->footprints.items[i];
    if (!footprint->is_store) continue;
    if (touches_dirichlet_side(pass->program, sweep, footprint))
      spoil_field(pass, valid, footprint->place.field);
    spoil_dependents(pass, valid, footprint->place.field, false);
  }
  for (int i = 0; i < sweep->accumulations.count; i++)
    spoil_dependents(pass, valid, sweep->accumulations.items[i].scalar, true);
}

static void follow_call(Pass *pass, StorageSet valid, const IrFunction *callee) {
  Summary *summary = &pass->summaries[callee->id];
  pass->rounds.changed |= storages_combine(summary->on_entry, valid, false);
  pass->rounds.changed |= storages_combine(pass->current->spoilt, summary->spoilt, true);
  for (int i = 0; i < valid.count; i++)
    valid.words[i] = (valid.words[i] & ~summary->spoilt.words[i]) | summary->on_exit.words[i];
}

static void follow_block(Pass *pass, StorageSet valid, IrBlock *block);

static void follow_loop(Pass *pass, StorageSet valid, IrStatement *loop) {
  MapEntry *entry = map_insert(&pass->loop_heads, loop);
  if (!entry->pointer) entry->pointer = storages_copy(&pass->scratch, valid).words;
  StorageSet head = {entry->pointer, valid.count}, outer = pass->at_break;
  storages_combine(head, valid, false);
  storages_assign(valid, head);
  pass->at_break = storages_new(&pass->scratch, pass->program, true);
  follow_block(pass, valid, &loop->body);
  pass->rounds.changed |= storages_combine(head, valid, false);
  storages_assign(valid, pass->at_break);
  pass->at_break = outer;
}

static void own_statements(Arena *arena, IrBlock *block) {
  IrBlock shared = *block;
  *block = (IrBlock){0};
  for (int i = 0; i < shared.count; i++) {
    IrStatement *copy = arena_copy(arena, shared.items[i], sizeof(IrStatement));
    own_statements(arena, &copy->body);
    own_statements(arena, &copy->otherwise);
    PUSH(arena, *block, copy);
  }
}

// Returns whether the statement is needed.
static bool follow_dirichlet(Pass *pass, StorageSet valid, IrStatement *statement) {
  const Boundary *boundary = &pass->boundaries[statement->place.field];
  bool is_tracked = !statement->place.slot_is_absolute && !boundary->is_volatile;
  if (is_tracked && storages_have(valid, ir_storage(pass->program, statement->place))) return false;
  if (pass->rounds.is_final) own_statements(pass->program->arena, &statement->body);
  statement->is_constant = !boundary->is_volatile && !boundary->has_inputs && !boundary->is_overwritten;
  if (boundary->is_volatile)
    for (int i = 0; i < pass->dependences.count; i++)
      spoil_field(pass, valid, pass->dependences.items[i].field);
  spoil_dependents(pass, valid, statement->place.field, false);
  if (is_tracked) storages_put(valid, ir_storage(pass->program, statement->place), true);
  return true;
}

static bool follow_statement(Pass *pass, StorageSet valid, IrStatement *statement) {
  StorageSet other;
  switch (statement->kind) {
  case IR_DIRICHLET: return follow_dirichlet(pass, valid, statement);
  case IR_SWEEP: follow_sweep(pass, valid, statement->sweep); break;
  case IR_SET: spoil_dependents(pass, valid, statement->scalar, true); break;
  case IR_POKE:
    spoil_field(pass, valid, statement->place.field);
    spoil_dependents(pass, valid, statement->place.field, false);
    break;
  case IR_ADVANCE:
    storages_advance(valid, &pass->program->fields.items[statement->place.field], false);
    other = storages_copy(&pass->scratch, valid);
    spoil_field(pass, other, statement->place.field);
    break;
  case IR_SERVICE:
    for (int i = 0; statement->group && i < statement->group->fields.count; i++)
      spoil_dependents(pass, valid, statement->group->fields.items[i], false);
    if (statement->service != SERVICE_ZERO_FIELDS && statement->service != SERVICE_FIELDS_READY) break;
    for (int field = 0; field < pass->program->fields.count; field++) spoil_field(pass, valid, field);
    break;
  case IR_CALL: follow_call(pass, valid, statement->callee); break;
  case IR_IF:
    other = storages_copy(&pass->scratch, valid);
    follow_block(pass, valid, &statement->body);
    follow_block(pass, other, &statement->otherwise);
    storages_combine(valid, other, false);
    break;
  case IR_LOOP: follow_loop(pass, valid, statement); break;
  case IR_BREAK:
    storages_combine(pass->at_break, valid, false);
    storages_fill(valid, true);
    break;
  case IR_RETURN:
    pass->rounds.changed |= storages_combine(pass->current->on_exit, valid, false);
    storages_fill(valid, true);
    break;
  default: break;
  }
  return true;
}

static void follow_block(Pass *pass, StorageSet valid, IrBlock *block) {
  int kept = 0;
  for (int i = 0; i < block->count; i++)
    if (follow_statement(pass, valid, block->items[i]) || !pass->rounds.is_final)
      block->items[kept++] = block->items[i];
  block->count = kept;
}

static void follow_function(void *context, IrFunction *function) {
  Pass *pass = context;
  pass->current = &pass->summaries[function->id];
  StorageSet valid = storages_copy(&pass->scratch, pass->current->on_entry);
  follow_block(pass, valid, &function->body);
  pass->rounds.changed |= storages_combine(pass->current->on_exit, valid, false);
}

void drop_idle_boundaries(IrProgram *program) {
  Pass pass = {.program = program};
  pass.boundaries = NEW_ARRAY(&pass.scratch, Boundary, program->fields.count + 1);
  pass.summaries = NEW_ARRAY(&pass.scratch, Summary, program->functions.count);
  for (int i = 0; i < program->fields.count; i++)
    pass.boundaries[i].is_read = pass.boundaries[i].has_dirichlet_data = pass.boundaries[i].is_nonzero =
        program->fields.items[i].is_observed;
  for (int i = 0; i < program->functions.count; i++) survey_block(&pass, &program->functions.items[i]->body);
  for (int i = 0; i < program->fields.count; i++)
    program->fields.items[i].has_zero_boundary = !pass.boundaries[i].is_nonzero;
  for (int i = 0; i < program->functions.count; i++) {
    drop_needless_writes(&pass, &program->functions.items[i]->body);
    pass.summaries[i] =
        (Summary){storages_new(&pass.scratch, program, true), storages_new(&pass.scratch, program, true),
                  storages_new(&pass.scratch, program, false)};
  }
  for (int i = 0; i < program->entries.count; i++)
    storages_fill(pass.summaries[program->entries.items[i]->id].on_entry, false);
  follow_to_fixpoint(program, &pass.rounds, follow_function, &pass);
  map_free(&pass.loop_heads);
  arena_free(&pass.scratch);
}

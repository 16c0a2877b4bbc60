// Finds, backwards and across calls, whose interior values are still going to be read.
// That is what lets a residual live in a ring or in registers. Boundary nodes always count as live.
#include "compiler/optimise/cell_set.h"
#include "compiler/optimise/optimise.h"

typedef struct {
  CellSet on_entry, on_exit;
} Summary;

typedef struct {
  IrProgram *program;
  Arena scratch;
  Summary *summaries, *current;
  CellSet observed, at_break;
  Map loop_heads;
  bool changed, is_final;
} Pass;

static void use(const Pass *pass, CellSet live, Place place) {
  if (place.slot_is_absolute)
    cells_put_field(live, &pass->program->fields.items[place.field], true);
  else
    cells_put(live, ir_cell(pass->program, place), true);
}

static bool is_dead(const Pass *pass, CellSet live, const Sweep *sweep, const Footprint *footprint) {
  if (footprint->place.slot_is_absolute || cells_have(live, ir_cell(pass->program, footprint->place)))
    return false;
  return !footprint->is_store || !sweep_touches_boundary(pass->program, sweep, footprint);
}

// Returns whether the sweep is needed.
static bool follow_sweep(Pass *pass, CellSet live, IrStatement *statement) {
  const Sweep *sweep = statement->sweep;
  const Footprint *footprints = sweep->footprints.items;
  if (pass->is_final)
    statement->is_dead_after = NEW_ARRAY(pass->program->arena, bool, sweep->footprints.count);
  bool is_needed = sweep->accumulations.count > 0;
  for (int i = 0; i < sweep->footprints.count; i++) {
    bool dead = is_dead(pass, live, sweep, &footprints[i]);
    is_needed |= footprints[i].is_store && !dead;
    if (pass->is_final) statement->is_dead_after[i] = dead;
  }
  if (!is_needed) return false;
  for (int i = 0; i < sweep->footprints.count; i++)
    if (footprints[i].is_store && !footprints[i].place.slot_is_absolute &&
        sweep_overwrites(pass->program, sweep, footprints[i].place))
      cells_put(live, ir_cell(pass->program, footprints[i].place), false);
  for (int i = 0; i < sweep->footprints.count; i++)
    if (!footprints[i].is_store) use(pass, live, footprints[i].place);
  return true;
}

static void follow_block(Pass *pass, CellSet live, IrBlock *block);

static void follow_loop(Pass *pass, CellSet live, IrStatement *loop) {
  MapEntry *entry = map_insert(&pass->loop_heads, loop);
  if (!entry->pointer) entry->pointer = cells_new(&pass->scratch, pass->program, false).words;
  CellSet head = {entry->pointer, live.count}, outer = pass->at_break;
  pass->at_break = cells_copy(&pass->scratch, live);
  cells_assign(live, head);
  follow_block(pass, live, &loop->body);
  pass->changed |= cells_combine(head, live, true);
  pass->at_break = outer;
}

static bool follow_statement(Pass *pass, CellSet live, IrStatement *statement) {
  CellSet other;
  switch (statement->kind) {
  case IR_SWEEP: return follow_sweep(pass, live, statement);
  case IR_PEEK: use(pass, live, statement->place); break;
  case IR_ADVANCE: cells_advance(live, &pass->program->fields.items[statement->place.field], true); break;
  // The host may look at its fields here, or the program may end.
  case IR_SERVICE: cells_combine(live, pass->observed, true); break;
  case IR_CALL:
    pass->changed |= cells_combine(pass->summaries[statement->callee->id].on_exit, live, true);
    cells_assign(live, pass->summaries[statement->callee->id].on_entry);
    break;
  case IR_DIRICHLET:
  case IR_IF:
    other = cells_copy(&pass->scratch, live);
    follow_block(pass, live, &statement->body);
    follow_block(pass, other, &statement->otherwise);
    cells_combine(live, other, true);
    break;
  case IR_LOOP: follow_loop(pass, live, statement); break;
  case IR_BREAK: cells_assign(live, pass->at_break); break;
  case IR_RETURN: cells_assign(live, pass->current->on_exit); break;
  default: break;
  }
  return true;
}

static void follow_block(Pass *pass, CellSet live, IrBlock *block) {
  int first_kept = block->count;
  for (int i = block->count - 1; i >= 0; i--)
    if (follow_statement(pass, live, block->items[i]) || !pass->is_final)
      block->items[--first_kept] = block->items[i];
  if (first_kept == 0) return;
  block->items += first_kept;
  block->count -= first_kept;
  block->capacity -= first_kept;
}

static void follow_program(Pass *pass, bool backwards) {
  IrProgram *program = pass->program;
  // The host may call the entries in any order.
  CellSet between_calls = cells_copy(&pass->scratch, pass->observed),
          live = cells_new(&pass->scratch, program, false);
  for (int i = 0; i < program->entries.count; i++)
    cells_combine(between_calls, pass->summaries[program->entries.items[i]->id].on_entry, true);
  for (int i = 0; i < program->entries.count; i++)
    cells_combine(pass->summaries[program->entries.items[i]->id].on_exit, between_calls, true);
  pass->changed = false;
  for (int i = 0; i < program->functions.count; i++) {
    IrFunction *function = program->functions.items[backwards ? program->functions.count - 1 - i : i];
    pass->current = &pass->summaries[function->id];
    cells_assign(live, pass->current->on_exit);
    follow_block(pass, live, &function->body);
    pass->changed |= cells_combine(pass->current->on_entry, live, true);
  }
}

void find_dead_values(IrProgram *program) {
  Pass pass = {.program = program, .changed = true};
  pass.summaries = NEW_ARRAY(&pass.scratch, Summary, program->functions.count);
  pass.observed = cells_new(&pass.scratch, program, false);
  for (int i = 0; i < program->fields.count; i++)
    cells_put_field(pass.observed, &program->fields.items[i], program->fields.items[i].is_observed);
  for (int i = 0; i < program->functions.count; i++)
    pass.summaries[i] =
        (Summary){cells_new(&pass.scratch, program, false), cells_new(&pass.scratch, program, false)};
  for (int round = 0; pass.changed; round++) follow_program(&pass, round % 2);
  pass.is_final = true;
  follow_program(&pass, false);
  map_free(&pass.loop_heads);
  arena_free(&pass.scratch);
}

// A restriction belongs to the pipeline of the finer level, whose residual it reads. Programs often put other
// work on the coarser level before it, such as zeroing the error. This pass moves the restriction ahead.
#include "compiler/optimise/optimise.h"

enum { MAX_DISTANCE = 32 };

static bool share_a_store(const Sweep *a, const Sweep *b) {
  for (int i = 0; i < a->footprints.count; i++)
    for (int k = 0; k < b->footprints.count; k++) {
      const Footprint *first = &a->footprints.items[i], *second = &b->footprints.items[k];
      if (first->place.field == second->place.field && (first->is_store || second->is_store)) return true;
    }
  return false;
}

static bool can_overtake(const IrProgram *program, const Sweep *restriction, const IrStatement *statement) {
  const Sweep *sweep = statement->sweep;
  return statement->kind == IR_SWEEP && sweep->level == restriction->level &&
         !sweep_reads_finer(program, sweep) && sweep->accumulations.count == 0 &&
         restriction->accumulations.count == 0 && !share_a_store(sweep, restriction);
}

static void hoist_in_block(const IrProgram *program, IrBlock *block) {
  for (int i = 0; i < block->count; i++) {
    IrStatement *statement = block->items[i];
    if (statement->kind != IR_DIRICHLET) hoist_in_block(program, &statement->body);
    hoist_in_block(program, &statement->otherwise);
    if (statement->kind != IR_SWEEP || !sweep_reads_finer(program, statement->sweep)) continue;
    for (int at = i;
         at > 0 && at > i - MAX_DISTANCE && can_overtake(program, statement->sweep, block->items[at - 1]);
         at--) {
      block->items[at] = block->items[at - 1];
      block->items[at - 1] = statement;
    }
  }
}

void hoist_restrictions(IrProgram *program) {
  for (int i = 0; i < program->functions.count; i++)
    hoist_in_block(program, &program->functions.items[i]->body);
}

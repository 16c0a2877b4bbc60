// Small questions about IR programs that many passes ask.
#include "compiler/ir/ir.h"

#include <math.h>

int ir_add_field(IrProgram *program, IrField field) {
  field.first_cell = program->cell_count;
  program->cell_count += field.parts * field.slots;
  PUSH(program->arena, program->fields, field);
  PUSH(program->arena, program->field_levels, field.level);
  return program->fields.count - 1;
}

int ir_cell(const IrProgram *program, Place place) {
  const IrField *field = &program->fields.items[place.field];
  return field->first_cell + place.part * field->slots + place.slot;
}

int ir_scale(const IrProgram *program, const Sweep *sweep, Place place) {
  return program->fields.items[place.field].level - sweep->level;
}

void ir_visit(const IrBlock *block, void (*visit)(void *context, IrStatement *statement), void *context) {
  for (int i = 0; i < block->count; i++) {
    visit(context, block->items[i]);
    ir_visit(&block->items[i]->body, visit, context);
    ir_visit(&block->items[i]->otherwise, visit, context);
  }
}

int ir_block_size(const IrBlock *block, int limit) {
  int size = block->count;
  for (int i = 0; i < block->count && size <= limit; i++) {
    if (block->items[i]->kind == IR_DIRICHLET) continue;
    size += ir_block_size(&block->items[i]->body, limit - size);
    size += ir_block_size(&block->items[i]->otherwise, limit - size);
  }
  return size;
}

double box_nodes(const Box *box) {
  double nodes = 1;
  for (int axis = 0; axis < AXES; axis++) nodes *= (double)box->last[axis] - box->first[axis] + 1;
  return nodes;
}

bool box_contains(const Box *outer, const Box *inner) {
  for (int axis = 0; axis < AXES; axis++)
    if (inner->first[axis] < outer->first[axis] || inner->last[axis] > outer->last[axis]) return false;
  return true;
}

double reduction_identity(Operation operation) {
  return operation == OP_ADD ? 0 : operation == OP_MULTIPLY ? 1 : operation == OP_MIN ? INFINITY : -INFINITY;
}

const char *ir_fault_text(Arena *arena, Location at, const char *message) {
  return at.file ? arena_printf(arena, "%s:%d:%d: %s", at.file->name, at.line, at.column, message)
                 : arena_strdup(arena, message);
}

// Writes control flow and scalar arithmetic as bytecode. Each intermediate value gets a register of its own.
#include "compiler/plan/assembler.h"

typedef LIST(int) Jumps;

int add_instruction(Assembler *assembler, Instruction instruction) {
  PUSH(assembler->arena, assembler->instructions, instruction);
  return assembler->instructions.count - 1;
}

static int compute(Assembler *assembler, const Value *value);

static void compute_operation(Assembler *assembler, int target, const Value *value) {
  int operands[3] = {0};
  for (int i = 0; i < value_operand_count(value); i++) operands[i] = compute(assembler, value->operands[i]);
  add_instruction(assembler,
                  (Instruction){(int)value->operation, target, operands[0], operands[1], operands[2]});
}

// Returns the register that holds the value.
static int compute(Assembler *assembler, const Value *value) {
  if (value->kind == VALUE_SCALAR) return value->number;
  Map *known = value->kind == VALUE_CONSTANT ? &assembler->constants : &assembler->computed;
  const MapEntry *entry = map_find(known, value);
  if (entry) return entry->number;
  int target = add_registers(assembler, 1);
  if (value->kind == VALUE_CONSTANT)
    assembler->registers.items[target] = value->constant;
  else
    compute_operation(assembler, target, value);
  return map_insert(known, value)->number = target;
}

void compute_into(Assembler *assembler, int target, const Value *value) {
  if (value->kind != VALUE_OPERATION || map_find(&assembler->computed, value)) {
    add_instruction(assembler,
                    (Instruction){.code = CODE_MOVE, .to = target, .a = compute(assembler, value)});
    return;
  }
  compute_operation(assembler, target, value);
  map_insert(&assembler->computed, value)->number = target;
}

static void land_here(Assembler *assembler, int jump) {
  assembler->instructions.items[jump].to = assembler->instructions.count;
}

static int jump_unless(Assembler *assembler, const Value *condition) {
  int jump =
      add_instruction(assembler, (Instruction){.code = CODE_JUMP_UNLESS, .a = compute(assembler, condition)});
  map_free(&assembler->computed);
  return jump;
}

static void add_service(Assembler *assembler, Service service, int target, const Value *number,
                        const char *text) {
  add_instruction(assembler, (Instruction){CODE_SERVICE, target >= 0 ? target : add_registers(assembler, 1),
                                           (int)service, number ? compute(assembler, number) : 0,
                                           add_text(assembler, text ? text : "")});
}

void assemble_scalar_statement(Assembler *assembler, const IrStatement *statement) {
  if (statement->kind == IR_SET) {
    compute_into(assembler, statement->scalar, statement->value);
  } else {
    int jump = jump_unless(assembler, statement->value);
    add_service(assembler, SERVICE_FAIL, -1, NULL, statement->text);
    land_here(assembler, jump);
  }
  map_free(&assembler->computed);
}

static int add_buffer(Assembler *assembler, PlanBuffer buffer) {
  PUSH(assembler->arena, assembler->buffers, buffer);
  return assembler->buffers.count - 1;
}

static void assemble_node_access(Assembler *assembler, const IrStatement *statement) {
  int node = add_registers(assembler, AXES);
  for (int axis = 0; axis < AXES; axis++) compute_into(assembler, node + axis, statement->node[axis]);
  bool is_peek = statement->kind == IR_PEEK;
  add_instruction(assembler,
                  (Instruction){is_peek ? CODE_PEEK : CODE_POKE,
                                is_peek ? statement->scalar : compute(assembler, statement->value),
                                add_buffer(assembler, use_buffer(assembler, statement->place, false)), node,
                                statement->text ? add_text(assembler, statement->text) : -1});
}

static void assemble_block(Assembler *assembler, const IrBlock *block, Jumps *breaks);

static void assemble_if(Assembler *assembler, const IrStatement *statement, Jumps *breaks) {
  int skip = jump_unless(assembler, statement->value);
  assemble_block(assembler, &statement->body, breaks);
  if (statement->otherwise.count) {
    int past = add_instruction(assembler, (Instruction){.code = CODE_JUMP});
    land_here(assembler, skip);
    assemble_block(assembler, &statement->otherwise, breaks);
    skip = past;
  }
  land_here(assembler, skip);
}

static void assemble_loop(Assembler *assembler, const IrStatement *statement) {
  Jumps breaks = {0};
  int start = assembler->instructions.count;
  assemble_block(assembler, &statement->body, &breaks);
  add_instruction(assembler, (Instruction){.code = CODE_JUMP, .to = start});
  for (int i = 0; i < breaks.count; i++) land_here(assembler, breaks.items[i]);
}

static void assemble_dirichlet(Assembler *assembler, const IrStatement *statement, Jumps *breaks) {
  int buffer = add_buffer(assembler, use_buffer(assembler, statement->place, false));
  int skip = add_instruction(
      assembler, (Instruction){.code = CODE_JUMP_IF_BOUNDED, .a = buffer, .b = statement->is_constant});
  assemble_block(assembler, &statement->body, breaks);
  land_here(assembler, skip);
}

static void assemble_block(Assembler *assembler, const IrBlock *block, Jumps *breaks) {
  for (int i = 0; i < block->count; i++) {
    const IrStatement *statement = block->items[i];
    switch (statement->kind) {
    case IR_SET:
    case IR_CHECK: assemble_scalar_statement(assembler, statement); break;
    case IR_PIPELINE: assemble_pipeline(assembler, statement->pipeline); break;
    case IR_DIRICHLET: assemble_dirichlet(assembler, statement, breaks); break;
    case IR_ADVANCE:
      add_instruction(assembler, (Instruction){.code = CODE_ADVANCE, .a = statement->place.field});
      break;
    case IR_PEEK:
    case IR_POKE: assemble_node_access(assembler, statement); break;
    case IR_IF: assemble_if(assembler, statement, breaks); break;
    case IR_LOOP: assemble_loop(assembler, statement); break;
    case IR_BREAK:
      PUSH(assembler->arena, *breaks, add_instruction(assembler, (Instruction){.code = CODE_JUMP}));
      break;
    case IR_RETURN: add_instruction(assembler, (Instruction){.code = CODE_RETURN}); break;
    case IR_CALL:
      add_instruction(assembler, (Instruction){.code = CODE_CALL, .a = statement->callee->id});
      break;
    case IR_SERVICE:
      add_service(assembler, statement->service, statement->scalar, statement->value, statement->text);
      break;
    case IR_SWEEP: break; // the scheduler has put them all in pipelines
    }
    map_free(&assembler->computed);
  }
}

void assemble_function(Assembler *assembler, const IrFunction *function) {
  assemble_block(assembler, &function->body, &(Jumps){0});
  add_instruction(assembler, (Instruction){.code = CODE_RETURN});
}

// The reference interpreter is slow and obvious. It knows nothing of inlining, colours, rings, split rows or
// kernels: a sweep is three loops that test its condition, compute its values and store them.
#include "compiler/reference/interpret.h"

#include "compiler/plan/assemble.h"
#include "runtime/execute/state.h"

// A value that is used twice is computed once at each point.
typedef struct {
  long moment;
  double number;
} Remembered;

typedef struct {
  Machine *machine;
  const IrProgram *program;
  const Sweep *sweep;
  int point[AXES];
  int depth;
  Remembered *memory; // by value
  long moment;
} Interpreter;

typedef enum { GO_ON, BREAK, RETURN } Exit;

static PlanBuffer buffer_of(Place place) {
  return (PlanBuffer){place.field, place.component, place.slot, place.slot_is_absolute};
}

static void find_node(const Interpreter *interpreter, Place place, int node[AXES]) {
  for (int axis = 0; axis < AXES; axis++)
    node[axis] = ir_point_reached(interpreter->program, &interpreter->machine->domain, interpreter->sweep,
                                  place, axis, interpreter->point[axis]);
}

// In a sweep of single precision, that is what all values have that depend on a field.
static double as_used_by(const Interpreter *interpreter, const Value *user, double number) {
  if (!interpreter->sweep || !(user->uses & USES_LOAD)) return number;
  return precision_in_force(interpreter->machine, interpreter->sweep->precision) == PRECISION_DOUBLE
             ? number
             : (float)number;
}

static double evaluate(Interpreter *interpreter, const Value *value) {
  switch (value->kind) {
  case VALUE_CONSTANT: return value->constant;
  case VALUE_SCALAR: return interpreter->machine->registers[value->number];
  case VALUE_INDEX: return interpreter->point[value->number];
  default: break;
  }
  Remembered *remembered = &interpreter->memory[value->id];
  if (remembered->moment == interpreter->moment) return remembered->number;
  double number = 0;
  if (value->kind == VALUE_LOAD) {
    // Only a load that a condition discards can go outside the field.
    int node[AXES];
    find_node(interpreter, value->place, node);
    storage_peek(interpreter->machine, buffer_of(value->place), node, &number);
  } else {
    double operands[3] = {0};
    for (int i = 0; i < value_operand_count(value); i++)
      operands[i] = as_used_by(interpreter, value, evaluate(interpreter, value->operands[i]));
    number = value->operation == OP_POSITION
                 ? position_at(interpreter->machine, operands[0], operands[1])
                 : operation_apply(value->operation, operands[0], operands[1], operands[2]);
  }
  number = as_used_by(interpreter, value, number);
  *remembered = (Remembered){interpreter->moment, number};
  return number;
}

static void run_point(Interpreter *interpreter) {
  const Sweep *sweep = interpreter->sweep;
  interpreter->moment++;
  if (evaluate(interpreter, sweep->condition) == 0) return;
  // Everything is computed, and so remembered, before anything is stored.
  for (int i = 0; i < sweep->stores.count; i++) {
    evaluate(interpreter, sweep->stores.items[i].guard);
    evaluate(interpreter, sweep->stores.items[i].value);
  }
  for (int i = 0; i < sweep->accumulations.count; i++) {
    const Accumulation *accumulation = &sweep->accumulations.items[i];
    double *total = &interpreter->machine->registers[accumulation->scalar];
    *total = operation_apply(accumulation->operation, *total, evaluate(interpreter, accumulation->value), 0);
  }
  for (int i = 0; i < sweep->stores.count; i++) {
    const Store *store = &sweep->stores.items[i];
    if (evaluate(interpreter, store->guard) == 0) continue;
    int node[AXES];
    find_node(interpreter, store->place, node);
    storage_poke(interpreter->machine, buffer_of(store->place), node, evaluate(interpreter, store->value));
  }
}

static bool lies_within(const Box *box, const int point[AXES], int axis) {
  return box->first[axis] <= point[axis] && point[axis] <= box->last[axis];
}

static void run_sweep(Interpreter *interpreter, const Sweep *sweep) {
  int *point = interpreter->point;
  Box box = region_box(&interpreter->machine->domain, sweep->level, &sweep->region);
  interpreter->sweep = sweep;

  const int *start = sweep->is_backward ? box.last : box.first;
  int step = sweep->is_backward ? -1 : 1;
  for (point[2] = start[2]; lies_within(&box, point, 2); point[2] += step)
    for (point[1] = start[1]; lies_within(&box, point, 1); point[1] += step)
      for (point[0] = start[0]; lies_within(&box, point, 0); point[0] += step) run_point(interpreter);
}

static void access_node(Interpreter *interpreter, const IrStatement *statement) {
  int indices[AXES];
  for (int axis = 0; axis < AXES; axis++) indices[axis] = (int)evaluate(interpreter, statement->node[axis]);

  Machine *machine = interpreter->machine;
  PlanBuffer buffer = buffer_of(statement->place);
  bool is_inside = statement->kind == IR_PEEK
                       ? storage_peek(machine, buffer, indices, &machine->registers[statement->scalar])
                       : storage_poke(machine, buffer, indices, evaluate(interpreter, statement->value));
  if (!is_inside && statement->text) machine_fault(machine, statement->text);
}

static Exit run_block(Interpreter *interpreter, const IrBlock *block);

static void call(Interpreter *interpreter, const IrFunction *function) {
  if (!enter_function(interpreter->machine, function->id, interpreter->depth)) return;
  interpreter->depth++;
  run_block(interpreter, &function->body);
  interpreter->depth--;
  leave_function(interpreter->machine, function->id);
}

static void use_service(Interpreter *interpreter, const IrStatement *statement) {
  Machine *machine = interpreter->machine;
  double result =
      run_service(machine, statement->service, statement->value ? evaluate(interpreter, statement->value) : 0,
                  statement->text ? plan_find_text(machine->plan, statement->text) : 0);
  if (statement->scalar >= 0) machine->registers[statement->scalar] = result;
}

static Exit run_statement(Interpreter *interpreter, const IrStatement *statement) {
  Machine *machine = interpreter->machine;
  Exit exit = GO_ON;
  interpreter->moment++;
  switch (statement->kind) {
  case IR_SET: machine->registers[statement->scalar] = evaluate(interpreter, statement->value); break;
  case IR_CHECK:
    if (evaluate(interpreter, statement->value) != 0) machine_fault(machine, statement->text);
    break;
  case IR_SWEEP: run_sweep(interpreter, statement->sweep); break;
  case IR_DIRICHLET:
    return machine->fields[statement->place.field].is_pinned ? GO_ON
                                                             : run_block(interpreter, &statement->body);
  case IR_ADVANCE: storage_advance(machine, statement->place.field); break;
  case IR_PEEK:
  case IR_POKE: access_node(interpreter, statement); break;
  case IR_IF:
    return run_block(interpreter,
                     evaluate(interpreter, statement->value) != 0 ? &statement->body : &statement->otherwise);
  case IR_LOOP:
    while (exit == GO_ON) exit = run_block(interpreter, &statement->body);
    return exit == BREAK ? GO_ON : RETURN;
  case IR_BREAK: return BREAK;
  case IR_RETURN: return RETURN;
  case IR_CALL: call(interpreter, statement->callee); break;
  case IR_SERVICE: use_service(interpreter, statement); break;
  case IR_PIPELINE: break; // only the scheduler makes these
  }
  return GO_ON;
}

static Exit run_block(Interpreter *interpreter, const IrBlock *block) {
  Exit exit = GO_ON;
  for (int i = 0; i < block->count && exit == GO_ON; i++) {
    exit = run_statement(interpreter, block->items[i]);
    if (interpreter->machine->flow != FLOW_RUNNING) exit = RETURN;
  }
  return exit;
}

static void run_function(Machine *machine, int function) {
  const IrProgram *program = machine->interpreter;
  Arena arena = {0};
  Interpreter interpreter = {
      .machine = machine, .program = program, .memory = NEW_ARRAY(&arena, Remembered, program->values.count)};
  call(&interpreter, program->functions.items[function]);
  arena_free(&arena);
}

void reference_attach(Machine *machine, const IrProgram *program) {
  machine->run_function = run_function;
  machine->interpreter = program;
}

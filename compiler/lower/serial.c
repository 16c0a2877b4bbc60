// The slow and general way to run a point loop: ordinary loops over the indices, which peek and poke nodes.
#include "compiler/lower/context.h"

// As finer_point and coarser_point of runtime/region.h.
static const Value *point_reached(Lowerer *lowerer, int scale, int axis, int offset) {
  ValuePool *pool = lowerer->values;
  const PointLoop *loop = lowerer->serial->loop;
  const Value *point = lowerer->serial->index[axis];
  if (scale == 0) return value_binary(pool, OP_ADD, point, value_int(pool, offset));

  const Value *centred = value_int(pool, is_centred(loop->centring, axis));
  const Value *ratio = ir_measure(lowerer->ir, MEASURE_RATIO, loop->level - (scale < 0), axis);
  point = value_binary(pool, scale > 0 ? OP_MULTIPLY : OP_DIVIDE,
                       value_binary(pool, OP_SUBTRACT, point, centred), ratio);
  point = value_binary(pool, OP_ADD, point, value_real(pool, scale > 0 ? offset : 0.5 * offset));
  return value_binary(pool, OP_ADD, value_unary(pool, OP_FLOOR, point), centred);
}

static IrStatement access_node(Lowerer *lowerer, IrKind kind, Place place, const Location *at) {
  const IrField *field = &lowerer->ir->fields.items[place.field];
  IrStatement access = {.kind = kind, .place = place};
  for (int axis = 0; axis < AXES; axis++) {
    access.node[axis] =
        point_reached(lowerer, field->level - lowerer->serial->loop->level, axis, place.offset[axis]);
    access.place.offset[axis] = 0;
  }
  if (at)
    access.text =
        ir_fault_text(lowerer->arena, *at,
                      arena_printf(lowerer->arena, "this %s '%s' outside the grid of level %d",
                                   kind == IR_PEEK ? "reads" : "writes", field->name, field->level));
  return access;
}

const Value *serial_load(Lowerer *lowerer, Place place, const Location *at) {
  IrStatement peek = access_node(lowerer, IR_PEEK, place, at);
  peek.scalar = new_scalars(lowerer, NULL, TYPE_REAL);
  emit_statement(lowerer, peek);
  return value_scalar(lowerer->values, IR_REAL, peek.scalar);
}

static Place copy_of(Lowerer *lowerer, Place place) {
  Serial *serial = lowerer->serial;
  int number = 0;
  while (number < serial->copied.count && !place_same_buffer(serial->copied.items[number], place)) number++;
  if (number == serial->copied.count) PUSH(lowerer->arena, serial->copied, place);
  Place copy = temporary_place(lowerer, place, number);
  for (int axis = 0; axis < AXES; axis++) copy.offset[axis] = place.offset[axis];
  return copy;
}

static void poke(Lowerer *lowerer, Place place, const Value *value, Location at, bool to_copy) {
  lowerer->ir->fields.items[place.field].is_written |= !lowerer->is_setting_up;
  IrStatement statement = access_node(lowerer, IR_POKE, to_copy ? copy_of(lowerer, place) : place, &at);
  statement.value = value;
  emit_statement(lowerer, statement);
  lowerer->epoch++;
}

void serial_store(Lowerer *lowerer, Place place, const Value *value, Location at) {
  poke(lowerer, place, value, at, lowerer->serial->loop->order == UPDATE_FROM_COPY);
}

static const Value *read_at_point(Rewrite *rewrite, const Value *value) {
  Lowerer *lowerer = (Lowerer *)rewrite->context;
  if (value->kind == VALUE_INDEX) return lowerer->serial->index[value->number];
  return value->kind == VALUE_LOAD ? serial_load(lowerer, value->place, NULL) : NULL;
}

// The solve itself is always worked out symbolically, since it needs derivatives.
void serial_solve(Lowerer *lowerer, const Statement *statement) {
  Symbolic symbolic;
  Activation activation;
  symbolic_begin(lowerer, &symbolic, lowerer->serial->loop, &activation);
  symbolic.sweep->region = lowerer->serial->region;
  symbolic_solve(lowerer, statement);
  symbolic_end(lowerer);
  if (symbolic.failed) {
    report_error(lowerer->diagnostics, statement->at,
                 "the equations of a local solve must be plain expressions: functions in them may not print, "
                 "loop on data or set globals");
    return;
  }
  Sweep *sweep = symbolic.sweep;
  Rewrite rewrite = {lowerer->values, USES_POINT, read_at_point, lowerer, {0}};
  for (int i = 0; i < sweep->stores.count; i++) {
    sweep->stores.items[i].value = value_rewrite(&rewrite, sweep->stores.items[i].value);
    sweep->stores.items[i].guard = value_rewrite(&rewrite, sweep->stores.items[i].guard);
  }
  map_free(&rewrite.done);
  IrBlock *outer = lowerer->block;
  for (int i = 0; i < sweep->stores.count; i++) {
    const Store *store = &sweep->stores.items[i];
    lowerer->block = &emit_statement(lowerer, (IrStatement){.kind = IR_IF, .value = store->guard})->body;
    poke(lowerer, store->place, store->value, statement->at, symbolic.order == UPDATE_FROM_COPY);
    lowerer->block = outer;
  }
}

static void lower_axis(Lowerer *lowerer, int axis) {
  Serial *serial = lowerer->serial;
  ValuePool *pool = lowerer->values;
  IrBlock *outer = lowerer->block;
  if (axis < 0) {
    const Value *condition = lower_point_condition(lowerer, serial->loop);
    const Colour *colour = lowerer->colour;
    lowerer->colour = NULL;
    lowerer->block = &emit_statement(lowerer, (IrStatement){.kind = IR_IF, .value = condition})->body;
    lower_block(lowerer, &serial->loop->body);
    lowerer->colour = colour;
  } else {
    int scalar = new_scalars(lowerer, arena_printf(lowerer->arena, "i%d", axis), TYPE_INT);
    const Value *index = serial->index[axis] = value_scalar(pool, IR_INT, scalar);
    const Value *first = ir_bound(lowerer->ir, serial->loop->level, axis, serial->region.first[axis]),
                *last = ir_bound(lowerer->ir, serial->loop->level, axis, serial->region.last[axis]);
    bool is_backward = serial->loop->is_backward;
    const Value *step = value_int(pool, is_backward ? -1 : 1);
    emit_set(lowerer, scalar, value_binary(pool, OP_SUBTRACT, is_backward ? last : first, step));

    lowerer->block = &emit_statement(lowerer, (IrStatement){.kind = IR_LOOP})->body;
    emit_set(lowerer, scalar, value_binary(pool, OP_ADD, index, step));
    emit_break_unless(lowerer, is_backward ? value_binary(pool, OP_LESS_EQUAL, first, index)
                                           : value_binary(pool, OP_LESS_EQUAL, index, last));
    lower_axis(lowerer, axis - 1);
  }
  lowerer->block = outer;
}

void lower_serial_points(Lowerer *lowerer, const PointLoop *loop, const Region *region) {
  const Value *zero = value_int(lowerer->values, 0);
  Serial serial = {.loop = loop, .region = *region, .index = {zero, zero, zero}};
  IrBlock loops = {0}, *outer = lowerer->block;
  lowerer->serial = &serial;
  lowerer->block = &loops;
  lower_axis(lowerer, lowerer->ir->domain.dimensions - 1);
  lowerer->block = outer;
  lowerer->serial = NULL;
  for (int i = 0; i < serial.copied.count; i++)
    emit_field_copy(lowerer, loop->at, temporary_place(lowerer, serial.copied.items[i], i),
                    serial.copied.items[i]);
  for (int i = 0; i < loops.count; i++) PUSH(lowerer->arena, *outer, loops.items[i]);
  for (int i = 0; i < serial.copied.count; i++)
    emit_field_copy(lowerer, loop->at, serial.copied.items[i],
                    temporary_place(lowerer, serial.copied.items[i], i));
}

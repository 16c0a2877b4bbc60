// Small questions about IR programs that many passes ask.
#include "compiler/ir/ir.h"

#include <math.h>
#include <string.h>

int ir_add_field(IrProgram *program, IrField field) {
  field.first_storage = program->storage_count;
  program->storage_count += field.components * field.slots;
  PUSH(program->arena, program->fields, field);

  return program->fields.count - 1;
}

int ir_storage(const IrProgram *program, Place place) {
  const IrField *field = &program->fields.items[place.field];
  return field->first_storage + place.component * field->slots + place.slot;
}

int ir_scale(const IrProgram *program, const Sweep *sweep, Place place) {
  return program->fields.items[place.field].level - sweep->level;
}

int ir_point_reached(const IrProgram *program, const Domain *domain, const Sweep *sweep, Place place,
                     int axis, int point) {
  int scale = ir_scale(program, sweep, place), offset = place.offset[axis],
      centred = is_centred(sweep->centring, axis);
  if (scale == 0) return point + offset;
  return scale > 0 ? finer_point(point, offset, domain->grids[sweep->level].ratio[axis], centred)
                   : coarser_point(point, offset, domain->grids[sweep->level - 1].ratio[axis], centred);
}

Region ir_interior(const IrProgram *program, Place place) {
  return interior_region(&program->domain, program->fields.items[place.field].centring);
}

static int measure_scalar(IrProgram *program, Measure measure, IrType type) {
  static const char *const NAMES[MEASURE_KINDS] = {"cells", "ratio", "width", "lower", "nodes"};
  for (int i = 0; i < program->measures.count; i++)
    if (memcmp(&program->measures.items[i].measure, &measure, sizeof measure) == 0)
      return program->measures.items[i].target;

  const char *name =
      arena_printf(program->arena, "%s_%c@%d", NAMES[measure.kind], "xyz"[measure.axis], measure.level);
  PUSH(program->arena, program->measures, (PlanMeasure){measure, program->scalars.count});
  PUSH(program->arena, program->scalars, (IrScalar){name, type, -1, .is_global = true, .is_measure = true});
  return program->scalars.count - 1;
}

const Value *ir_measure(IrProgram *program, MeasureKind kind, int level, int axis) {
  Measure measure = {kind, level, axis};
  IrType type = kind == MEASURE_CELLS || kind == MEASURE_RATIO ? IR_INT : IR_REAL;
  if (domain_knows(&program->domain, measure))
    return value_constant(&program->values, type, domain_measure(&program->domain, measure));
  return value_scalar(&program->values, type, measure_scalar(program, measure, type));
}

const Value *ir_bound(IrProgram *program, int level, int axis, Bound bound) {
  const Value *offset = value_int(&program->values, bound.offset);
  if (!bound.from_upper) return offset;
  return value_binary(&program->values, OP_ADD, ir_measure(program, MEASURE_CELLS, level, axis), offset);
}

typedef struct {
  const IrProgram *program;
  const int *offset;
  int level;
  bool lacks_ratio;
} Shift;

static const Value *shift_leaf(Rewrite *rewrite, const Value *value) {
  Shift *shift = (Shift *)rewrite->context;
  if (value->kind == VALUE_INDEX)
    return value_binary(rewrite->pool, OP_ADD, value, value_int(rewrite->pool, shift->offset[value->number]));
  if (value->kind != VALUE_LOAD) return NULL;

  Place place = value->place;
  int level = shift->program->fields.items[place.field].level;
  for (int axis = 0; axis < AXES; axis++) {
    Range ratio = level == shift->level
                      ? (Range){1, 1}
                      : domain_ratio_range(&shift->program->domain, smaller_int(level, shift->level), axis);
    shift->lacks_ratio |= shift->offset[axis] && ratio.least != ratio.most;
    place.offset[axis] += shift->offset[axis] * (level < shift->level ? 2 / ratio.most : ratio.most);
  }
  return value_load(rewrite->pool, place);
}

const Value *ir_shift(IrProgram *program, const Value *value, int level, const int offset[AXES]) {
  if (!offset[0] && !offset[1] && !offset[2]) return value;
  Shift shift = {program, offset, level, false};
  Rewrite rewrite = {&program->values, USES_POINT, shift_leaf, &shift, {0}};
  value = value_rewrite(&rewrite, value);
  map_free(&rewrite.done);
  return shift.lacks_ratio ? NULL : value;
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

double reduction_identity(Operation operation) {
  return operation == OP_ADD ? 0 : operation == OP_MULTIPLY ? 1 : operation == OP_MIN ? INFINITY : -INFINITY;
}

const char *ir_fault_text(Arena *arena, Location at, const char *message) {
  return at.file ? arena_printf(arena, "%s:%d:%d: %s", at.file->name, at.line, at.column, message)
                 : arena_strdup(arena, message);
}

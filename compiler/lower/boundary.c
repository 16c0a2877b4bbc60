// Lowers the application of a boundary condition. The optimiser later drops those that change nothing.
#include "compiler/lower/context.h"

static Region dirichlet_region(const IrProgram *ir, const IrField *field, int side) {
  Region interior = interior_region(&ir->domain, field->centring), region = interior;
  for (int axis = 0; axis < ir->domain.dimensions && axis < AXES; axis++) {
    if (ir->domain.periodic[axis]) continue;
    Bound lower = bound_plus(interior.first[axis], -1), upper = bound_plus(interior.last[axis], 1);
    region.first[axis] = side == 2 * axis + 1 ? upper : bound_plus(lower, -field->ghost_layers[axis]);
    region.last[axis] = side == 2 * axis ? lower : bound_plus(upper, field->ghost_layers[axis]);
  }
  return region;
}

static void lower_dirichlet_sides(Lowerer *lowerer, const FieldAccess *target, Location at) {
  const Field *field = target->field;
  bool is_active_slot = target->slot == 0 && !target->slot_is_absolute;
  const MapEntry *known = is_active_slot ? map_find(&lowerer->dirichlet, field) : NULL;
  if (known) {
    PUSH(lowerer->arena, *lowerer->block, known->pointer);
    return;
  }
  IrBlock *outer = lowerer->block;
  IrStatement *statement =
      emit_statement(lowerer, (IrStatement){.kind = IR_DIRICHLET, .place = buffer_of(target, 0)});
  lowerer->block = &statement->body;
  for (int side = 0; side < SIDES; side++) {
    const IrField *info = &lowerer->ir->fields.items[field->id];
    if (!(info->dirichlet_sides >> side & 1)) continue;
    Statement store = {.kind = STATEMENT_STORE, .at = at, .target = *target, .value = field->dirichlet[side]},
              *body = &store;
    lower_points(lowerer,
                 &(PointLoop){.at = field->dirichlet[side]->at.file ? field->dirichlet[side]->at : field->at,
                              .level = field->level,
                              .centring = field->centring,
                              .region = dirichlet_region(lowerer->ir, info, side),
                              .body = {&body, 1, 1},
                              .is_whole_field = true,
                              .is_cold = true});
  }
  lowerer->block = outer;
  if (is_active_slot) map_insert(&lowerer->dirichlet, field)->pointer = statement;
}

static void advance(Lowerer *lowerer, const FieldAccess *target, int times) {
  for (int i = 0; i < times; i++)
    emit_statement(lowerer, (IrStatement){.kind = IR_ADVANCE, .place = {.field = target->field->id}});
}

void lower_boundary_condition(Lowerer *lowerer, const FieldAccess *target, Location at) {
  const Field *field = target->field;
  FieldAccess whole = {
      .field = target->field, .slot = target->slot, .slot_is_absolute = target->slot_is_absolute};
  const Colour *colour = lowerer->colour;
  bool was_setting_up = lowerer->is_setting_up;
  lowerer->colour = NULL;
  lowerer->is_setting_up = true;
  if (lowerer->ir->fields.items[field->id].dirichlet_sides) lower_dirichlet_sides(lowerer, &whole, at);
  if (field->boundary_code.count) {
    // The code speaks of the active slot, so the target is made active for a moment.
    int turns = whole.slot_is_absolute ? 0 : whole.slot;
    advance(lowerer, target, turns);
    lower_block(lowerer, &field->boundary_code);
    advance(lowerer, target, turns ? field->slots - turns : 0);
  }
  lowerer->colour = colour;
  lowerer->is_setting_up = was_setting_up;
}

// `solve locally with walls`. A ghost cell is a stored value, but its condition makes it follow the cell
// inside: at a Dirichlet wall it is 2 g - u. A change of u then changes the residual through the ghost too,
// so next to that wall the five-point diagonal is 5, not 4. This file adds such shares to the local matrix.
// A boundary node that follows the interior counts as a ghost here.
#include "compiler/lower/algebra.h"
#include "compiler/lower/solve.h"

static const Value *has_several_points(Lowerer *lowerer, const IrField *field) {
  const Value *any = value_bool(lowerer->values, false);
  for (int axis = 0; axis < lowerer->ir->domain.dimensions; axis++) {
    const Value *least = value_int(
        lowerer->values, is_centred(field->centring, axis) || lowerer->ir->domain.periodic[axis] ? 2 : 3);
    const Value *cells = ir_measure(lowerer->ir, MEASURE_CELLS, field->level, axis);
    any =
        value_binary(lowerer->values, OP_OR, any, value_binary(lowerer->values, OP_LESS_EQUAL, least, cells));
  }
  return any;
}

// On a periodic axis of one cell, a point is its own neighbour.
static void add_wrapped(System *system, const FieldAccess *unknown, const FieldAccess *beyond, int axis) {
  Lowerer *lowerer = system->lowerer;
  const Value *cells = ir_measure(lowerer->ir, MEASURE_CELLS, unknown->field->level, axis);
  const Value *wraps = value_binary(lowerer->values, OP_EQUAL, cells, value_int(lowerer->values, 1));
  for (int part = 0; part < type_parts(unknown->field->type) && !value_is(wraps, 0); part++)
    PUSH(lowerer->arena, system->ghosts,
         (Ghost){place_of(lowerer, beyond, part),
                 value_load(lowerer->values, place_of(lowerer, unknown, part)), wraps,
                 !is_centred(unknown->field->centring, axis)});
}

static void add_walled(System *system, const FieldAccess *unknown, const FieldAccess *beyond, int side) {
  Lowerer *lowerer = system->lowerer;
  const Field *field = unknown->field;
  const Term *rule = field->side_rule[side];
  Number value = lower_term(lowerer, rule->kind == TERM_MATRIX ? rule->operands.items[unknown->entry] : rule);
  const Value *is_at_wall = unknown_is_beside(lowerer, place_of(lowerer, unknown, 0), side);

  for (int part = 0; part < type_parts(field->type); part++) {
    const Value *shifted =
        ir_shift(lowerer->ir, number_part(lowerer->values, value, part), field->level, beyond->offset);
    if (shifted)
      PUSH(lowerer->arena, system->ghosts,
           (Ghost){place_of(lowerer, beyond, part), shifted, is_at_wall,
                   !is_centred(field->centring, side / 2)});
  }
}

void lower_ghosts(System *system, const FieldAccess *unknown) {
  const Domain *domain = &system->lowerer->ir->domain;
  if (unknown->slot != 0 || unknown->slot_is_absolute) return; // conditions speak of the active slot
  for (int side = 0; side < 2 * domain->dimensions && side < SIDES; side++) {
    FieldAccess beyond = *unknown;
    beyond.offset[side / 2] += side % 2 ? 1 : -1;
    if (domain->periodic[side / 2])
      add_wrapped(system, unknown, &beyond, side / 2);
    else if (unknown->field->side_rule[side])
      add_walled(system, unknown, &beyond, side);
  }
}

const Value *slope_through_ghosts(const System *system, const Value *residual, const Value *unknown) {
  ValuePool *pool = system->lowerer->values;
  bool is_picard = system->statement->solve->is_picard;
  const Value *zero = value_real(pool, 0), *total = zero;
  for (int i = 0; i < system->ghosts.count; i++) {
    const Ghost *ghost = &system->ghosts.items[i];
    const Value *follows = differentiate(pool, ghost->rule, unknown, is_picard);
    if (value_is(follows, 0)) continue;

    // Between Neumann walls a single point would have no diagonal left.
    const IrField *field = &system->lowerer->ir->fields.items[ghost->place.field];
    const Value *counts = value_binary(pool, OP_OR, has_several_points(system->lowerer, field),
                                       value_binary(pool, OP_LESS, follows, value_real(pool, 1)));
    const Value *share =
        value_binary(pool, OP_MULTIPLY, value_select(pool, counts, follows, zero),
                     differentiate(pool, residual, value_load(pool, ghost->place), is_picard));
    if (value_is(share, 0)) continue;
    total = value_binary(pool, OP_ADD, total, value_select(pool, ghost->is_beyond_wall, share, zero));
  }
  return total;
}

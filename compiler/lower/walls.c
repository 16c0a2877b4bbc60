// `solve locally with walls`. A ghost cell is a stored value, but its condition makes it follow the cell
// inside: at a Dirichlet wall it is 2 g - u. A change of u then changes the residual through the ghost too,
// so next to that wall the five-point diagonal is 5, not 4. This file adds such shares to the local matrix.
// A boundary node that follows the interior counts as a ghost here.
#include "compiler/lower/algebra.h"
#include "compiler/lower/solve.h"

static const Value *has_several_points(Lowerer *lowerer, const IrField *field) {
  const Value *any = value_bool(lowerer->values, false);
  for (int axis = 0; axis < lowerer->ir->domain.dimensions; axis++) {
    const Value *least = value_int(lowerer->values, 3 - is_centred(field->centring, axis));
    const Value *cells = ir_measure(lowerer->ir, MEASURE_CELLS, field->level, axis);
    any =
        value_binary(lowerer->values, OP_OR, any, value_binary(lowerer->values, OP_LESS_EQUAL, least, cells));
  }
  return any;
}

void lower_ghosts(System *system, const FieldAccess *unknown) {
  Lowerer *lowerer = system->lowerer;
  for (int side = 0; side < SIDES && unknown->slot == 0 && !unknown->slot_is_absolute; side++) {
    const Term *rule = unknown->field->side_rule[side];
    if (!rule) continue;

    FieldAccess beyond = *unknown;
    beyond.offset[side / 2] += side % 2 ? 1 : -1;
    Number value =
        lower_term(lowerer, rule->kind == TERM_MATRIX ? rule->operands.items[unknown->entry] : rule);
    const Value *is_at_wall = unknown_is_beside(lowerer, place_of(lowerer, unknown, 0), side);
    for (int part = 0; part < type_parts(unknown->field->type); part++) {
      const Value *shifted = ir_shift(lowerer->ir, number_part(lowerer->values, value, part),
                                      unknown->field->level, beyond.offset);
      if (shifted)
        PUSH(lowerer->arena, system->ghosts, (Ghost){place_of(lowerer, &beyond, part), shifted, is_at_wall});
    }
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

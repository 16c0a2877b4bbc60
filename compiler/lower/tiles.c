// Lowers `solve locally with tiles`. The tiles that the far sides cut short have matrices of their own, so
// they get sweeps of their own.
#include "compiler/lower/solve.h"

#include <string.h>

// A sweep over the first nodes of the tiles that are cut short on the axes in `cut`, and whole on the others.
static Sweep *sweep_over_tiles(const System *node, const Sweep *whole, unsigned cut) {
  Lowerer *lowerer = node->lowerer;
  ValuePool *pool = lowerer->values;
  Sweep *sweep = NEW(lowerer->arena, Sweep);
  *sweep = (Sweep){.at = whole->at, .level = whole->level, .box = whole->box, .condition = whole->condition};
  int size[AXES];
  for (int axis = 0; axis < AXES; axis++) {
    int tile = node->statement->solve->tile[axis] > 1 ? node->statement->solve->tile[axis] : 1;
    int first = whole->box.first[axis], nodes = whole->box.last[axis] - first + 1,
        rest = first + nodes / tile * tile;
    size[axis] = cut >> axis & 1 ? nodes % tile : tile;
    sweep->box.first[axis] = cut >> axis & 1 ? rest : first;
    sweep->box.last[axis] = cut >> axis & 1 ? rest : rest - tile;
    if (size[axis] == 0 || sweep->box.last[axis] < first) return NULL;
    if (cut >> axis & 1 || tile == 1) continue;
    const Value *position = value_binary(pool, OP_REMAINDER, value_index(pool, axis), value_int(pool, tile));
    sweep->condition = value_binary(pool, OP_AND, sweep->condition,
                                    value_binary(pool, OP_EQUAL, position, value_int(pool, first % tile)));
  }
  System system = {.lowerer = lowerer, .statement = node->statement, .relaxation = node->relaxation};
  for (int index = 0; index < size[0] * size[1] * size[2]; index++) {
    int offset[AXES] = {index % size[0], index / size[0] % size[1], index / size[0] / size[1]};
    for (int i = 0; i < node->unknowns.count; i++) {
      Unknown unknown = node->unknowns.items[i];
      Place stored = whole->stores.items[i].place;
      memcpy(unknown.place.offset, offset, sizeof offset);
      memcpy(stored.offset, offset, sizeof offset);
      unknown.residual =
          value_shift(pool, unknown.residual, offset, lowerer->ir->field_levels.items, whole->level);
      unknown.stored_residual = value_load(pool, stored);
      PUSH(lowerer->arena, system.unknowns, unknown);
    }
  }
  solve_system(&system);
  for (int i = 0; i < system.unknowns.count; i++)
    PUSH(lowerer->arena, sweep->stores,
         (Store){system.unknowns.items[i].place, system.unknowns.items[i].result, value_bool(pool, true)});
  return sweep;
}

// Whether a tile reads an unknown of another tile, as it does when the matrix depends on the unknowns.
static bool reads_other_tiles(Lowerer *lowerer, Sweep *sweep) {
  sweep_analyse(lowerer->ir, sweep);
  for (int i = 0; i < sweep->loads.count; i++) {
    bool is_unknown = false, is_own = false;
    for (int k = 0; k < sweep->stores.count; k++) {
      is_unknown |= place_same_buffer(sweep->loads.items[i]->place, sweep->stores.items[k].place);
      is_own |= place_equal(sweep->loads.items[i]->place, sweep->stores.items[k].place);
    }
    if (is_unknown && !is_own) return true;
  }
  return false;
}

static void emit_tiles(const System *node, const Sweep *residuals) {
  Lowerer *lowerer = node->lowerer;
  Sweep *sweeps[1 << AXES];
  bool needs_copy = false;
  int count = node->unknowns.count, level = residuals->level;
  for (unsigned cut = 0; cut < COUNT_OF(sweeps); cut++) {
    sweeps[cut] = sweep_over_tiles(node, residuals, cut);
    needs_copy |= sweeps[cut] && reads_other_tiles(lowerer, sweeps[cut]);
  }
  for (int i = 0; needs_copy && i < count; i++)
    emit_field_copy(lowerer, residuals->at, temporary_place(lowerer, level, count + i),
                    node->unknowns.items[i].place);
  for (int cut = 0; cut < COUNT_OF(sweeps); cut++) {
    for (int i = 0; sweeps[cut] && needs_copy && i < sweeps[cut]->stores.count; i++) {
      Place *place = &sweeps[cut]->stores.items[i].place,
            copy = temporary_place(lowerer, level, count + i % count);
      lowerer->ir->fields.items[place->field].is_written = true;
      memcpy(copy.offset, place->offset, sizeof copy.offset);
      *place = copy;
    }
    if (sweeps[cut]) emit_sweep(lowerer, sweeps[cut], UPDATE_IN_PLACE);
  }
  for (int i = 0; needs_copy && i < count; i++)
    emit_field_copy(lowerer, residuals->at, node->unknowns.items[i].place,
                    temporary_place(lowerer, level, count + i));
}

// Block Jacobi: one sweep stores the residuals, and then each tile corrects its own nodes.
void lower_tiled_solve(Lowerer *lowerer, const Statement *statement) {
  ValuePool *pool = lowerer->values;
  const int *tile = statement->solve->tile;
  PointLoop loop = {.at = statement->at,
                    .level = statement->level,
                    .box = domain_interior(&lowerer->ir->domain, statement->level),
                    .is_whole_field = true};
  if (box_is_empty(&loop.box)) return;
  Symbolic symbolic;
  Activation activation;
  System node;
  symbolic_begin(lowerer, &symbolic, &loop, &activation);
  const Value *condition = lower_point_condition(lowerer, &loop);
  double nodes = 1;
  for (int axis = 0; axis < AXES; axis++) nodes *= tile[axis] > 1 ? tile[axis] : 1;
  bool is_lowered = lower_system(lowerer, statement, nodes < 1e6 ? (int)nodes : 1000000, &node);
  symbolic_end(lowerer);
  if (symbolic.failed)
    report_error(lowerer->diagnostics, statement->at,
                 "the equations of a solve with tiles must be plain expressions");
  if (!is_lowered) return;
  Sweep *residuals = symbolic.sweep;
  Rewrite thawing = thawing_rewrite(pool);
  for (int i = 0; i < node.unknowns.count; i++)
    PUSH(lowerer->arena, residuals->stores,
         (Store){temporary_place(lowerer, loop.level, i),
                 value_rewrite(&thawing, node.unknowns.items[i].residual), value_bool(pool, true)});
  map_free(&thawing.done);
  emit_sweep(lowerer, residuals, UPDATE_IN_PLACE);
  Sweep coloured = *residuals;
  coloured.condition = condition;
  emit_tiles(&node, &coloured);
}

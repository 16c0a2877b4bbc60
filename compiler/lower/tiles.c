// Lowers `solve locally with tiles`. The tiles that the far sides cut short have matrices of their own, so
// they get sweeps of their own.
#include "compiler/lower/solve.h"

#include <string.h>

// Keeps the sweep to the first points of the tiles that have `size` points on an axis where whole ones have
// `tile`.
static void keep_to_tiles(Lowerer *lowerer, Sweep *sweep, int axis, int tile, int size) {
  ValuePool *pool = lowerer->values;
  Bound first = sweep->region.first[axis], start = bound_plus(sweep->region.last[axis], 1 - size);
  sweep->region.last[axis] = start;
  if (tile == 1) return;

  // A tile that is cut short can only be the last, so whether there is one is the same at all points.
  const Value *position =
      size == tile ? value_index(pool, axis) : ir_bound(lowerer->ir, sweep->level, axis, start);
  const Value *starts_tile =
      value_binary(pool, OP_EQUAL, value_binary(pool, OP_REMAINDER, position, value_int(pool, tile)),
                   value_int(pool, first.offset % tile));
  sweep->condition = value_binary(pool, OP_AND, sweep->condition, starts_tile);
  if (size < tile) sweep->region.first[axis] = start;
}

// A sweep over the first nodes of the tiles of this size, or NULL if there are none.
static Sweep *sweep_over_tiles(const System *node, const Sweep *whole, const int size[AXES]) {
  Lowerer *lowerer = node->lowerer;
  ValuePool *pool = lowerer->values;
  Sweep *sweep = NEW(lowerer->arena, Sweep);
  *sweep = (Sweep){.at = whole->at,
                   .level = whole->level,
                   .centring = whole->centring,
                   .region = whole->region,
                   .condition = whole->condition};
  for (int axis = 0; axis < AXES; axis++)
    keep_to_tiles(lowerer, sweep, axis, node->statement->solve->tile[axis], size[axis]);
  if (value_is(sweep->condition, 0) || region_is_empty(&lowerer->ir->domain, sweep->level, &sweep->region))
    return NULL;

  System system = {.lowerer = lowerer, .statement = node->statement, .relaxation = node->relaxation};
  for (int index = 0; index < size[0] * size[1] * size[2]; index++) {
    int offset[AXES] = {index % size[0], index / size[0] % size[1], index / size[0] / size[1]};
    for (int i = 0; i < node->unknowns.count; i++) {
      LocalUnknown unknown = node->unknowns.items[i];
      Place stored = whole->stores.items[i].place;
      memcpy(unknown.place.offset, offset, sizeof offset);
      memcpy(stored.offset, offset, sizeof offset);
      unknown.residual = ir_shift(lowerer->ir, unknown.residual, whole->level, offset);
      if (!unknown.residual) {
        report_error(lowerer->diagnostics, whole->at,
                     "a solve with tiles can read another level only if domain_coarsening names the axes");
        return NULL;
      }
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

// The temporaries before these hold the residuals.
static Place copy_of_unknown(const System *node, int unknown) {
  return temporary_place(node->lowerer, node->unknowns.items[unknown].place, node->unknowns.count + unknown);
}

static void store_to_copies(const System *node, Sweep *sweep) {
  for (int i = 0; i < sweep->stores.count; i++) {
    Place *place = &sweep->stores.items[i].place, copy = copy_of_unknown(node, i % node->unknowns.count);
    node->lowerer->ir->fields.items[place->field].is_written = true;
    memcpy(copy.offset, place->offset, sizeof copy.offset);
    *place = copy;
  }
}

static void emit_tiles(const System *node, const Sweep *residuals) {
  Lowerer *lowerer = node->lowerer;
  const int *tile = node->statement->solve->tile;
  LIST(Sweep *) sweeps = {0};
  bool needs_copy = false;
  for (int cut = 0; cut < tile[0] * tile[1] * tile[2]; cut++) {
    int size[AXES] = {tile[0] - cut % tile[0], tile[1] - cut / tile[0] % tile[1],
                      tile[2] - cut / tile[0] / tile[1]};
    Sweep *sweep = sweep_over_tiles(node, residuals, size);
    if (!sweep) continue;
    PUSH(lowerer->arena, sweeps, sweep);
    needs_copy |= reads_other_tiles(lowerer, sweep);
  }

  for (int i = 0; needs_copy && i < node->unknowns.count; i++)
    emit_field_copy(lowerer, residuals->at, copy_of_unknown(node, i), node->unknowns.items[i].place);
  for (int i = 0; i < sweeps.count; i++) {
    if (needs_copy) store_to_copies(node, sweeps.items[i]);
    emit_sweep(lowerer, sweeps.items[i], UPDATE_IN_PLACE);
  }
  for (int i = 0; needs_copy && i < node->unknowns.count; i++)
    emit_field_copy(lowerer, residuals->at, node->unknowns.items[i].place, copy_of_unknown(node, i));
}

// Block Jacobi: one sweep stores the residuals, and then each tile corrects its own nodes.
void lower_tiled_solve(Lowerer *lowerer, const Statement *statement) {
  ValuePool *pool = lowerer->values;
  const int *tile = statement->solve->tile;
  PointLoop loop = interior_loop(lowerer, statement->at, statement->level, statement->centring, NULL);
  if (region_is_empty(&lowerer->ir->domain, loop.level, &loop.region)) return;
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
         (Store){temporary_place(lowerer, node.unknowns.items[i].place, i),
                 value_rewrite(&thawing, node.unknowns.items[i].residual), value_bool(pool, true)});
  map_free(&thawing.done);
  emit_sweep(lowerer, residuals, UPDATE_IN_PLACE);
  Sweep coloured = *residuals;
  coloured.condition = condition;
  emit_tiles(&node, &coloured);
}

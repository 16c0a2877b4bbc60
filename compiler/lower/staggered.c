// A local solve whose unknowns differ in centring, such as Vanka's for a cell's pressure and the velocities
// on its faces. Every side takes another face away, so in 3D it has 27 zones. They share one system here, in
// which the row of an unknown that lies on the boundary says that it does not change.
//
// The faces are eliminated first and without pivoting, which keeps the zeros between them. What is left for
// the pressure is its Schur complement.
#include "compiler/lower/solve.h"

static Centring centring_of(const System *system, int unknown) {
  return system->lowerer->ir->fields.items[system->unknowns.items[unknown].place.field].centring;
}

static bool mixes_centrings(const System *system) {
  for (int i = 1; i < system->unknowns.count; i++)
    if (centring_of(system, i) != centring_of(system, 0)) return true;
  return false;
}

// Whether the grid may be one cell, all of whose faces are on the boundary.
static bool may_be_one_cell(const Lowerer *lowerer) {
  const Domain *domain = &lowerer->ir->domain;
  for (int axis = 0; axis < domain->dimensions; axis++)
    if (domain_cell_range(domain, lowerer->symbolic->sweep->level, axis).least > 1) return false;
  return true;
}

// An equation that lacks its own unknown says nothing about it once all those that it has are given.
static const Value *has_free_unknown(const System *system, const Value *const *row) {
  Lowerer *lowerer = system->lowerer;
  const Value *any = value_bool(lowerer->values, false);
  for (int i = 0; i < system->unknowns.count; i++)
    if (!value_is(row[i], 0))
      any = value_binary(lowerer->values, OP_OR, any,
                         unknown_is_inside(lowerer, system->unknowns.items[i].place));
  return any;
}

// A face on the boundary that follows the one inside would cancel it in the cell's divergence. So it lags, as
// does one that is its own neighbour.
static GhostList ghost_cells_of(const System *system) {
  GhostList cells = {0};
  for (int i = 0; i < system->ghosts.count; i++)
    if (!system->ghosts.items[i].is_node) PUSH(system->lowerer->arena, cells, system->ghosts.items[i]);
  return cells;
}

bool solve_staggered(System *system) {
  if (!mixes_centrings(system)) return false;
  Lowerer *lowerer = system->lowerer;
  ptrdiff_t size = system->unknowns.count;
  system->ghosts = ghost_cells_of(system);
  const Value **matrix = local_matrix(system);
  System ordered = *system;
  ordered.unknowns.items = NULL;
  ordered.unknowns.count = ordered.unknowns.capacity = 0;

  for (int goes_last = 0; goes_last < 2; goes_last++) {
    ordered.steady = ordered.unknowns.count;
    for (int i = 0; i < size; i++) {
      bool lacks_diagonal = value_is(matrix[i * size + i], 0);
      if (goes_last != (lacks_diagonal || centring_of(system, i) == domain_all_axes(&lowerer->ir->domain)))
        continue;
      LocalUnknown unknown = system->unknowns.items[i];
      unknown.is_inside = unknown_is_inside(lowerer, unknown.place);
      if (lacks_diagonal && may_be_one_cell(lowerer))
        unknown.is_inside = value_binary(lowerer->values, OP_AND, unknown.is_inside,
                                         has_free_unknown(system, matrix + i * size));
      PUSH(lowerer->arena, ordered.unknowns, unknown);
    }
  }

  solve_system(&ordered);
  *system = ordered;
  return true;
}

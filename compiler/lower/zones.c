// A local solve leaves out those of its unknowns that fall on the boundary, so near the sides it has smaller
// systems. This file cuts a sweep into zones, in each of which the same unknowns are inside.
//
// An axis is cut once from each side. The zone of a point is the pair of pieces that it lies in, which is
// right also on a grid so short that the cuts from the two sides cross.
#include "compiler/lower/solve.h"

#include "lang/limits.h"

#include <limits.h>

// The points between two cuts, and the unknowns that are inside there as far as one side is concerned.
typedef struct {
  Bound first, last;
  uint64_t inside;
} Piece;

typedef struct {
  Piece items[MAX_LOCAL_UNKNOWNS + 1];
  int count;
} Pieces;

// The points at which an unknown lies in the interior.
static Region inside_region(const Lowerer *lowerer, Place place) {
  Region inside = ir_interior(lowerer->ir, place);
  for (int axis = 0; axis < AXES; axis++) {
    inside.first[axis].offset -= place.offset[axis];
    inside.last[axis].offset -= place.offset[axis];
  }
  return inside;
}

// Whether a point of the running sweep lies between the two bounds.
static const Value *lies_between(Lowerer *lowerer, int axis, Bound first, Bound last) {
  IrProgram *ir = lowerer->ir;
  ValuePool *pool = lowerer->values;
  const Sweep *sweep = lowerer->symbolic->sweep;
  int level = sweep->level;
  Bound own_first = sweep->region.first[axis], own_last = sweep->region.last[axis];
  if (bound_is_at_most(&ir->domain, level, axis, bound_plus(last, 1), own_first) ||
      bound_is_at_most(&ir->domain, level, axis, bound_plus(own_last, 1), first))
    return value_bool(pool, false);

  const Value *index = value_index(pool, axis), *holds = value_bool(pool, true);
  if (!bound_is_at_most(&ir->domain, level, axis, first, own_first))
    holds = value_binary(pool, OP_LESS_EQUAL, ir_bound(ir, level, axis, first), index);
  if (!bound_is_at_most(&ir->domain, level, axis, own_last, last))
    holds = value_binary(pool, OP_AND, holds,
                         value_binary(pool, OP_LESS_EQUAL, index, ir_bound(ir, level, axis, last)));
  return holds;
}

const Value *unknown_is_inside(Lowerer *lowerer, Place place) {
  const Domain *domain = &lowerer->ir->domain;
  Region inside = inside_region(lowerer, place);
  const Value *holds = value_bool(lowerer->values, true);
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++)
    if (!domain->periodic[axis])
      holds = value_binary(lowerer->values, OP_AND, holds,
                           lies_between(lowerer, axis, inside.first[axis], inside.last[axis]));
  return holds;
}

const Value *unknown_is_beside(Lowerer *lowerer, Place place, int side) {
  int axis = side / 2;
  Region inside = inside_region(lowerer, place), whole = lowerer->symbolic->sweep->region;
  return side % 2 ? lies_between(lowerer, axis, inside.last[axis], whole.last[axis])
                  : lies_between(lowerer, axis, whole.first[axis], inside.first[axis]);
}

// Counted from the side, the first point at which an unknown has entered the interior, or has left it.
static int cut_of(const System *system, int unknown, int axis, bool is_upper) {
  Region inside = inside_region(system->lowerer, system->unknowns.items[unknown].place);
  return is_upper ? inside.last[axis].offset + 1 : inside.first[axis].offset;
}

static Pieces cut_from_side(const System *system, int axis, bool is_upper) {
  const Region *whole = &system->lowerer->symbolic->sweep->region;
  Pieces pieces = {.count = 0};
  for (int start = INT_MIN, next = 0; next != INT_MAX; start = next) {
    Piece *piece = &pieces.items[pieces.count++];
    next = INT_MAX;
    for (int i = 0; i < system->unknowns.count; i++) {
      int cut = cut_of(system, i, axis, is_upper);
      if (cut > start) next = smaller_int(next, cut);
      if ((cut > start) == is_upper) piece->inside |= (uint64_t)1 << i;
    }
    piece->first = start == INT_MIN ? whole->first[axis] : (Bound){start, is_upper};
    piece->last = next == INT_MAX ? whole->last[axis] : (Bound){next - 1, is_upper};
  }
  return pieces;
}

static bool lies_before(const Lowerer *lowerer, int axis, const Piece *a, const Piece *b) {
  return bound_is_at_most(&lowerer->ir->domain, lowerer->symbolic->sweep->level, axis, bound_plus(a->last, 1),
                          b->first);
}

// Adds the zones into which the axes from `axis` on cut `zone`.
static void cut_zone(const System *system, Zone zone, int axis, ZoneList *zones) {
  Lowerer *lowerer = system->lowerer;
  const Domain *domain = &lowerer->ir->domain;
  if (value_is(zone.condition, 0) || zones->count > MAX_ZONES) return;
  while (axis < domain->dimensions && domain->periodic[axis]) axis++;
  if (axis >= domain->dimensions) {
    PUSH(lowerer->arena, *zones, zone);
    return;
  }

  Pieces lower = cut_from_side(system, axis, false), upper = cut_from_side(system, axis, true);
  for (const Piece *a = lower.items; a < lower.items + lower.count; a++)
    for (const Piece *b = upper.items; b < upper.items + upper.count; b++) {
      if (lies_before(lowerer, axis, a, b) || lies_before(lowerer, axis, b, a)) continue;
      const Value *in_both =
          value_binary(lowerer->values, OP_AND, lies_between(lowerer, axis, a->first, a->last),
                       lies_between(lowerer, axis, b->first, b->last));
      cut_zone(system,
               (Zone){value_binary(lowerer->values, OP_AND, zone.condition, in_both),
                      zone.inside & a->inside & b->inside},
               axis + 1, zones);
    }
}

ZoneList find_zones(const System *system) {
  ZoneList zones = {0};
  cut_zone(system, (Zone){value_bool(system->lowerer->values, true), UINT64_MAX}, 0, &zones);
  return zones;
}

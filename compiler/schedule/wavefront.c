// How much of a sweep in lexicographic order can run at once.
#include "compiler/schedule/schedule.h"

#include <stdlib.h>

// Beyond this reach the diagonals outgrow the registers. Below this size few vectors are whole.
enum { MOST_SKEWED_REACH = 3, LEAST_SKEWED_CELLS = 30 };

// On a periodic axis the first row waits for nothing, but the last must see its new values as neighbours.
bool sweep_allows_wavefront(const IrProgram *program, const Sweep *sweep) {
  const Domain *domain = &program->domain;
  return domain->dimensions > 1 && !sweep->is_backward && !sweep->is_cold && !domain->periodic[1] &&
         !domain->periodic[2];
}

static bool lie_crosswise(Place a, Place b) {
  return a.field == b.field && (a.offset[1] - b.offset[1]) * (a.offset[2] - b.offset[2]) < 0;
}

bool sweep_crosses_tiles(const Sweep *sweep) {
  bool crosses = false;
  for (int i = 0; i < sweep->stores.count; i++) {
    for (int k = 0; k < sweep->loads.count; k++)
      crosses |= lie_crosswise(sweep->stores.items[i].place, sweep->loads.items[k]->place);
    for (int k = 0; k < i; k++)
      crosses |= lie_crosswise(sweep->stores.items[i].place, sweep->stores.items[k].place);
  }
  return crosses;
}

static bool suits_diagonals(const IrProgram *program, const Sweep *sweep, const Footprint *footprint) {
  int most = footprint->is_store ? 0 : MOST_SKEWED_REACH;
  for (int axis = 0; axis < AXES; axis++)
    if (footprint->low[axis] < -most || footprint->high[axis] > most) return false;
  return ir_scale(program, sweep, footprint->place) == 0 && !footprint->place.slot_is_absolute;
}

int sweep_skew(const IrProgram *program, const Sweep *sweep) {
  const Domain *domain = &program->domain;
  Box box = region_box(domain, sweep->level, &sweep->region);
  if (!sweep_is_serial(sweep) || !sweep_allows_wavefront(program, sweep) || domain->periodic[0] ||
      sweep->accumulations.count || (!domain->is_open && box.last[0] - box.first[0] < LEAST_SKEWED_CELLS))
    return 0;
  for (int i = 0; i < sweep->footprints.count; i++)
    if (!suits_diagonals(program, sweep, &sweep->footprints.items[i])) return 0;

  int skew = 2;
  for (int i = 0; i < sweep->loads.count; i++) {
    const int *offset = sweep->loads.items[i]->place.offset;
    while (offset[1] && !offset[2] && abs(offset[0]) >= skew * abs(offset[1])) skew += 2;
  }
  return skew;
}

// Coarser copies of a coefficient are averaged, not sampled: sampling a rough coefficient can make a coarse
// operator far weaker than the fine one, and the cycle then overshoots.
#include "runtime/files/load.h"

// One level's values. A complex value is two parts side by side.
typedef struct {
  const double *values;
  int cells[AXES];
  const bool *periodic;
  int parts;
} Grid;

// The full-weighting average around `node` over the axes up to `axis`. A boundary node is averaged only
// along the boundary, and an interior one never reads it.
static double average(const Grid *grid, const int node[AXES], int axis, int part) {
  if (axis < 0) {
    size_t row = (size_t)node[2] * (size_t)(grid->cells[1] + 1) + (size_t)node[1];
    return grid->values[(row * (size_t)(grid->cells[0] + 1) + (size_t)node[0]) * (size_t)grid->parts + part];
  }
  int cells = grid->cells[axis], centre = node[axis];
  bool is_end = centre == 0 || centre == cells;
  if (is_end && (!cells || !grid->periodic[axis])) return average(grid, node, axis - 1, part);
  int at[AXES] = {node[0], node[1], node[2]};
  at[axis] = is_end ? cells : centre;
  double middle = average(grid, at, axis - 1, part);
  at[axis] = is_end ? cells - 1 : centre - 1;
  double before = average(grid, at, axis - 1, part);
  at[axis] = is_end ? 1 : centre + 1;
  double after = average(grid, at, axis - 1, part);
  return (0.25 * before + 0.25 * after) + 0.5 * middle;
}

static void coarsen(const Domain *domain, int level, int parts, const double *fine, double *coarse) {
  Grid grid = {.values = fine, .periodic = domain->periodic, .parts = parts};
  for (int axis = 0; axis < AXES; axis++) grid.cells[axis] = domain_cells(domain, level, axis);
  for (int z = 0; z <= grid.cells[2]; z += 2)
    for (int y = 0; y <= grid.cells[1]; y += 2)
      for (int x = 0; x <= grid.cells[0]; x += 2)
        for (int part = 0; part < parts; part++) *coarse++ = average(&grid, (int[]){x, y, z}, AXES - 1, part);
}

// The field on `level` that takes its values from `fine`, or -1.
static int follower(const Machine *machine, const FieldInfo *fine, int level) {
  int field = machine_find_field(machine, fine->name, level);
  if (field < 0) return -1;
  FieldInfo info = machine_field_info(machine, field);
  return info.is_stored && !info.is_written && info.is_complex == fine->is_complex ? field : -1;
}

static int lowest_following_level(const Machine *machine, const HostField *field) {
  FieldInfo fine = machine_field_info(machine, field->datum);
  int level = machine_domain(machine)->coarsest;
  while (level < fine.level && follower(machine, &fine, level) < 0) level++;
  for (const int *heir = field->heirs; *heir != NO_DATUM; heir++)
    if (machine_field_info(machine, *heir).level < level) level = machine_field_info(machine, *heir).level;
  return level;
}

size_t load_field_scratch_count(const Machine *machine, const HostField *field) {
  int finest = machine_field_info(machine, field->datum).level;
  size_t count = 0;
  for (int level = lowest_following_level(machine, field); level < finest; level++)
    count += machine_node_count(machine, level) * (field->is_complex ? 2 : 1);
  return count;
}

// How the values of all levels go in.
typedef struct {
  Machine *machine;
  const HostField *field;
  bool with_boundary, pins;
} Load;

static void store(const Load *load, int field, const double *values) {
  if (load->with_boundary) machine_spread_boundary(load->machine, field, values, load->field->coded_sides);
  machine_write_field(load->machine, field, values, load->with_boundary);
  if (load->pins) machine_pin_boundary(load->machine, field, true);
}

// Heirs are work space, so their interior may as well be overwritten.
static void store_in_heirs(const Load *load, int level, const double *values) {
  for (const int *heir = load->field->heirs; *heir != NO_DATUM && load->pins; heir++)
    if (machine_field_info(load->machine, *heir).level == level) store(load, *heir, values);
}

void load_field(Machine *machine, const HostField *field, const double *values, bool with_boundary,
                double *scratch) {
  FieldInfo info = machine_field_info(machine, field->datum);
  bool pins = with_boundary && (info.is_pinned || !field->compares_boundary ||
                                !machine_has_boundary(machine, field->datum, values));
  Load load = {machine, field, with_boundary, pins};
  store(&load, field->datum, values);
  store_in_heirs(&load, info.level, values);

  int parts = info.is_complex ? 2 : 1, lowest = lowest_following_level(machine, field);
  for (int level = info.level - 1; level >= lowest; level--) {
    coarsen(machine_domain(machine), level + 1, parts, values, scratch);
    values = scratch;
    scratch += machine_node_count(machine, level) * (size_t)parts;
    int coarse = follower(machine, &info, level);
    if (coarse >= 0) store(&load, coarse, values);
    store_in_heirs(&load, level, values);
  }
}

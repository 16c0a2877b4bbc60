// Describes grids, and copies fields out of a machine.
#include "runtime/files/field_data.h"

#include "runtime/support/arena.h"

FieldData field_data_describe(const Domain *domain, int level, const char *name, bool is_complex) {
  FieldData data = {.name = name, .dimensions = domain->dimensions, .is_complex = is_complex};
  for (int axis = 0; axis < AXES; axis++) {
    int cells = domain_cells(domain, level, axis);
    data.nodes[axis] = cells + 1;
    data.origin[axis] = cells ? domain->lower[axis] : 0;
    data.spacing[axis] = cells ? (domain->upper[axis] - domain->lower[axis]) / cells : 1;
  }
  return data;
}

FieldData field_data_read(const Machine *machine, int field) {
  FieldInfo info = machine_field_info(machine, field);
  FieldData data = field_data_describe(machine_domain(machine), info.level, info.name, info.shape.is_complex);
  data.values = checked_realloc(NULL, field_data_bytes(&data));
  machine_read_field(machine, field, data.values);
  return data;
}

// Copies fields out of a machine, and says where their values lie.
#include "runtime/files/field_data.h"

#include "runtime/support/arena.h"

FieldData field_data_describe(const Machine *machine, const FieldChoice *choice) {
  FieldInfo info = machine_field_info(machine, choice->field);
  if (choice->entry != ALL_ENTRIES) info.shape.rows = info.shape.columns = 1;
  return (FieldData){.name = choice->name,
                     .machine = machine,
                     .dimensions = machine_domain(machine)->dimensions,
                     .level = info.level,
                     .shape = info.shape};
}

FieldData field_data_read(const Machine *machine, const FieldChoice *choice) {
  FieldData data = field_data_describe(machine, choice);
  ArrayShape whole = machine_field_info(machine, choice->field).shape;
  data.values = checked_realloc(NULL, shape_doubles(&whole) * sizeof(double));
  machine_read_field(machine, choice->field, data.values);
  if (choice->entry == ALL_ENTRIES) return data;

  // The chosen entries close ranks at the front.
  size_t parts = (size_t)shape_components(&data.shape), step = (size_t)shape_components(&whole);
  const double *chosen = data.values + (size_t)choice->entry * parts;
  for (size_t point = 0; point < shape_points(&whole); point++)
    for (size_t part = 0; part < parts; part++)
      data.values[point * parts + part] = chosen[point * step + part];
  return data;
}

double field_data_position(const FieldData *data, int axis, int index) {
  double node = field_data_node(data, axis, index);
  if (!is_centred(data->shape.centring, axis)) return node;
  return node / 2 + field_data_node(data, axis, index + 1) / 2;
}

// The values of a field together with its grid, as the file formats see them.
#pragma once

#include "runtime/machine.h"

typedef struct {
  const char *name;
  int dimensions;
  int nodes[AXES]; // boundary included; 1 on an unused axis
  double origin[AXES], spacing[AXES];
  bool is_complex;
  double *values; // on the heap; x fastest, complex ones as pairs
} FieldData;

// The grid of `level`, without values.
FieldData field_data_describe(const Domain *domain, int level, const char *name, bool is_complex);
// A copy of a field's present values. The caller frees `values`.
FieldData field_data_read(const Machine *machine, int field);

static inline int field_data_parts(const FieldData *data) { return data->is_complex ? 2 : 1; }

static inline size_t field_data_bytes(const FieldData *data) {
  return sizeof(double) * data->nodes[0] * data->nodes[1] * data->nodes[2] * field_data_parts(data);
}

static inline double *field_data_at(const FieldData *data, const int node[AXES]) {
  size_t index = ((size_t)node[2] * data->nodes[1] + node[1]) * data->nodes[0] + node[0];
  return data->values + index * field_data_parts(data);
}

static inline double field_data_position(const FieldData *data, int axis, int index) {
  return data->origin[axis] + index * data->spacing[axis];
}

// Steps `node` through a grid of `counts` nodes, x fastest. Returns false after the last.
static inline bool next_node(int node[AXES], const int counts[AXES]) {
  for (int axis = 0; axis < AXES; axis++) {
    if (++node[axis] < counts[axis]) return true;
    node[axis] = 0;
  }
  return false;
}

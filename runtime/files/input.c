// Fits an array to a field's grid. Its shape alone says whether it includes the boundary nodes.
#include "runtime/files/input.h"

#include "runtime/files/npy.h"
#include "runtime/support/arena.h"
#include "runtime/support/file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// Files far larger than the field are still read, so that the message can give their shape.
static const size_t SPARE_BYTES = (size_t)1 << 30;
// Both ends of a periodic axis may come from a formula evaluated in single precision.
static const double PERIODIC_TOLERANCE = 1e-5;

// Without the boundary an axis lacks its first and last node; a periodic one only lacks the last.
static int first_inner_node(const Domain *domain, int axis) {
  return axis < domain->dimensions && !domain->periodic[axis];
}

static void count_inner_nodes(const Domain *domain, const FieldData *data, int counts[AXES]) {
  for (int axis = 0; axis < AXES; axis++)
    counts[axis] = axis < domain->dimensions ? data->nodes[axis] - 1 - first_inner_node(domain, axis) : 1;
}

static bool has_shape(const NpyArray *array, int dimensions, const int nodes[AXES], bool transposed) {
  if (array->rank != dimensions || dimensions > AXES) return false;
  for (int axis = 0; axis < dimensions; axis++)
    if (array->shape[transposed ? axis : dimensions - 1 - axis] != (size_t)nodes[axis]) return false;
  return true;
}

static void print_grid_shape(Text *out, int dimensions, const int nodes[AXES]) {
  size_t shape[AXES];
  npy_shape_of(dimensions, nodes, shape);
  npy_print_shape(out, shape, dimensions);
}

static void explain_shape(const NpyArray *array, const FieldData *data, const int inner[AXES], Text *error) {
  int dimensions = data->dimensions;
  text_append(error, "the array has shape ");
  npy_print_shape(error, array->shape, array->rank);
  text_printf(error, ", but field '%s' needs ", data->name);
  print_grid_shape(error, dimensions, data->nodes);
  text_append(error, ", or ");
  print_grid_shape(error, dimensions, inner);
  text_append(error, " without boundary nodes");
  if (has_shape(array, dimensions, data->nodes, true) || has_shape(array, dimensions, inner, true))
    text_printf(error, "; the axes are ordered %s, so save its transpose",
                dimensions == 2 ? "(y, x)" : "(z, y, x)");
}

static void place_values(const NpyArray *array, const Domain *domain, const int counts[AXES],
                         FieldInput *input) {
  FieldData *data = &input->data;
  data->values = memset(checked_realloc(NULL, field_data_bytes(data)), 0, field_data_bytes(data));
  int parts = array->is_complex ? 2 : 1, index[AXES] = {0};
  for (size_t position = 0; position < array->count; position++, next_node(index, counts)) {
    int node[AXES];
    for (int axis = 0; axis < AXES; axis++)
      node[axis] = index[axis] + (input->with_boundary ? 0 : first_inner_node(domain, axis));
    memcpy(field_data_at(data, node), array->values + position * parts, sizeof(double) * parts);
  }
}

static double largest_value(const FieldData *data) {
  double largest = 0;
  for (size_t i = 0; i < field_data_bytes(data) / sizeof(double); i++)
    largest = fmax(largest, fabs(data->values[i]));
  return largest;
}

// Gives the last node of a periodic axis the value of the first. An array that has both must agree.
static bool join_ends(const NpyArray *array, FieldInput *input, int axis, Text *error) {
  FieldData *data = &input->data;
  int parts = field_data_parts(data), node[AXES] = {0}, face[AXES];
  memcpy(face, data->nodes, sizeof face);
  face[axis] = 1;
  double tolerance = input->with_boundary ? PERIODIC_TOLERANCE * largest_value(data) : INFINITY;
  do {
    int opposite[AXES] = {node[0], node[1], node[2]};
    opposite[axis] = data->nodes[axis] - 1;
    double *first = field_data_at(data, node), *last = field_data_at(data, opposite);
    if (fabs(first[0] - last[0]) > tolerance || fabs(first[parts - 1] - last[parts - 1]) > tolerance) {
      text_append(error, "elements ");
      npy_print_index(error, array, (size_t)(first - data->values) / parts);
      text_append(error, " and ");
      npy_print_index(error, array, (size_t)(last - data->values) / parts);
      text_printf(error, " differ, but they are one node because %c is periodic", "xyz"[axis]);
      return false;
    }
    memmove(last, first, sizeof(double) * parts);
  } while (next_node(node, face));
  return true;
}

static bool fit_array(const NpyArray *array, const Domain *domain, FieldInput *input, Text *error) {
  FieldData *data = &input->data;
  int inner[AXES];
  count_inner_nodes(domain, data, inner);
  input->with_boundary = has_shape(array, data->dimensions, data->nodes, false);
  if (!input->with_boundary && !has_shape(array, data->dimensions, inner, false)) {
    explain_shape(array, data, inner, error);
    return false;
  }
  if (array->is_complex && !data->is_complex) {
    text_printf(error, "the array is complex, but field '%s' is real", data->name);
    return false;
  }
  place_values(array, domain, input->with_boundary ? data->nodes : inner, input);
  for (int axis = 0; axis < data->dimensions; axis++)
    if (domain->periodic[axis] && !join_ends(array, input, axis, error)) return false;
  return true;
}

bool field_input_read(const char *path, const Domain *domain, FieldInput *input, Text *error) {
  Text bytes = {0}, cause = {0};
  NpyArray array = {0};
  bool good = file_read(path, 2 * field_data_bytes(&input->data) + SPARE_BYTES, &bytes, error) &&
              npy_parse(bytes.data, bytes.length, &array, &cause);
  text_free(&bytes);
  good = good && fit_array(&array, domain, input, &cause);
  if (cause.length) text_printf(error, "'%s': %s", path, cause.data);
  free(array.values);
  text_free(&cause);
  return good;
}

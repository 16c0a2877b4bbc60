// Fits an array to a field's grid. Its shape alone says whether it includes the boundary nodes.
#include "runtime/files/input.h"

#include "runtime/files/misfit.h"
#include "runtime/support/arena.h"
#include "runtime/support/file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// Files far larger than the field are still read, so that the message can give their shape.
static const size_t SPARE_BYTES = (size_t)1 << 30;
// Both ends of a periodic axis may come from a formula evaluated in single precision.
static const double PERIODIC_TOLERANCE = 1e-5;

// A fault in the contents goes to `cause`, which lacks the path.
static bool read_array(const char *path, size_t most_bytes, NpyArray *array, Text *cause, Text *error) {
  Text bytes = {0};
  bool good = file_read(path, most_bytes, &bytes, error) && npy_parse(bytes.data, bytes.length, array, cause);
  text_free(&bytes);
  return good;
}

static void report_cause(const char *path, Text *cause, Text *error) {
  if (cause->length) text_printf(error, "'%s': %s", path, cause->data);
  text_free(cause);
}

// ---- Fields

// `given` is the field's shape or its inner one.
static void place_values(const NpyArray *array, const ArrayShape *given, FieldInput *input) {
  const ArrayShape *shape = &input->shape;
  size_t bytes = shape_doubles(shape) * sizeof(double);
  input->values = memset(checked_realloc(NULL, bytes), 0, bytes);

  int first[AXES];
  for (int axis = 0; axis < AXES; axis++)
    first[axis] = !input->with_boundary && shape_has_ends(shape, input->domain, axis);

  // A real array leaves the imaginary parts of a complex field zero.
  size_t step = shape->is_complex && !array->is_complex ? 2 : 1;
  size_t row_length = (size_t)given->points[0] * (size_t)shape_components(shape) / step;
  const double *next = array->values;
  for (int z = 0; z < given->points[2]; z++)
    for (int y = 0; y < given->points[1]; y++) {
      double *row = input->values + shape_offset(shape, (int[AXES]){first[0], first[1] + y, first[2] + z});
      for (size_t i = 0; i < row_length; i++) row[i * step] = *next++;
    }
}

static double largest_value(const FieldInput *input) {
  double largest = 0;
  for (size_t i = 0; i < shape_doubles(&input->shape); i++) largest = fmax(largest, fabs(input->values[i]));
  return largest;
}

// Gives the last node of a periodic axis the value of the first. An array that has both must agree.
static bool join_ends(const NpyArray *array, FieldInput *input, int axis, Text *error) {
  const ArrayShape *shape = &input->shape;
  int index[AXES] = {0}, side[AXES], across[AXES] = {0};
  memcpy(side, shape->points, sizeof side);
  side[axis] = 1;
  across[axis] = shape->points[axis] - 1;
  double tolerance = input->with_boundary ? PERIODIC_TOLERANCE * largest_value(input) : INFINITY;

  do {
    for (int part = 0; part < shape_components(shape); part++) {
      size_t first = shape_offset(shape, index) + (size_t)part, last = first + shape_offset(shape, across);
      if (fabs(input->values[first] - input->values[last]) > tolerance) {
        text_append(error, "elements ");
        npy_print_index(error, &array->shape, shape->is_complex ? first / 2 : first);
        text_append(error, " and ");
        npy_print_index(error, &array->shape, shape->is_complex ? last / 2 : last);
        text_printf(error, " differ, but they are one %s because %c is periodic",
                    shape->centring == ON_NODES ? "node" : "face", "xyz"[axis]);
        return false;
      }
      input->values[last] = input->values[first];
    }
  } while (next_index(index, side));
  return true;
}

static bool fit_array(const NpyArray *array, FieldInput *input, Text *error) {
  const Domain *domain = input->domain;
  ArrayShape inner = inner_shape(input);
  input->with_boundary = !npy_holds(&array->shape, &inner, domain->dimensions);
  if (input->with_boundary && !npy_holds(&array->shape, &input->shape, domain->dimensions)) {
    explain_misfit(&array->shape, input, error);
    return false;
  }
  if (array->is_complex && !input->shape.is_complex) {
    text_printf(error, "the array is complex, but field '%s' is real", input->name);
    return false;
  }

  place_values(array, input->with_boundary ? &input->shape : &inner, input);
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++)
    if (domain->periodic[axis] && !is_centred(inner.centring, axis) && !join_ends(array, input, axis, error))
      return false;
  return true;
}

bool field_input_read(const char *path, FieldInput *input, Text *error) {
  Text cause = {0};
  NpyArray array = {0};
  size_t most_bytes = 2 * shape_doubles(&input->shape) * sizeof(double) + SPARE_BYTES;
  bool good = read_array(path, most_bytes, &array, &cause, error) && fit_array(&array, input, &cause);
  report_cause(path, &cause, error);
  free(array.values);
  return good;
}

void field_input_cut(const FieldInput *whole, const int first[AXES], FieldInput *piece) {
  const ArrayShape *shape = &piece->shape;
  size_t row_bytes = sizeof(double) * (size_t)shape->points[0] * (size_t)shape_components(shape);
  piece->values = checked_realloc(NULL, shape_doubles(shape) * sizeof(double));
  piece->with_boundary = whole->with_boundary;
  for (int z = 0; z < shape->points[2]; z++)
    for (int y = 0; y < shape->points[1]; y++)
      memcpy(piece->values + shape_offset(shape, (int[AXES]){0, y, z}),
             whole->values + shape_offset(&whole->shape, (int[AXES]){first[0], first[1] + y, first[2] + z}),
             row_bytes);
}

// ---- Nodes

static bool check_increase(const double *nodes, size_t count, Text *error) {
  for (size_t i = 1; i < count; i++) {
    if (nodes[i] > nodes[i - 1]) continue;
    text_printf(error, "the nodes must increase, but element [%zu] is ", i);
    text_append_number(error, nodes[i]);
    text_append(error, ", after ");
    text_append_number(error, nodes[i - 1]);
    if (i == 1 && nodes[count - 1] < nodes[0])
      text_append(error, "; save a[::-1], and turn the fields round too");
    return false;
  }

  if (!isfinite(nodes[count - 1] - nodes[0])) text_append(error, "the distance between the ends overflows");
  return !error->length;
}

static bool check_nodes(const NpyArray *array, Text *error) {
  if (array->is_complex) {
    text_append(error, "the array is complex, but the positions of nodes are real");
    return false;
  }
  if (array->shape.rank == 1 && array->count >= 2) return check_increase(array->values, array->count, error);

  text_append(error, "the array has shape ");
  npy_print_shape(error, &array->shape);
  text_append(error,
              ", but an axis of n cells needs its nodes as an array of shape (n + 1,), with n from 1 up");
  return false;
}

double *nodes_read(const char *path, int *cells, Text *error) {
  Text cause = {0};
  NpyArray array = {0};
  // No type of two bytes has even a million values, so what passes has fewer than MAX_CELLS.
  bool good = read_array(path, SPARE_BYTES, &array, &cause, error) && check_nodes(&array, &cause);
  report_cause(path, &cause, error);
  if (!good) {
    free(array.values);
    return NULL;
  }
  *cells = (int)array.count - 1;
  return array.values;
}

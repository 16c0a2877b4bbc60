// NumPy's .npy files. The last index of an array is x, so a[y, x] is the node (x, y).
#pragma once

#include "runtime/files/field_data.h"
#include "runtime/support/text.h"

#include <stdio.h>

enum { NPY_MAX_RANK = 64 };

typedef struct {
  int rank;
  size_t shape[NPY_MAX_RANK];
  size_t count;
  bool is_complex;
  double *values; // on the heap; finite, in C order whatever the file's, complex ones as pairs
} NpyArray;

// Reads the bytes of a whole file. On failure appends the cause to `error` and leaves nothing to free.
bool npy_parse(const void *bytes, size_t length, NpyArray *array, Text *error);
// Appends "(9, 17)" and the like.
void npy_print_shape(Text *out, const size_t *shape, int rank);
// Appends the index of the element at `position` in C order: "[3, 5]".
void npy_print_index(Text *out, const NpyArray *array, size_t position);
// The shape that a grid of `nodes` has in NumPy.
void npy_shape_of(int dimensions, const int nodes[AXES], size_t shape[AXES]);
void npy_write(FILE *stream, const FieldData *data);

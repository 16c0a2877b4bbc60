// NumPy's .npy files. x is the last of the grid's axes, and entries follow it: a[y, x, row, column].
#pragma once

#include "runtime/files/field_data.h"
#include "runtime/support/text.h"

#include <stdio.h>

enum { NPY_MAX_RANK = 64 };

typedef struct {
  int rank;
  size_t sizes[NPY_MAX_RANK];
} NpyShape;

typedef struct {
  NpyShape shape;
  size_t count;
  bool is_complex;
  double *values; // on the heap; finite, in C order whatever the file's, complex ones as pairs
} NpyArray;

// Reads the bytes of a whole file. On failure appends the cause to `error` and leaves nothing to free.
bool npy_parse(const void *bytes, size_t length, NpyArray *array, Text *error);
// Appends "(9, 17)" and the like.
void npy_print_shape(Text *out, const NpyShape *shape);
// Appends the index of the element at `position` in C order: "[3, 5]".
void npy_print_index(Text *out, const NpyShape *shape, size_t position);

// The shape that a field has in NumPy. Its vectors add one axis, and its matrices two.
NpyShape npy_shape_of(const ArrayShape *shape, int dimensions);
// Whether `found` is that shape. A vector may also come as a matrix of one row or column, as it is declared.
bool npy_holds(const NpyShape *found, const ArrayShape *shape, int dimensions);
void npy_write(FILE *stream, const FieldData *data);

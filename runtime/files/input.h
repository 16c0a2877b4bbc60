// Reads a .npy file as the values of a field.
#pragma once

#include "runtime/files/field_data.h"
#include "runtime/support/text.h"

typedef struct {
  FieldData data;     // every node; the boundary is zero if the file had none
  bool with_boundary; // whether it had
} FieldInput;

// `input->data` comes from field_data_describe, and gains values that the caller frees. On failure a message
// with the path is appended to `error`.
bool field_input_read(const char *path, const Domain *domain, FieldInput *input, Text *error);

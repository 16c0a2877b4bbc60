// Writes fields to files, in the format that the name of the file asks for.
#pragma once

#include "runtime/files/picture.h"
#include "runtime/support/text.h"

typedef enum { FORMAT_TABLE, FORMAT_NPY, FORMAT_VTI, FORMAT_PNG } FieldFormat;

// Any extension but .npy, .vti and .png stands for the text table of `printField`.
FieldFormat field_format(const char *path);

// Only a .vti file holds more than one field; they must be on the same level.
bool fields_write(const char *path, const Machine *machine, const int *fields, int count,
                  const PictureOptions *picture, Text *error);

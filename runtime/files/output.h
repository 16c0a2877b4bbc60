// Writes fields to files, in the format that the name of the file asks for.
#pragma once

#include "runtime/files/picture.h"
#include "runtime/support/text.h"

typedef enum { FORMAT_TABLE, FORMAT_NPY, FORMAT_VTI, FORMAT_VTR, FORMAT_PNG } FieldFormat;

// Any extension but .npy, .vti, .vtr and .png stands for the text table of `printField`.
FieldFormat field_format(const char *path);

static inline bool holds_several_fields(FieldFormat format) {
  return format == FORMAT_VTI || format == FORMAT_VTR;
}

// Whether the format of `path` can describe these grids. If not, appends why to `error`.
bool format_fits_domain(const char *path, const Domain *domain, Text *error);

// Several fields must be on the same level.
bool fields_write(const char *path, const Machine *machine, const FieldChoice *fields, int count,
                  const PictureOptions *picture, Text *error);

// Chooses the format, and writes the plain table itself.
#include "runtime/files/output.h"

#include "runtime/files/npy.h"
#include "runtime/files/vtk.h"
#include "runtime/support/file.h"

#include <stdlib.h>
#include <strings.h>

FieldFormat field_format(const char *path) {
  const char *extension = path_extension(path);
  if (!strcasecmp(extension, ".npy")) return FORMAT_NPY;
  if (!strcasecmp(extension, ".vti")) return FORMAT_VTI;
  if (!strcasecmp(extension, ".vtr")) return FORMAT_VTR;
  return !strcasecmp(extension, ".png") ? FORMAT_PNG : FORMAT_TABLE;
}

bool format_fits_domain(const char *path, const Domain *domain, Text *error) {
  for (int axis = 0; axis < AXES && field_format(path) == FORMAT_VTI; axis++) {
    if (domain->spacing[axis] == SPACING_EQUAL) continue;
    text_printf(error,
                "cannot write '%s': a .vti file has equal cells, but %c is stretched; write a .vtr file",
                path, "xyz"[axis]);
    return false;
  }
  return true;
}

// One point a line, its coordinates and then its entries, as ExaStencils prints them.
static void write_table(FILE *stream, const FieldData *data) {
  int index[AXES] = {0};
  do {
    for (int axis = 0; axis < data->dimensions && axis < AXES; axis++)
      fprintf(stream, "%g ", field_data_position(data, axis, index[axis]));

    const double *value = field_data_at(data, index);
    for (size_t entry = 0; entry < (size_t)shape_entries(&data->shape); entry++)
      if (data->shape.is_complex)
        fprintf(stream, "(%e,%e) ", value[2 * entry], value[2 * entry + 1]);
      else
        fprintf(stream, "%e ", value[entry]);
    fputc('\n', stream);
  } while (next_index(index, data->shape.points));
}

static bool write_format(FILE *stream, FieldFormat format, const Machine *machine, const FieldChoice *fields,
                         int count, const PictureOptions *picture) {
  if (holds_several_fields(format)) {
    vtk_write(stream, format == FORMAT_VTI ? VTK_IMAGE : VTK_RECTILINEAR, machine, fields, count);
    return true;
  }

  FieldData data = field_data_read(machine, fields);
  if (format == FORMAT_TABLE) write_table(stream, &data);
  if (format == FORMAT_NPY) npy_write(stream, &data);
  bool good = format != FORMAT_PNG || picture_write(stream, &data, picture);
  free(data.values);
  return good;
}

bool fields_write(const char *path, const Machine *machine, const FieldChoice *fields, int count,
                  const PictureOptions *picture, Text *error) {
  OutputFile file;
  if (!format_fits_domain(path, machine_domain(machine), error) || !output_file_open(&file, path, error))
    return false;

  // A failed write is left to the commit, which knows its cause.
  if (write_format(file.stream, field_format(path), machine, fields, count, picture) || ferror(file.stream))
    return output_file_commit(&file, error);
  output_file_discard(&file);
  text_printf(error, "cannot write '%s': libpng could not encode the picture", path);
  return false;
}

// Chooses the format, and writes the two that are mostly text: VTK's image data and the plain table.
#include "runtime/files/output.h"

#include "runtime/files/npy.h"
#include "runtime/support/file.h"

#include <stdlib.h>
#include <strings.h>

FieldFormat field_format(const char *path) {
  const char *extension = path_extension(path);
  if (!strcasecmp(extension, ".npy")) return FORMAT_NPY;
  if (!strcasecmp(extension, ".vti")) return FORMAT_VTI;
  return !strcasecmp(extension, ".png") ? FORMAT_PNG : FORMAT_TABLE;
}

// One node a line, its coordinates and then its value, as ExaStencils prints them.
static void write_table(FILE *stream, const FieldData *data) {
  int node[AXES] = {0};
  do {
    for (int axis = 0; axis < data->dimensions; axis++)
      fprintf(stream, "%g ", field_data_position(data, axis, node[axis]));
    const double *value = field_data_at(data, node);
    if (data->is_complex)
      fprintf(stream, "(%e,%e) \n", value[0], value[1]);
    else
      fprintf(stream, "%e \n", value[0]);
  } while (next_node(node, data->nodes));
}

static FieldData describe(const Machine *machine, int field) {
  FieldInfo info = machine_field_info(machine, field);
  return field_data_describe(machine_domain(machine), info.level, info.name, info.shape.is_complex);
}

static void write_vti_head(FILE *stream, const FieldData *grid) {
  char extent[64];
  snprintf(extent, sizeof extent, "0 %d 0 %d 0 %d", grid->nodes[0] - 1, grid->nodes[1] - 1,
           grid->nodes[2] - 1);
  fprintf(stream,
          "<?xml version=\"1.0\"?>\n"
          "<VTKFile type=\"ImageData\" version=\"1.0\" byte_order=\"%s\" header_type=\"UInt64\">\n"
          "  <ImageData WholeExtent=\"%s\" Origin=\"%.17g %.17g %.17g\" Spacing=\"%.17g %.17g %.17g\">\n"
          "    <Piece Extent=\"%s\">\n"
          "      <PointData Scalars=\"%s\">\n",
          __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian", extent, grid->origin[0],
          grid->origin[1], grid->origin[2], grid->spacing[0], grid->spacing[1], grid->spacing[2], extent,
          grid->name);
}

// The values follow the XML as raw bytes, each array after its length. Field names need no escaping.
static void write_vti(FILE *stream, const Machine *machine, const int *fields, int count) {
  size_t offset = 0;
  for (int i = 0; i < count; i++) {
    FieldData data = describe(machine, fields[i]);
    if (i == 0) write_vti_head(stream, &data);
    fprintf(
        stream, "        <DataArray type=\"Float64\" Name=\"%s\"%s format=\"appended\" offset=\"%zu\"/>\n",
        data.name,
        data.is_complex ? " NumberOfComponents=\"2\" ComponentName0=\"real\" ComponentName1=\"imag\"" : "",
        offset);
    offset += sizeof(uint64_t) + field_data_bytes(&data);
  }
  fputs("      </PointData>\n    </Piece>\n  </ImageData>\n  <AppendedData encoding=\"raw\">\n_", stream);
  for (int i = 0; i < count; i++) {
    FieldData data = field_data_read(machine, fields[i]);
    uint64_t bytes = field_data_bytes(&data);
    fwrite(&bytes, sizeof bytes, 1, stream);
    fwrite(data.values, 1, bytes, stream);
    free(data.values);
  }
  fputs("\n  </AppendedData>\n</VTKFile>\n", stream);
}

static bool write_format(FILE *stream, FieldFormat format, const Machine *machine, const int *fields,
                         int count, const PictureOptions *picture) {
  if (format == FORMAT_VTI) {
    write_vti(stream, machine, fields, count);
    return true;
  }
  FieldData data = field_data_read(machine, fields[0]);
  if (format == FORMAT_TABLE) write_table(stream, &data);
  if (format == FORMAT_NPY) npy_write(stream, &data);
  bool good = format != FORMAT_PNG || picture_write(stream, &data, picture);
  free(data.values);
  return good;
}

bool fields_write(const char *path, const Machine *machine, const int *fields, int count,
                  const PictureOptions *picture, Text *error) {
  OutputFile file;
  if (!output_file_open(&file, path, error)) return false;
  // A failed write is left to the commit, which knows its cause.
  if (write_format(file.stream, field_format(path), machine, fields, count, picture) || ferror(file.stream))
    return output_file_commit(&file, error);
  output_file_discard(&file);
  text_printf(error, "cannot write '%s': libpng could not encode the picture", path);
  return false;
}

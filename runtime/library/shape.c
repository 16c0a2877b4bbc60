// Checks the type and the shape of an array, for hosts whose arrays know theirs. The length alone would let a
// transposed array pass.
#include "runtime/library/handle.h"

#include <stdio.h>
#include <string.h>

// The extents, the fastest first: x, y, z and the unknowns.
enum { WANTED_RANK = AXES + 1 };

// Neighbouring axes may be joined, since that moves no value: (33, 17, 2) fits (561, 2) and (1122).
static bool shape_fits(const size_t *wanted, const size_t *extents, int rank) {
  int axis = 0;
  for (int i = 0; i < rank; i++) {
    size_t joined = 1;
    while (joined < extents[i] && axis < WANTED_RANK) joined *= wanted[axis++];
    if (joined != extents[i]) return false;
  }
  while (axis < WANTED_RANK && wanted[axis] == 1) axis++;
  return axis == WANTED_RANK;
}

typedef struct {
  char text[128];
} ShapeText;

static ShapeText shape_text(const size_t *extents, int rank) {
  while (rank > 1 && extents[rank - 1] == 1) rank--;
  ShapeText shape = {"1"};
  for (size_t i = 0, used = 0; i < (size_t)rank && used < sizeof shape.text; i++)
    used +=
        (size_t)snprintf(shape.text + used, sizeof shape.text - used, "%s%zu", i ? " x " : "", extents[i]);
  return shape;
}

static int check_layout(Library *library, const char *what, bool wants_complex, size_t arrays,
                        bool is_complex, const size_t *extents, int rank) {
  if (is_complex != wants_complex)
    return library_fail(library, LIBRARY_BAD_VALUE, "'%s' is %s, but the array is %s", what,
                        wants_complex ? "complex" : "real", is_complex ? "complex" : "real");

  size_t wanted[WANTED_RANK];
  int dimensions = 0;
  mgforge_get_grid(library, &dimensions, wanted, NULL, NULL);
  wanted[AXES] = 1;
  wanted[dimensions] = arrays;
  if (shape_fits(wanted, extents, rank)) return LIBRARY_OK;
  return library_fail(library, LIBRARY_WRONG_LENGTH,
                      "'%s' has %s values, x first and boundary included, not %s", what,
                      shape_text(wanted, WANTED_RANK).text, shape_text(extents, rank).text);
}

static int check_vector(Library *library, bool is_complex, const size_t *extents, int rank) {
  const HostMap *map = &library->description->action;
  if (map->entry == NO_ENTRY) map = &library->description->preconditioner;
  if (map->entry == NO_ENTRY) return library_fail(library, LIBRARY_NOT_AVAILABLE, "%s", map->excuse);

  size_t unknowns = 0;
  while (map->inputs[unknowns] != NO_DATUM) unknowns++;
  bool wants_complex = machine_field_info(library->machine, map->inputs[0]).shape.is_complex;
  return check_layout(library, "the vector", wants_complex, unknowns, is_complex, extents, rank);
}

int mgforge_check_array(Library *library, const char *name, int is_complex, const size_t *extents, int rank) {
  if (!library || (!extents && rank > 0)) return library_null_argument(library);
  if (rank < 0) return library_fail(library, LIBRARY_BAD_VALUE, "the rank of an array cannot be %d", rank);
  if (!name) return check_vector(library, is_complex, extents, rank);

  const LibraryDescription *description = library->description;
  for (int i = 0; i < description->field_count; i++)
    if (strcmp(description->fields[i].name, name) == 0)
      return check_layout(library, name, description->fields[i].is_complex, 1, is_complex, extents, rank);
  // Fails in the usual words, and writes nothing.
  return mgforge_get_field(library, name, &(double){0}, 0);
}

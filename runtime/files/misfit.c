// Says what was found and what is wanted, and then tries the usual slips in turn: the axes in another order,
// the entries first, another centring, another grid.
#include "runtime/files/misfit.h"

static bool is_shape(const NpyShape *found, const FieldInput *input, ArrayShape shape) {
  return npy_holds(found, &shape, input->domain->dimensions);
}

static bool fits(const NpyShape *found, const FieldInput *input) {
  return is_shape(found, input, input->shape) || is_shape(found, input, inner_shape(input));
}

static void print_shape(Text *out, const FieldInput *input, ArrayShape shape) {
  NpyShape wanted = npy_shape_of(&shape, input->domain->dimensions);
  npy_print_shape(out, &wanted);
}

// ---- The order of the axes

static bool suggest_transpose(const NpyShape *found, const FieldInput *input, Text *error) {
  int dimensions = input->domain->dimensions;
  if (dimensions < 2 || found->rank < dimensions) return false;
  NpyShape turned = *found;
  turned.sizes[0] = found->sizes[dimensions - 1];
  turned.sizes[dimensions - 1] = found->sizes[0];
  if (!fits(&turned, input)) return false;

  text_printf(error, "; the axes are ordered %s, so save ", dimensions == 2 ? "(y, x)" : "(z, y, x)");
  if (found->rank == dimensions)
    text_append(error, "its transpose");
  else
    text_printf(error, "numpy.swapaxes(a, 0, %d)", dimensions - 1);
  return true;
}

static bool suggest_entries_last(const NpyShape *found, const FieldInput *input, Text *error) {
  int extra = found->rank - input->domain->dimensions;
  if (extra < 1 || extra > 2) return false;
  NpyShape turned = *found;
  for (int i = 0; i < found->rank; i++) turned.sizes[i] = found->sizes[(i + extra) % found->rank];
  if (!fits(&turned, input)) return false;

  text_printf(error, "; the entries come last, so save numpy.moveaxis(a, %s)",
              extra == 1 ? "0, -1" : "(0, 1), (-2, -1)");
  return true;
}

// ---- Other fields and other grids

static void suggest_centring(const NpyShape *found, const FieldInput *input, Text *error) {
  const Domain *domain = input->domain;
  Centring cells = domain_all_axes(domain),
           centrings[] = {ON_NODES, cells, cells & ~1U, cells & ~2U, cells & ~4U};
  for (size_t i = 0; i < sizeof centrings / sizeof *centrings; i++) {
    ArrayShape other = input->shape;
    other.centring = centrings[i];
    if (!is_shape(found, input, shape_on_level(other, domain, input->level))) continue;
    text_printf(error, "; it would fit a field on %s, but '%s' is on %s",
                centring_name(domain, other.centring), input->name,
                centring_name(domain, input->shape.centring));
    return;
  }
}

// `other` has the array's points.
static void suggest_cells(const ArrayShape *other, const FieldInput *input, Text *error) {
  const Domain *domain = input->domain;
  int cells[AXES] = {0};
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    cells[axis] = other->points[axis] - !is_centred(other->centring, axis);
    if (cells[axis] < 1 || input->level != domain->finest) return;
    if (domain->spacing[axis] != SPACING_GIVEN || other->points[axis] == input->shape.points[axis]) continue;
    text_printf(error, "; the array has %d cells in %c, so --nodes would have to give %d nodes, not %d",
                cells[axis], "xyz"[axis], cells[axis] + 1, domain_cells(domain, input->level, axis) + 1);
    return;
  }

  text_append(error, "; it fits the grid of --cells ");
  for (int axis = 0; axis < AXES && cells[axis]; axis++)
    text_printf(error, "%s%d", axis ? "," : "", cells[axis]);
}

static void explain_entries(const FieldInput *input, Text *error) {
  const ArrayShape *shape = &input->shape;
  if (shape_entries(shape) == 1)
    text_printf(error, "; '%s' has one number at each point", input->name);
  else if (shape->rows == 1 || shape->columns == 1)
    text_printf(error, "; the last axis is for the %d entries of its vectors", shape_entries(shape));
  else
    text_printf(error, "; the last two axes are for its %d by %d matrices", shape->rows, shape->columns);
}

void explain_misfit(const NpyShape *found, const FieldInput *input, Text *error) {
  int dimensions = input->domain->dimensions;
  text_append(error, "the array has shape ");
  npy_print_shape(error, found);
  text_printf(error, ", but field '%s' needs ", input->name);
  print_shape(error, input, input->shape);
  if (input->shape.centring != domain_all_axes(input->domain)) {
    text_append(error, ", or ");
    print_shape(error, input, inner_shape(input));
    text_printf(error, " without boundary %s", input->shape.centring == ON_NODES ? "nodes" : "faces");
  }

  bool is_disordered = suggest_transpose(found, input, error) || suggest_entries_last(found, input, error);
  suggest_centring(found, input, error);
  if (is_disordered || found->rank < dimensions) return;

  ArrayShape other = input->shape;
  for (int axis = 0; axis < dimensions && axis < AXES; axis++) {
    if (found->sizes[dimensions - 1 - axis] > MAX_CELLS) return;
    other.points[axis] = (int)found->sizes[dimensions - 1 - axis];
  }
  if (is_shape(found, input, other))
    suggest_cells(&other, input, error);
  else
    explain_entries(input, error);
}

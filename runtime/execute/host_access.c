// Fields as hosts see them: every node in natural order, whatever the layout inside.
#include "runtime/execute/state.h"

#include <string.h>

static const PlanField *plan_field(const Machine *machine, int field) {
  return &PLAN_ITEMS(machine->plan, fields, PlanField)[field];
}

int machine_field_count(const Machine *machine) { return machine->plan->source_field_count; }

FieldInfo machine_field_info(const Machine *machine, int field) {
  const PlanField *info = plan_field(machine, field);
  return (FieldInfo){.name = plan_text(machine->plan, info->name),
                     .level = info->level,
                     .rows = info->rows,
                     .columns = info->columns,
                     .is_complex = info->is_complex,
                     .is_generated = info->is_generated,
                     .is_stored = info->is_stored && !info->is_sparse,
                     .is_written = info->is_written,
                     .is_pinned = machine->fields[field].is_pinned,
                     .dirichlet_sides = info->dirichlet_sides};
}

int machine_find_field(const Machine *machine, const char *name, int level) {
  for (int field = 0; field < machine_field_count(machine); field++) {
    const PlanField *info = plan_field(machine, field);
    if (info->level == level && strcmp(plan_text(machine->plan, info->name), name) == 0) return field;
  }
  return -1;
}

size_t machine_node_count(const Machine *machine, int level) {
  size_t count = 1;
  for (int axis = 0; axis < AXES; axis++) count *= (size_t)domain_cells(&machine->domain, level, axis) + 1;
  return count;
}

// One field's rows beside a host's array.
typedef struct {
  const Machine *machine;
  const PlanField *field;
  const RowLayout *layout;
  int nodes[AXES];
  Box interior;
} View;

static View view_of(const Machine *machine, int field) {
  View view = {.machine = machine, .field = plan_field(machine, field)};
  view.layout = &machine->layouts[view.field->level];
  view.interior = interior_box(&machine->domain, view.field->level, view.field->centring);
  for (int axis = 0; axis < AXES; axis++)
    view.nodes[axis] = domain_cells(&machine->domain, view.field->level, axis) + 1;
  return view;
}

static double *view_node(const View *view, double *row, int x) {
  return view->machine->plan->is_natural ? row + x - 1 : row_node(view->layout, row, x);
}

// Copies the interior nodes of a row to or from a host's row, whose values are `step` apart.
static inline void copy_pairs(double *odd, double *even, double *host, size_t pairs, size_t step,
                              bool to_host) {
#pragma omp simd
  for (size_t k = 0; k < pairs; k++) {
    double *first = host + (2 * k + 1) * step, *second = first + step;
    *(to_host ? first : odd + k) = *(to_host ? odd + k : first);
    *(to_host ? second : even + k) = *(to_host ? even + k : second);
  }
}

static inline void copy_interior(const View *view, double *row, double *host, bool to_host) {
  size_t step = (size_t)view->field->components, last = (size_t)view->interior.last[0];
  size_t pairs = view->machine->plan->is_natural ? 0 : last / 2;
  // A constant step lets the compiler use vectors.
  if (step == 1)
    copy_pairs(row, row + view->layout->half, host, pairs, 1, to_host);
  else if (step == 2)
    copy_pairs(row, row + view->layout->half, host, pairs, 2, to_host);
  else
    copy_pairs(row, row + view->layout->half, host, pairs, step, to_host);
  for (size_t x = 2 * pairs + 1; x <= last; x++) {
    double *node = view_node(view, row, (int)x);
    *(to_host ? host + x * step : node) = *(to_host ? node : host + x * step);
  }
}

static size_t host_row(const View *view, int y, int z) {
  return ((size_t)z * (size_t)view->nodes[1] + (size_t)y) * (size_t)view->nodes[0] *
         (size_t)view->field->components;
}

void machine_read_field(const Machine *machine, int field, double *values) {
  View view = view_of(machine, field);
  size_t parts = (size_t)view.field->components;
  if (!view.field->is_stored) {
    memset(values, 0, machine_node_count(machine, view.field->level) * parts * sizeof(double));
    return;
  }
  for (size_t part = 0; part < parts; part++) {
    double **rows = storage_of(machine, (PlanBuffer){.field = field, .component = (int)part})->rows;
    for (int z = 0; z < view.nodes[2]; z++)
      for (int y = 0; y < view.nodes[1]; y++) {
        double *row = rows[z * view.layout->plane + y], *out = values + host_row(&view, y, z) + part;
        int last = view.nodes[0] - 1;
        copy_interior(&view, row, out, true);
        out[0] = *view_node(&view, row, machine->domain.periodic[0] ? last : 0);
        out[(size_t)last * parts] = *view_node(&view, row, last);
      }
  }
}

static bool is_interior_row(const View *view, int y, int z) {
  const Box *box = &view->interior;
  return y >= box->first[1] && y <= box->last[1] && z >= box->first[2] && z <= box->last[2];
}

static void write_row(const View *view, double *row, const double *values, bool interior, bool boundary) {
  const Plan *plan = view->machine->plan;
  size_t parts = (size_t)view->field->components;
  int last = view->interior.last[0];
  if (interior) copy_interior(view, row, (double *)values, false);
  if (view->machine->domain.periodic[0]) {
    if (!plan->is_natural) wrap_row(view->layout, row);
  } else if (boundary) {
    *view_node(view, row, 0) = values[0];
    *view_node(view, row, last + 1) = values[(size_t)(last + 1) * parts];
  }
}

void machine_write_field(Machine *machine, int field, const double *values, bool with_boundary) {
  View view = view_of(machine, field);
  if (!view.field->is_stored) return;
  const bool *periodic = machine->domain.periodic;
  for (int part = 0; part < view.field->components; part++) {
    Storage *storage = storage_of(machine, (PlanBuffer){.field = field, .component = part});
    if (with_boundary) storage->has_boundary = false;
    for (int z = periodic[2] && view.nodes[2] > 1; z < view.nodes[2]; z++)
      for (int y = periodic[1] && view.nodes[1] > 1; y < view.nodes[1]; y++)
        write_row(&view, storage->rows[z * view.layout->plane + y], values + host_row(&view, y, z) + part,
                  with_boundary || is_interior_row(&view, y, z), with_boundary);
  }
}

void machine_pin_boundary(Machine *machine, int field, bool pinned) {
  machine->fields[field].is_pinned = pinned;
}

// Single nodes of fields, their slots, and the state of their boundaries.
#include "runtime/execute/state.h"

Storage *storage_of(const Machine *machine, PlanBuffer buffer) {
  const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[buffer.field];
  int slot = buffer.slot + (buffer.slot_is_absolute ? 0 : machine->fields[buffer.field].active_slot);
  if (slot >= field->slots) slot -= field->slots;
  return &machine->storages[field->first_storage + buffer.component * field->slots + slot];
}

// Returns the row that holds the node, or NULL, and the node's index in it.
static void *find_row(const Machine *machine, PlanBuffer buffer, const int node[AXES], int64_t *index) {
  const Domain *domain = &machine->domain;
  const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[buffer.field];
  int64_t at[AXES] = {0};
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    int cells = domain_cells(domain, field->level, axis), ghosts = field->ghost_layers[axis];
    at[axis] = domain->periodic[axis] ? wrapped_point(node[axis], cells) : node[axis];
    if (at[axis] < -ghosts || at[axis] > (int64_t)cells + is_centred(field->centring, axis) + ghosts)
      return NULL;
  }

  const RowLayout *layout = &machine->layouts[field->level];
  *index = machine_index_in_row(machine, layout, at[0]);
  return storage_of(machine, buffer)->rows[at[2] * layout->plane + at[1]];
}

bool storage_peek(const Machine *machine, PlanBuffer buffer, const int node[AXES], double *value) {
  int64_t index = 0;
  const void *row = find_row(machine, buffer, node, &index);
  *value = row ? load_number(row, index, storage_of(machine, buffer)->precision) : 0;
  return row != NULL;
}

bool storage_poke(Machine *machine, PlanBuffer buffer, const int node[AXES], double value) {
  storage_want(machine, buffer, false);
  if (!storage_touch_wanted(machine)) return true; // the program has failed already
  int64_t index = 0;
  void *row = find_row(machine, buffer, node, &index);
  if (!row) return false;

  const Storage *storage = storage_of(machine, buffer);
  store_number(row, index, storage->precision, value);
  finish_stored_row(machine, &machine->layouts[storage->level], row, storage->precision);
  return true;
}

void storage_advance(Machine *machine, int field) {
  int *slot = &machine->fields[field].active_slot;
  *slot = (*slot + 1) % PLAN_ITEMS(machine->plan, fields, PlanField)[field].slots;
}

bool storage_is_bounded(Machine *machine, PlanBuffer buffer, bool is_constant) {
  // The walls of a field in cells hold no points, so a host cannot have given their data.
  const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[buffer.field];
  if (machine->fields[buffer.field].is_pinned && field->dirichlet_sides) return true;
  Storage *storage = storage_of(machine, buffer);
  bool had_boundary = storage->has_boundary;
  storage->has_boundary = is_constant;
  return had_boundary && is_constant;
}

static void copy_node(const RowLayout *layout, void *row, Precision precision, int64_t to, int64_t from) {
  store_number(row, index_in_row(layout, to), precision,
               load_number(row, index_in_row(layout, from), precision));
}

void wrap_row(const RowLayout *layout, void *row, int64_t precision) {
  for (int64_t x = 0; x >= -layout->padding; x--)
    copy_node(layout, row, (Precision)precision, x, x + layout->cells);
  for (int64_t x = 1; x <= layout->padding; x++)
    copy_node(layout, row, (Precision)precision, x + layout->cells, x);
}

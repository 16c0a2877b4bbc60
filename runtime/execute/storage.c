// Where the nodes of fields live. All fields share one mapping, with huge pages where the system has them.
// Temporaries that only ever live in rings get a second mapping, whose pages stay mostly untouched.
// A solver declares work space for all that it might try, so that gets its pages only when it is first used.
#include "runtime/execute/state.h"
#include "runtime/support/clock.h"
#include "runtime/support/memory_limit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum {
  LINE_DOUBLES = 8,
  // Kernels load whole vectors, so they read past the ends of rows.
  SLACK_DOUBLES = 512,
  // Keeps equal nodes of different fields in different cache sets.
  SKEW_DOUBLES = 17 * LINE_DOUBLES,
  PAGE_DOUBLES = 512,
  HUGE_PAGE_BYTES = 2 << 20,
  // Asking the system what is left takes about as long as touching a hundredth of this.
  UNCHECKED_BYTES = 64 << 20,
};

static int64_t round_up(int64_t value, int64_t unit) { return (value + unit - 1) / unit * unit; }

static int64_t wrap(int64_t index, int64_t cells) { return ((index - 1) % cells + cells) % cells + 1; }

void lay_out_rows(const Plan *plan, const Domain *domain, RowLayout *layouts) {
  for (int level = domain->coarsest; level <= domain->finest; level++) {
    const Grid *grid = &domain->grids[level];
    const int *padding = plan->padding[level];
    RowLayout *layout = &layouts[level];
    layout->cells = grid->cells[0];
    layout->padding = padding[0];
    layout->half = round_up((layout->cells + 1) / 2 + padding[0] + 1, LINE_DOUBLES);
    layout->stride = 2 * layout->half;

    layout->plane = (int64_t)grid->cells[1] + 1 + 2 * (int64_t)padding[1];
    layout->rows = layout->plane * ((int64_t)grid->cells[2] + 1 + 2 * (int64_t)padding[2]);
    layout->origin = padding[2] * layout->plane + padding[1];
    for (int axis = 0; axis < AXES; axis++) layout->shift[axis] = grid->ratio[axis] == 2;
  }
}

// A row's pointer lies this far into the memory that the row takes.
static int64_t row_lead(const RowLayout *layout) { return round_up(layout->padding + 1, LINE_DOUBLES); }

static int64_t storage_doubles(const RowLayout *layout) {
  return layout->rows * layout->stride + row_lead(layout);
}

double machine_bytes_needed(const Plan *plan, const Domain *domain) {
  RowLayout layouts[MAX_LEVEL + 1];
  lay_out_rows(plan, domain ? domain : &plan->domain, layouts);
  double bytes = 0;
  for (int i = 0; i < plan->fields.count; i++) {
    const PlanField *field = &PLAN_ITEMS(plan, fields, PlanField)[i];
    if (!field->is_stored) continue;
    const RowLayout *layout = &layouts[field->level];
    double doubles_per_row = field->is_lazy ? 0 : field->is_sparse ? 1 : 1 + (double)layout->stride;
    bytes += sizeof(double) * doubles_per_row * (double)layout->rows * field->components * field->slots;
  }
  return bytes;
}

static double *map_memory(Mapping *mapping, int64_t doubles, bool is_dense) {
  size_t bytes = (size_t)(doubles + SLACK_DOUBLES) * sizeof(double);
  bool is_huge = is_dense && bytes > HUGE_PAGE_BYTES / 4;
  size_t alignment = is_huge ? HUGE_PAGE_BYTES : 1;
  mapping->bytes = bytes + 2 * (alignment - 1);
  char *start =
      mmap(NULL, mapping->bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start == MAP_FAILED) return NULL;
  mapping->start = start;
  madvise(start, mapping->bytes, is_huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
  return (double *)(void *)(start + (alignment - (uintptr_t)start % alignment) % alignment);
}

static void fill_row_table(const Machine *machine, int level, Storage *storage) {
  const Domain *domain = &machine->domain;
  const RowLayout *layout = &machine->layouts[level];
  const int *padding = machine->plan->padding[level];
  int64_t cells_y = domain_cells(domain, level, 1), cells_z = domain_cells(domain, level, 2);
  for (int64_t z = -padding[2]; z <= cells_z + padding[2]; z++) {
    int64_t home_z = domain->periodic[2] && cells_z ? wrap(z, cells_z) : z;
    for (int64_t y = -padding[1]; y <= cells_y + padding[1]; y++) {
      int64_t home_y = domain->periodic[1] && cells_y ? wrap(y, cells_y) : y;
      storage->rows[z * layout->plane + y] =
          storage->first_row + (layout->origin + home_z * layout->plane + home_y) * layout->stride;
    }
  }
}

// Each thread takes about the rows that it will work on, which also places those pages near it.
static double *share_of_storage(const Storage *storage, const RowLayout *layout, int share, int shares) {
  return storage->first_row - row_lead(layout) + storage_doubles(layout) * share / shares;
}

// Fresh pages hold zeros, so one store to each is enough. What a ring has left there is dead.
static void touch_share(const void *context, int share, int shares) {
  const Machine *machine = context;
  for (int i = 0; i < machine->plan->fields.count; i++) {
    const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[i];
    const RowLayout *layout = &machine->layouts[field->level];
    for (int k = 0; k < field->components * field->slots; k++) {
      const Storage *storage = &machine->storages[field->first_storage + k];
      if (!storage->is_wanted || storage->is_touched) continue;
      double *end = share_of_storage(storage, layout, share + 1, shares);
      for (volatile double *place = share_of_storage(storage, layout, share, shares); place < end;
           place += PAGE_DOUBLES)
        *place = 0;
    }
  }
}

static void touch_wanted(Machine *machine) {
  if (machine->wanted_bytes > HUGE_PAGE_BYTES)
    team_run(machine->team, touch_share, machine);
  else
    touch_share(machine, 0, 1);

  machine->wanted_bytes = 0;
  for (int i = 0; i < machine->plan->storage_count; i++)
    machine->storages[i].is_touched = machine->storages[i].is_wanted;
}

static void want_pages(Machine *machine, Storage *storage, int level) {
  if (!storage->is_wanted)
    machine->wanted_bytes += sizeof(double) * (double)storage_doubles(&machine->layouts[level]);
  storage->is_wanted = true;
}

void storage_touch_fields(Machine *machine, bool holds_data) {
  for (int i = 0; i < machine->plan->fields.count; i++) {
    const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[i];
    bool is_data = !field->is_generated && field->level == machine->domain.finest;
    if (!field->is_stored || field->is_sparse || field->is_lazy || is_data != holds_data) continue;
    for (int k = 0; k < field->components * field->slots; k++)
      want_pages(machine, &machine->storages[field->first_storage + k], field->level);
  }
  touch_wanted(machine);
}

void storage_want(Machine *machine, PlanBuffer buffer, bool as_ring) {
  Storage *storage = storage_of(machine, buffer);
  const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[buffer.field];
  if (!field->is_lazy) return;

  if (!storage->is_used) fill_row_table(machine, field->level, storage);
  storage->is_used = true;
  if (!as_ring) want_pages(machine, storage, field->level);
}

static bool has_room(Machine *machine) {
  machine->unchecked_bytes += machine->wanted_bytes;
  if (machine->unchecked_bytes < UNCHECKED_BYTES) return true;
  machine->unchecked_bytes = 0;
  double needed = machine->wanted_bytes + UNCHECKED_BYTES, available = memory_available();
  if (needed <= available) return true;

  char message[sizeof machine->error];
  snprintf(message, sizeof message,
           "the fields do not fit in memory: the solver's work space needs %.3g GiB more, and %.3g GiB are "
           "available; choose a coarser finest level",
           needed / 0x1p30, available / 0x1p30);
  machine_fault(machine, message);
  machine->status = MACHINE_NO_MEMORY;
  return false;
}

bool storage_touch_wanted(Machine *machine) {
  if (machine->wanted_bytes == 0) return true;
  double started = clock_seconds();
  if (!has_room(machine)) return false;
  touch_wanted(machine);
  machine_count_as_set_up(machine, clock_seconds() - started);
  return true;
}

typedef struct {
  const Machine *machine;
  bool keep_pinned;
} Clearing;

static void clear_share(const void *context, int share, int shares) {
  const Clearing *clearing = context;
  const Machine *machine = clearing->machine;
  for (int i = 0; i < machine->plan->fields.count; i++) {
    const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[i];
    if (!field->is_stored || field->is_sparse || (clearing->keep_pinned && machine->fields[i].is_pinned))
      continue;

    const RowLayout *layout = &machine->layouts[field->level];
    for (int k = 0; k < field->components * field->slots; k++) {
      Storage *storage = &machine->storages[field->first_storage + k];
      double *first = share_of_storage(storage, layout, share, shares);
      size_t doubles = (size_t)(share_of_storage(storage, layout, share + 1, shares) - first);
      if (storage->is_used || !field->is_lazy) memset(first, 0, doubles * sizeof(double));
      if (share == 0) storage->has_boundary = false;
    }
  }
}

// Gives each storage its place. Without memory yet, it only adds up the sizes.
static void place_storages(Machine *machine, double *const memory[2], int64_t used[2], int64_t *rows) {
  const Plan *plan = machine->plan;
  int placed = 0;
  for (int i = 0; i < plan->fields.count; i++) {
    const PlanField *field = &PLAN_ITEMS(plan, fields, PlanField)[i];
    const RowLayout *layout = &machine->layouts[field->level];
    for (int k = 0; field->is_stored && k < field->components * field->slots; k++) {
      int64_t *end = &used[field->is_sparse];
      if (storage_doubles(layout) > 8 * (int64_t)PAGE_DOUBLES)
        *end = round_up(*end, PAGE_DOUBLES) + placed++ * SKEW_DOUBLES % PAGE_DOUBLES;
      if (memory) {
        Storage *storage = &machine->storages[field->first_storage + k];
        storage->first_row = memory[field->is_sparse] + *end + row_lead(layout);
        storage->rows = machine->row_tables + *rows + layout->origin;
        if (!field->is_lazy) fill_row_table(machine, field->level, storage);
      }
      *end += storage_doubles(layout);
      *rows += layout->rows;
    }
  }
}

bool storage_allocate(Machine *machine) {
  // Far beyond any memory, and short of where the sums below could overflow.
  if (machine_bytes_needed(machine->plan, &machine->domain) > 1e15) return false;
  int64_t needed[2] = {SLACK_DOUBLES, SLACK_DOUBLES}, used[2] = {SLACK_DOUBLES, SLACK_DOUBLES}, rows = 1;
  place_storages(machine, NULL, needed, &rows);
  double *memory[2] = {map_memory(&machine->dense, needed[0], true),
                       map_memory(&machine->sparse, needed[1], false)};
  machine->row_tables = (double **)malloc((size_t)rows * sizeof(double *));
  if (!memory[0] || !memory[1] || !machine->row_tables) return false;
  rows = 0;
  place_storages(machine, memory, used, &rows);

  return true;
}

void storage_release(Machine *machine) {
  if (machine->dense.start) munmap(machine->dense.start, machine->dense.bytes);
  if (machine->sparse.start) munmap(machine->sparse.start, machine->sparse.bytes);
  free((void *)machine->row_tables);
}

void storage_zero(Machine *machine, bool keep_pinned) {
  team_run(machine->team, clear_share, &(Clearing){machine, keep_pinned});
}

Storage *storage_of(const Machine *machine, PlanBuffer buffer) {
  const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[buffer.field];
  int slot = buffer.slot + (buffer.slot_is_absolute ? 0 : machine->fields[buffer.field].active_slot);
  if (slot >= field->slots) slot -= field->slots;
  return &machine->storages[field->first_storage + buffer.component * field->slots + slot];
}

// Returns the row that holds the node, or NULL, and the node's x in it.
static double *find_row(const Machine *machine, PlanBuffer buffer, const int node[AXES], int64_t *x) {
  const Domain *domain = &machine->domain;
  const PlanField *field = &PLAN_ITEMS(machine->plan, fields, PlanField)[buffer.field];
  int64_t at[AXES] = {0};
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    int cells = domain_cells(domain, field->level, axis), ghosts = field->ghost_layers[axis];
    at[axis] = domain->periodic[axis] ? wrap(node[axis], cells) : node[axis];
    if (at[axis] < -ghosts || at[axis] > (int64_t)cells + is_centred(field->centring, axis) + ghosts)
      return NULL;
  }
  *x = at[0];
  return storage_of(machine, buffer)->rows[at[2] * machine->layouts[field->level].plane + at[1]];
}

static const RowLayout *layout_of(const Machine *machine, PlanBuffer buffer) {
  return &machine->layouts[PLAN_ITEMS(machine->plan, fields, PlanField)[buffer.field].level];
}

double *storage_node(const Machine *machine, PlanBuffer buffer, const int node[AXES]) {
  int64_t x = 0;
  double *row = find_row(machine, buffer, node, &x);
  if (!row) return NULL;
  return machine_row_node(machine, layout_of(machine, buffer), row, x);
}

bool storage_poke(Machine *machine, PlanBuffer buffer, const int node[AXES], double value) {
  storage_want(machine, buffer, false);
  if (!storage_touch_wanted(machine)) return true; // the program has failed already
  double *place = storage_node(machine, buffer, node);
  if (!place) return false;
  *place = value;
  int64_t x = 0;
  if (machine->domain.periodic[0] && !machine->plan->is_natural)
    wrap_row(layout_of(machine, buffer), find_row(machine, buffer, node, &x));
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

void wrap_row(const RowLayout *layout, double *row) {
  for (int64_t x = 0; x >= -layout->padding; x--)
    *row_node(layout, row, x) = *row_node(layout, row, x + layout->cells);
  for (int64_t x = 1; x <= layout->padding; x++)
    *row_node(layout, row, x + layout->cells) = *row_node(layout, row, x);
}

// Connected regions of a grid. A region's label is the number of its first point, counted from 1 with x
// fastest. So sums can gather at that point, and nothing needs memory beside the fields.
//
// Labels are found by union-find. Until the last pass, a point holds its links to the points before it in
// the low bits, and above those the number of its parent, or 0 if it is a root.
#include "runtime/execute/state.h"

typedef struct {
  const Machine *machine;
  const RowLayout *layout;
  void **rows; // of doubles
  Box box;
  int64_t width, height, count;
} Points;

static Points points_of(const Machine *machine, int group, int index) {
  const Plan *plan = machine->plan;
  int number = PLAN_ITEMS(plan, tables, int)[PLAN_ITEMS(plan, groups, PlanGroup)[group].first_field + index];
  const PlanField *field = &PLAN_ITEMS(plan, fields, PlanField)[number];
  Box box = interior_box(&machine->domain, field->level, field->centring);
  return (Points){machine,
                  &machine->layouts[field->level],
                  storage_of(machine, (PlanBuffer){.field = number})->rows,
                  box,
                  box.last[0],
                  box.last[1] - box.first[1] + 1,
                  (int64_t)box_points(&box)};
}

// Rows are counted from 0 through all planes.
static double *row_at(const Points *points, int64_t row) {
  int64_t y = points->box.first[1] + row % points->height, z = points->box.first[2] + row / points->height;
  return points->rows[z * points->layout->plane + y];
}

static double *node_in(const Points *points, double *row, int64_t x) {
  return row + machine_index_in_row(points->machine, points->layout, x);
}

static double *node_numbered(const Points *points, int64_t number) {
  return node_in(points, row_at(points, (number - 1) / points->width), (number - 1) % points->width + 1);
}

static void finish_row(const Points *points, double *row) {
  finish_stored_row(points->machine, points->layout, row, PRECISION_DOUBLE);
}

// ---- Labels

enum { WEST_LINK = 1 << (REGION_LINKS - 1) };

static int64_t parent_at(const double *node) { return (int64_t)*node >> REGION_LINKS; }

static int links_at(const double *node) { return (int)((int64_t)*node & ((1 << REGION_LINKS) - 1)); }

static void set_parent(double *node, int64_t parent) {
  *node = (double)(parent << REGION_LINKS | links_at(node));
}

// Halves the path as it goes.
static int64_t find_root(const Points *points, int64_t number) {
  for (double *node = node_numbered(points, number); parent_at(node); node = node_numbered(points, number)) {
    number = parent_at(node);
    int64_t grandparent = parent_at(node_numbered(points, number));
    if (grandparent) set_parent(node, number = grandparent);
  }
  return number;
}

// The index one step on, or -1 beyond a wall.
static int64_t stepped(int64_t index, int step, int64_t count, bool wraps) {
  index += step;
  if (index >= 0 && index < count) return index;
  return wraps ? index - step * count : -1;
}

typedef struct {
  double *values; // NULL beyond a wall
  int64_t before; // the number of its first point, less 1
} NearRow;

static NearRow row_near(const Points *points, int64_t row, int link) {
  const bool *periodic = points->machine->domain.periodic;
  int64_t y = stepped(row % points->height, link / 3 % 3 - 1, points->height, periodic[1]);
  int64_t z = stepped(row / points->height, link / 9 - 1, points->count / points->width / points->height,
                      periodic[2]);
  if (y < 0 || z < 0) return (NearRow){0};
  return (NearRow){row_at(points, z * points->height + y), (z * points->height + y) * points->width};
}

// Most points lie in a run: they and their neighbours are linked as those to the west are, and to those.
static bool continues_run(const Points *points, const NearRow near[REGION_LINKS], int64_t x, int links) {
  if (!(links & WEST_LINK) || x < 3 || x == points->width) return false;
  for (unsigned others = (unsigned)links & ~(unsigned)WEST_LINK; others; others &= others - 1) {
    int link = __builtin_ctz(others);
    if (near[link].values && !(links_at(node_in(points, near[link].values, x + link % 3 - 1)) & WEST_LINK))
      return false;
  }
  return true;
}

static void join_row(const Points *points, int64_t row) {
  NearRow near[REGION_LINKS];
  for (int link = 0; link < REGION_LINKS; link++) near[link] = row_near(points, row, link);

  double *values = row_at(points, row);
  int64_t latest = 0; // a root, and most often that of the next point too
  double west = 0;    // what the point before held, if it had no parent
  for (int64_t x = 1; x <= points->width; x++) {
    double *node = node_in(points, values, x);
    if (*node == west && continues_run(points, near, x, (int)west)) {
      set_parent(node, latest);
      continue;
    }

    west = parent_at(node) ? 0 : *node;
    int64_t own = row * points->width + x, root = parent_at(node) ? find_root(points, own) : own;
    for (unsigned links = (unsigned)links_at(node); links; links &= links - 1) {
      int link = __builtin_ctz(links);
      int64_t beside = stepped(x - 1, link % 3 - 1, points->width, points->machine->domain.periodic[0]) + 1;
      if (!near[link].values || !beside) continue;

      bool is_latest = latest && parent_at(node_in(points, near[link].values, beside)) == latest;
      int64_t other = is_latest ? latest : find_root(points, near[link].before + beside);
      int64_t later = other > root ? other : root;
      latest = root = other < root ? other : root;
      if (later != root) set_parent(later == own ? node : node_numbered(points, later), root);
    }
  }
}

void regions_label(const Machine *machine, int group) {
  Points points = points_of(machine, group, 0);
  for (int64_t row = 0; row * points.width < points.count; row++) join_row(&points, row);

  // A parent comes before its child, and so has its label already.
  int64_t last_parent = 0;
  double label = 0;
  for (int64_t row = 0; row * points.width < points.count; row++) {
    double *values = row_at(&points, row);
    for (int64_t x = 1; x <= points.width; x++) {
      double *node = node_in(&points, values, x);
      int64_t parent = parent_at(node);
      if (parent && parent != last_parent) label = *node_numbered(&points, last_parent = parent);
      *node = parent ? label : (double)(row * points.width + x);
    }
    finish_row(&points, values);
  }
}

// ---- Sums

// False if a label is not the number of a point at or before its own.
static bool gather_row(const Points *values, const Points *labels, int64_t row) {
  double *from = row_at(values, row), *names = row_at(labels, row);
  for (int64_t x = 1; x <= values->width;) {
    double label = *node_in(labels, names, x), run = 0;
    double own = (double)(row * values->width + x);
    if (!(label >= 1 && label <= own)) return false;

    double *first = node_in(values, from, x);
    for (; x <= values->width && *node_in(labels, names, x) == label; x++) run += *node_in(values, from, x);
    if (label == own)
      *first = run;
    else
      *node_numbered(values, (int64_t)label) += run;
  }
  return true;
}

void regions_sum(Machine *machine, int group, const char *complaint) {
  Points values = points_of(machine, group, 0), labels = points_of(machine, group, 1);
  for (int64_t row = 0; row * values.width < values.count; row++) {
    if (gather_row(&values, &labels, row)) continue;
    machine_fault(machine, complaint);
    return;
  }

  double last_label = 0, sum = 0;
  for (int64_t row = 0; row * values.width < values.count; row++) {
    double *to = row_at(&values, row), *names = row_at(&labels, row);
    for (int64_t x = 1; x <= values.width; x++) {
      double label = *node_in(&labels, names, x);
      if (label == (double)(row * values.width + x)) continue;
      if (label != last_label) sum = *node_numbered(&values, (int64_t)(last_label = label));
      *node_in(&values, to, x) = sum;
    }
    finish_row(&values, to);
  }
}

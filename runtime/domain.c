// Works out the coarser grids from the finest. The compiler and a library that is told its size use this
// same code, so they build the same hierarchy.
#include "runtime/domain.h"

#include <math.h>
#include <string.h>

// Point smoothers leave the error rough along an axis of wide cells, so such an axis waits for the others.
// Below this ratio of widths, the iterations that waiting saves cost less than its larger coarse grids.
static const double WAITING_WIDTH_RATIO = 1.7;

// Two cells are the fewest with a node between them, so an axis goes below that only when all do.
enum { CELLS_OF_ONE_NODE = 2 };

static bool has_run_out(unsigned collapsing_axes, const int cells[AXES], int axis) {
  return cells[axis] <= (collapsing_axes >> axis & 1 ? 1 : CELLS_OF_ONE_NODE);
}

static unsigned narrowest_axes(const Domain *domain, unsigned collapsing_axes, const int cells[AXES]) {
  double widths[AXES] = {0}, narrowest = INFINITY;
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    widths[axis] = domain->ignores_widths ? 1 : (domain->upper[axis] - domain->lower[axis]) / cells[axis];
    if (!has_run_out(collapsing_axes, cells, axis)) narrowest = fmin(narrowest, widths[axis]);
  }

  if (isinf(narrowest)) collapsing_axes = domain_all_axes(domain);
  unsigned axes = 0;
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++)
    if (!has_run_out(collapsing_axes, cells, axis) && widths[axis] <= WAITING_WIDTH_RATIO * narrowest)
      axes |= 1U << axis;
  return axes;
}

// `step` counts from the finest level.
static Grid coarser_grid(const Domain *domain, unsigned collapsing_axes, const int cells[AXES], int step) {
  unsigned axes = step < MAX_NAMED_STEPS ? domain->named_steps[step] : 0;
  for (int axis = 0; axis < AXES; axis++)
    if (has_run_out(0, cells, axis)) axes &= ~(1U << axis);
  if (!axes)
    axes = domain->coarsened_axes ? domain->coarsened_axes : narrowest_axes(domain, collapsing_axes, cells);

  Grid grid;
  for (int axis = 0; axis < AXES; axis++) {
    grid.ratio[axis] = axes >> axis & 1 ? 2 : 1;
    grid.cells[axis] = (cells[axis] + grid.ratio[axis] - 1) / grid.ratio[axis];
  }
  return grid;
}

static bool is_coarser_on_halved_axes(const Grid *grid, const int finer_cells[AXES]) {
  bool halves_any = false;
  for (int axis = 0; axis < AXES; axis++) {
    if (grid->ratio[axis] == 1) continue;
    if (grid->cells[axis] == finer_cells[axis]) return false;
    halves_any = true;
  }
  return halves_any;
}

int domain_levels_below(const Domain *domain, const int cells[AXES]) {
  Grid grid = {{cells[0], cells[1], cells[2]}, {1, 1, 1}};
  int levels = 0;
  for (; levels < MAX_LEVEL; levels++) {
    Grid coarser =
        coarser_grid(domain, 0, grid.cells, levels); // so the levels' numbers follow from the size alone
    if (!is_coarser_on_halved_axes(&coarser, grid.cells)) break;
    grid = coarser;
  }
  return levels;
}

void domain_set_cells(Domain *domain, const int cells[AXES]) {
  Grid finest = {{0}, {1, 1, 1}};
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) finest.cells[axis] = cells[axis];

  memset(domain->grids, 0, sizeof domain->grids);
  domain->grids[domain->finest] = finest;
  for (int level = domain->finest; level > 0; level--)
    domain->grids[level - 1] =
        coarser_grid(domain, domain->collapsing_axes, domain->grids[level].cells, domain->finest - level);
}

size_t domain_first_position(const Domain *domain, int level, int axis) {
  size_t first = GHOST_POSITIONS;
  for (int before = domain->coarsest * AXES; before < level * AXES + axis; before++)
    if (domain->spacing[before % AXES] != SPACING_EQUAL)
      first += (size_t)domain_cells(domain, before / AXES, before % AXES) + 1 + 2 * (size_t)GHOST_POSITIONS;
  return first;
}

Range domain_cell_range(const Domain *domain, int level, int axis) {
  int cells = domain_cells(domain, level, axis);
  return domain->is_open && axis < domain->dimensions ? (Range){1, MAX_CELLS} : (Range){cells, cells};
}

Range domain_ratio_range(const Domain *domain, int level, int axis) {
  int ratio = domain->grids[level].ratio[axis];
  return domain_knows(domain, (Measure){MEASURE_RATIO, level, axis}) ? (Range){ratio, ratio} : (Range){1, 2};
}

Range domain_shortfall_range(const Domain *domain, int level, int axis) {
  int shortfall = 2 * domain_cells(domain, level, axis) - domain_cells(domain, level + 1, axis);
  return domain->is_open ? (Range){0, 1} : (Range){shortfall, shortfall};
}

bool domain_is_nested(const Domain *domain, int level, int axis) {
  return domain_ratio_range(domain, level, axis).most == 1 ||
         domain_shortfall_range(domain, level, axis).most == 0;
}

double domain_measure(const Domain *domain, Measure measure) {
  switch (measure.kind) {
  case MEASURE_CELLS: return domain_cells(domain, measure.level, measure.axis);
  case MEASURE_RATIO: return domain->grids[measure.level].ratio[measure.axis];
  case MEASURE_WIDTH: return domain_width(domain, measure.level, measure.axis);
  case MEASURE_FIRST_POSITION: return (double)domain_first_position(domain, measure.level, measure.axis);
  default: return domain->lower[measure.axis];
  }
}

bool domain_knows(const Domain *domain, Measure measure) {
  // Kept from the compiler, so that it does not try to fold a position.
  if (measure.kind == MEASURE_FIRST_POSITION) return false;
  if (!domain->is_open || measure.axis >= domain->dimensions) return true;
  return measure.kind == MEASURE_RATIO &&
         (domain->coarsened_axes != COARSEN_NARROWEST_AXES || measure.level == domain->finest);
}

const char *centring_name(const Domain *domain, Centring centring) {
  static const char *const FACES[] = {"Face_x", "Face_y", "Face_z"};
  if (centring == ON_NODES) return "Node";
  return centring == domain_all_axes(domain) ? "Cell" : FACES[__builtin_ctz(~centring)];
}

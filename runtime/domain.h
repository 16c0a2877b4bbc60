// The box, and the one table of its grids. Axis 0 is x. An unused axis has no cells, and the single point 0.
//
// Each grid covers the whole box, with equal cells unless an axis is stretched. From one level to the next
// coarser, an axis either keeps its cells or halves them, rounding up. Where it rounds, the two grids share
// only the ends of the axis:
//
//   5 cells   0-----1-----2-----3-----4-----5
//   3 cells   0---------1---------2---------3
//
// Coarse node j then lies between the fine nodes 2 j - 1 and 2 j, so a transfer still reads at fixed offsets
// from 2 j, and only its weights vary. A stencil written with the cells' widths holds on every level.
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
  AXES = 3,
  SIDES = 2 * AXES,
  MAX_LEVEL = 30,
  MAX_CELLS = 1 << 29, // on one axis, so that twice an index plus an offset fits an int
};

// Where a field's values lie. Bit `axis` is set if that is in the middle of the cells, not between them.
// Nodes have no bit, cells have all, and the faces across x have all but that of x.
typedef unsigned Centring;
enum { ON_NODES = 0 };

static inline int is_centred(Centring centring, int axis) { return (int)(centring >> axis & 1); }

typedef struct {
  int cells[AXES];
  int ratio[AXES]; // to the next finer grid: 2 if that has twice the cells or one less, 1 if it has as many
} Grid;

enum { COARSEN_NARROWEST_AXES = 0, MAX_NAMED_STEPS = 8 };

// Who places the nodes of an axis. A host may place those of any axis but the first kind.
typedef enum {
  SPACING_EQUAL,
  SPACING_GIVEN,       // the host; without its nodes the cells are equal
  SPACING_FUNCTION,    // the program
  SPACING_LINEAR_ENDS, // these three are models of ExaStencils
  SPACING_DIEGO,
  SPACING_DIEGO2,
} Spacing;

typedef struct {
  int dimensions;
  int coarsest, finest;
  bool periodic[AXES];
  double lower[AXES], upper[AXES];
  Spacing spacing[AXES];
  unsigned coarsened_axes;  // a bit for each axis that every level halves, or COARSEN_NARROWEST_AXES
  bool ignores_widths;      // with the latter: every axis counts as narrowest, until it has run out
  unsigned collapsing_axes; // likewise: a bit for each that goes on from two cells to one
  // The axes that the first steps down from the finest level halve, or 0 where the rule above holds.
  unsigned char named_steps[MAX_NAMED_STEPS];
  // The cells and the box are chosen when the program runs. Until then they are typical ones, for estimates.
  bool is_open;
  Grid grids[MAX_LEVEL + 1]; // by level
} Domain;

// How many levels lie below a grid of these cells, before no axis can be halved.
int domain_levels_below(const Domain *domain, const int cells[AXES]);
// Puts these cells on the finest level, and fills the table from there down to level 0.
void domain_set_cells(Domain *domain, const int cells[AXES]);

static inline unsigned domain_all_axes(const Domain *domain) { return (1U << domain->dimensions) - 1; }

// Whether wide cells wait for the narrow ones to catch up.
static inline bool domain_follows_widths(const Domain *domain) {
  return domain->coarsened_axes == COARSEN_NARROWEST_AXES && !domain->ignores_widths;
}

// As a program spells it.
const char *centring_name(const Domain *domain, Centring centring);

static inline int domain_cells(const Domain *domain, int level, int axis) {
  return domain->grids[level].cells[axis];
}

// On a stretched axis this is the mean.
static inline double domain_width(const Domain *domain, int level, int axis) {
  return (domain->upper[axis] - domain->lower[axis]) / domain_cells(domain, level, axis);
}

// The nodes of all stretched axes lie in one table, each level's with this many more beyond both ends.
enum { GHOST_POSITIONS = 160 };
// Where node 0 is in that table. For the level above the finest, that is past its end.
size_t domain_first_position(const Domain *domain, int level, int axis);

// ---- What can be said of a domain that may be open

// The least and the most that something can be.
typedef struct {
  int least, most;
} Range;

Range domain_cell_range(const Domain *domain, int level, int axis);
// These three are about `level` and the next finer one.
Range domain_ratio_range(const Domain *domain, int level, int axis);
// How many cells the finer level lacks to twice these, if the ratio is 2.
Range domain_shortfall_range(const Domain *domain, int level, int axis);
// Whether every node of the level is certainly one of the finer level too, at a known ratio.
bool domain_is_nested(const Domain *domain, int level, int axis);

// ---- The measures that a running program can ask of its domain

typedef enum {
  MEASURE_CELLS,
  MEASURE_RATIO,
  MEASURE_WIDTH,
  MEASURE_LOWER,
  MEASURE_FIRST_POSITION,
  MEASURE_KINDS
} MeasureKind;

typedef struct {
  MeasureKind kind;
  int level, axis;
} Measure;

double domain_measure(const Domain *domain, Measure measure);
// False if only the running program can tell.
bool domain_knows(const Domain *domain, Measure measure);

// The box and its hierarchy of grids. Axis 0 is x. An unused axis has the single node 0.
#pragma once

#include <stdbool.h>

enum { AXES = 3, SIDES = 2 * AXES, MAX_LEVEL = 30 };

typedef struct {
  int dimensions;
  int coarsest, finest;
  int base_cells[AXES]; // cells on level 0
  bool periodic[AXES];  // then the interior is 1 to cells, and node 0 is another name for the last
  double lower[AXES], upper[AXES];
} Domain;

// Node indices, both ends included.
typedef struct {
  int first[AXES], last[AXES];
} Box;

static inline int domain_cells(const Domain *domain, int level, int axis) {
  return axis < domain->dimensions ? domain->base_cells[axis] << level : 0;
}

static inline Box domain_interior(const Domain *domain, int level) {
  Box box = {0};
  for (int axis = 0; axis < domain->dimensions; axis++) {
    box.first[axis] = 1;
    box.last[axis] = domain_cells(domain, level, axis) - !domain->periodic[axis];
  }
  return box;
}

static inline bool box_is_empty(const Box *box) {
  return box->first[0] > box->last[0] || box->first[1] > box->last[1] || box->first[2] > box->last[2];
}

// Reasoning about integer functions of the indices: the colourings and boxes that conditions describe.
#pragma once

#include "compiler/ir/value.h"

enum { MAX_PERIOD = 16 };

// Raises `period` to a common multiple of the periods of all repeating parts of `value`, such as (i0 + i1)
// % 2.
void lattice_add_periods(const Value *value, const Box *box, int period[AXES]);

// A rewrite that fixes those parts for the points that equal `point` modulo `period`.
typedef struct {
  const Box *box;
  const int *period;
  int point[AXES];
} Residue;
Rewrite lattice_rewrite(ValuePool *pool, const Residue *residue);

// Moves comparisons of one index with a constant from the condition into the region. Returns what is left.
const Value *lattice_narrow_region(ValuePool *pool, const Value *condition, const Domain *domain, int level,
                                   Region *region);

// The number of the class that a point is in, x fastest.
int lattice_class(const int period[AXES], const int point[AXES]);

int least_common_multiple(int a, int b);

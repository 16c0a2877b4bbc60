// Plans as a library stores them. One for any size holds some twenty, and packed they take a sixth of the
// room.
#pragma once

#include "runtime/plan.h"

// The room that plan_pack may need.
size_t packed_plan_bound(const Plan *plan);
// Returns the bytes that it wrote.
size_t plan_pack(const Plan *plan, unsigned char *packed);

// The start of the plan, without the arrays that follow it.
Plan plan_unpack_header(const unsigned char *packed);
// Returns memory for `free`, or NULL if there is none.
Plan *plan_unpack(const unsigned char *packed);

// Where the time of a run went, by level and by pipeline. Counts and times are the mean of `runs` runs.
#pragma once

#include "compiler/cli/roofline.h"
#include "runtime/support/json.h"

void profile_print(const Machine *machine, const Roofline *roofline, int runs);
// An array with one object for each pipeline that ran.
json_t *profile_json(const Machine *machine, const Roofline *roofline, int runs);
json_t *roofline_json(const Roofline *roofline);

// A search's state as checkpoint.json.
#pragma once

#include "driver/evolve/state.h"

#define CHECKPOINT_NAME "checkpoint.json"

bool checkpoint_write(const char *folder, const SearchState *state, Text *error);
// `out` starts zeroed, and is to be freed whatever these return.
bool checkpoint_read(const char *folder, SearchState *out, Text *error);
bool checkpoint_parse(const char *bytes, size_t length, SearchState *out, Text *error);

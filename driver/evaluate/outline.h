// Edits of whole functions in the stand-alone text of a problem.
#pragma once

#include "runtime/support/text.h"

#include <stdbool.h>

typedef enum {
  KEEP_CYCLES,
  DROP_FINEST_CYCLE, // and what the driver wrote for it earlier, so that another can be appended
  DROP_ALL_CYCLES,
} CycleEdit;

typedef struct {
  CycleEdit cycles;
  const char *application_name; // renames Application, unless NULL
} OutlineEdit;

void outline_edit(const char *source, OutlineEdit edit, Text *out);
// Whether `name` stands in `text` as a whole word.
bool outline_mentions(const char *text, const char *name);

// Which pieces of a program's set-up must run again after the host has changed a variable or a field.
#pragma once

#include "runtime/library/description.h"

typedef struct {
  bool is_changed; // since the steps last ran
  bool is_owned;   // by the host, so that no step overwrites it
  unsigned given;  // the HostData of the host's latest values for a field
  bool is_rebuilt; // working state of steps_select
} DatumState;

// Notes that the host has given a field, and with it its coarser levels.
void steps_note_given(const HostField *field, unsigned given, DatumState *data);

// Sets `selected` for each step that depends on a changed datum, however indirectly. A datum that several
// steps build up is built again by all of them. Afterwards no datum counts as changed.
void steps_select(const SetupStep *steps, int step_count, DatumState *data, int datum_count, bool *selected);

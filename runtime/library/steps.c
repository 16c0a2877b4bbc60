// Follows a change through the steps of the set-up, until no further step is affected.
#include "runtime/library/steps.h"

void steps_note_given(const HostField *field, unsigned given, DatumState *data) {
  data[field->datum].is_owned = data[field->datum].is_changed = true;
  data[field->datum].given = given;
  for (const int *coarser = field->coarser; *coarser != NO_DATUM; coarser++) {
    data[*coarser].is_changed = true;
    data[*coarser].given = given;
  }
}

static bool may_run(const SetupStep *step, const DatumState *data) {
  if (step->completes) return data[step->target].given & step->completes;
  return step->owner == NO_DATUM || !(data[step->owner].is_owned || data[step->target].is_owned);
}

static bool is_affected(const SetupStep *step, const DatumState *data) {
  if (!may_run(step, data)) return false;
  if (step->target != NO_DATUM && data[step->target].is_rebuilt) return true;
  for (const int *datum = step->reads; *datum != NO_DATUM; datum++)
    if (data[*datum].is_changed) return true;
  return false;
}

// A step must read what it read the first time. So what a later step has overwritten since is built anew.
static void rebuild_overwritten(const SetupStep *steps, int step_count, int reader, DatumState *data) {
  for (const int *datum = steps[reader].reads; *datum != NO_DATUM; datum++)
    for (int later = reader + 1; later < step_count; later++)
      if (steps[later].target == *datum && !steps[later].completes) data[*datum].is_rebuilt = true;
}

void steps_select(const SetupStep *steps, int step_count, DatumState *data, int datum_count, bool *selected) {
  for (int i = 0; i < step_count; i++) selected[i] = false;
  for (bool has_grown = true; has_grown;) {
    has_grown = false;
    for (int i = 0; i < step_count; i++) {
      if (selected[i] || !is_affected(&steps[i], data)) continue;
      selected[i] = has_grown = true;
      int target = steps[i].target;
      if (target == NO_DATUM) continue;
      data[target].is_changed = true;
      if (steps[i].completes) continue;
      data[target].is_rebuilt = true;
      rebuild_overwritten(steps, step_count, i, data);
    }
  }
  for (int i = 0; i < datum_count; i++) data[i].is_changed = data[i].is_rebuilt = false;
}

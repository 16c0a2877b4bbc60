// Follows a change through the steps of the set-up, until no further step is affected.
#include "runtime/library/steps.h"

static bool is_affected(const SetupStep *step, const DatumState *data) {
  if (step->owner != NO_DATUM && data[step->owner].is_owned) return false;
  if (step->target != NO_DATUM && data[step->target].is_rebuilt) return true;
  for (const int *datum = step->reads; *datum != NO_DATUM; datum++)
    if (data[*datum].is_changed) return true;
  return false;
}

void steps_select(const SetupStep *steps, int step_count, DatumState *data, int datum_count, bool *selected) {
  for (int i = 0; i < step_count; i++) selected[i] = false;
  for (bool has_grown = true; has_grown;) {
    has_grown = false;
    for (int i = 0; i < step_count; i++) {
      if (selected[i] || !is_affected(&steps[i], data)) continue;
      selected[i] = has_grown = true;
      int target = steps[i].target;
      if (target != NO_DATUM) data[target].is_changed = data[target].is_rebuilt = true;
    }
  }
  for (int i = 0; i < datum_count; i++) data[i].is_changed = data[i].is_rebuilt = false;
}

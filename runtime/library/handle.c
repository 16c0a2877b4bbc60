// The life of a handle, its errors, and the one way in which it runs the program.
#include "runtime/library/handle.h"

#include "runtime/execute/float_mode.h"
#include "runtime/execute/threads.h"
#include "runtime/files/load.h"
#include "runtime/library/processor.h"
#include "runtime/support/memory_limit.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
  MAX_HOST_THREADS = 4096,
  // For smaller grids, asking the system for its limits would take longer than all else in NAME_create.
  LEAST_CHECKED_BYTES = 1 << 20,
};

#define LIBRARY_TEXT(name, exception, base, text) text,

const char *mgforge_status_text(int status) {
  static const char *const texts[] = {"success", LIBRARY_ERRORS(LIBRARY_TEXT)};
  return status >= 0 && status < LIBRARY_STATUS_COUNT ? texts[status] : "not a status of this library";
}

const char *mgforge_last_error(const Library *library) {
  return library ? library->error : "the solver is a null pointer";
}

int library_fail(Library *library, LibraryStatus status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(library->error, sizeof library->error, format, arguments);
  va_end(arguments);
  return (int)status;
}

static int fail_plainly(Library *library, LibraryStatus status) {
  return library_fail(library, status, "%s", mgforge_status_text((int)status));
}

int library_null_argument(Library *library) {
  if (library) fail_plainly(library, LIBRARY_NULL_POINTER);
  return LIBRARY_NULL_POINTER;
}

static int status_of(Library *library, MachineStatus status) {
  if (status == MACHINE_OK) return LIBRARY_OK;
  if (status == MACHINE_NO_MEMORY) return fail_plainly(library, LIBRARY_NO_MEMORY);
  return library_fail(library, status == MACHINE_SOLVE_FAILED ? LIBRARY_NO_CONVERGENCE : LIBRARY_PROGRAM,
                      "%s", machine_error(library->machine));
}

int library_run(Library *library, int entry, const double *arguments, double *result) {
  return status_of(library, machine_call(library->machine, entry, arguments, result));
}

void library_take_over(Library *library, int datum) {
  library->data[datum].is_owned = library->data[datum].is_changed = library->has_changes = true;
}

int library_follow_changes(Library *library) {
  if (!library->has_changes) return LIBRARY_OK;
  const LibraryDescription *description = library->description;
  steps_select(description->steps, description->step_count, library->data, description->datum_count,
               library->selected_steps);
  for (int i = 0; i < description->step_count; i++) {
    if (!library->selected_steps[i]) continue;
    int status = library_run(library, description->steps[i].entry, NULL, NULL);
    if (status == LIBRARY_OK) continue;
    // Some steps have not run. Until they have, nothing may compute with half of the coefficients.
    for (int datum = 0; datum < description->datum_count; datum++)
      library->data[datum].is_changed = library->data[datum].is_owned;
    return status;
  }
  library->has_changes = library->is_prepared = false;
  return LIBRARY_OK;
}

static int set_up(Library *library) {
  int status = library_run(library, library->description->globals_entry, NULL, NULL);
  return status ? status : library_run(library, library->description->setup_entry, NULL, NULL);
}

static void pass_on_text(void *context, const char *text) {
  const Library *library = context;
  if (library->print) library->print(library->print_context, text);
}

static bool allocate_scratch(Library *library) {
  size_t most = 1;
  for (int i = 0; i < library->description->field_count; i++) {
    size_t count = load_field_scratch_count(library->machine, &library->description->fields[i]);
    if (count > most) most = count;
  }
  library->scratch = malloc(most * sizeof(double));
  return library->scratch;
}

// Past a control group's limit allocations still succeed, and the system ends the host when they are touched.
static bool fits_in_memory(const Plan *plan) {
  FloatMode host_mode = float_mode_enter(false);
  double bytes = machine_bytes_needed(plan, NULL);
  // volatile keeps the comparison, which may raise a flag, ahead of the change of mode.
  volatile bool fits = bytes < LEAST_CHECKED_BYTES || bytes <= memory_available();
  float_mode_leave(host_mode);
  return fits;
}

static int fill_handle(Library *library, const Plan *plan, Kernel *const *kernels) {
  const LibraryDescription *description = library->description;
  library->data = calloc((size_t)description->datum_count + 1, sizeof *library->data);
  library->selected_steps = calloc((size_t)description->step_count + 1, sizeof *library->selected_steps);
  if (!library->data || !library->selected_steps || !fits_in_memory(plan)) return LIBRARY_NO_MEMORY;
  MachineOptions options = {.context = library, .print = pass_on_text};
  if (machine_create(plan, kernels, &options, &library->machine) != MACHINE_OK) return LIBRARY_NO_MEMORY;
  const Domain *domain = machine_domain(library->machine);
  ArrayShape nodes = shape_on_level((ArrayShape){.centring = ON_NODES}, domain, domain->finest);
  library->nodes = shape_points(&nodes);
  return allocate_scratch(library) ? set_up(library) : LIBRARY_NO_MEMORY;
}

int mgforge_create(const LibraryDescription *description, const Plan *plan, Kernel *const *kernels,
                   Library **out) {
  if (!out) return LIBRARY_NULL_POINTER;
  *out = NULL;
  if (processor_missing_feature(description->features)) return LIBRARY_PROCESSOR;
  Library *library = calloc(1, sizeof *library);
  if (!library) return LIBRARY_NO_MEMORY;
  library->description = description;
  int status = fill_handle(library, plan, kernels);
  if (status == LIBRARY_OK)
    *out = library;
  else
    mgforge_destroy(library);
  return status;
}

void mgforge_destroy(Library *library) {
  if (!library) return;
  if (library->machine) machine_destroy(library->machine);
  free(library->scratch);
  free(library->data);
  free(library->selected_steps);
  free(library);
}

int mgforge_reset(Library *library) {
  if (!library) return LIBRARY_NULL_POINTER;
  machine_reset(library->machine);
  memset(library->data, 0, (size_t)library->description->datum_count * sizeof *library->data);
  library->has_changes = library->is_prepared = false;
  return set_up(library);
}

int mgforge_set_threads(Library *library, int threads) {
  if (!library) return LIBRARY_NULL_POINTER;
  if (threads < 0 || threads > MAX_HOST_THREADS)
    return library_fail(library, LIBRARY_BAD_VALUE, "the number of threads must be 0 to %d, not %d",
                        MAX_HOST_THREADS, threads);
  if (threads > 1 && !threads_can_start(threads))
    return library_fail(library, LIBRARY_NO_MEMORY, "the system cannot start that many threads");
  return status_of(library, machine_set_threads(library->machine, threads));
}

int mgforge_set_print(Library *library, void (*print)(void *context, const char *text), void *context) {
  if (!library) return LIBRARY_NULL_POINTER;
  library->print = print;
  library->print_context = context;
  return LIBRARY_OK;
}

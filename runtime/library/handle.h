// The state behind a host's handle, and what the files of this folder share.
#pragma once

#include "runtime/library/interface.h"
#include "runtime/library/status.h"
#include "runtime/library/steps.h"
#include "runtime/machine.h"

struct Library {
  const LibraryDescription *description;
  Machine *machine;
  size_t nodes;    // of the finest grid
  double *scratch; // for handing a coefficient down to the coarser levels
  DatumState *data;
  bool *selected_steps;
  bool has_changes; // that the steps have not followed yet
  bool is_prepared; // for the preconditioner
  void (*print)(void *context, const char *text);
  void *print_context;
  char error[512];
};

// Keeps the message for NAME_last_error, and returns `status`.
int library_fail(Library *library, LibraryStatus status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
// `library` may itself be the null pointer.
int library_null_argument(Library *library);

int library_run(Library *library, int entry, const double *arguments, double *result);
// Notes that the host has set a field or variable.
void library_take_over(Library *library, int datum);
// Brings up to date what the set-up derived from data that the host has since changed.
int library_follow_changes(Library *library);

// Refuses a wrong length, and with `values` the first entry that is not finite. `what` names the array.
int library_check_array(Library *library, const char *what, const double *values, size_t length,
                        size_t wanted, bool is_complex);
int library_check_value(Library *library, const char *what, ValueType type, double real, double imaginary);

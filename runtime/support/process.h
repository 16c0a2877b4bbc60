// Starting other programs, never through a shell. `argv` ends with NULL, and argv[0] is looked up in PATH
// unless it has a slash. A function that returns false has appended a message to `error`.
#pragma once

#include "runtime/support/text.h"

#include <stdbool.h>
#include <sys/types.h>

typedef struct {
  pid_t id;
  int input, output; // our ends of its stdin and stdout
} Process;

// Its stderr is ours, or goes into `output` too.
bool process_start(Process *process, const char *const *argv, bool capture_stderr, Text *error);
// The same without the variables of our environment that `hidden` names. That list ends with NULL.
bool process_start_without(Process *process, const char *const *argv, const char *const *hidden,
                           bool capture_stderr, Text *error);
// Closes both pipes and waits. Returns the exit status, or 128 plus the signal that ended it.
int process_finish(Process *process);
// Runs a program to its end. Unless its status is 0, the message quotes what it printed.
bool process_run(const char *const *argv, Text *error);

// Appends the folder that holds the running program, with links resolved and no slash at the end.
bool process_own_folder(Text *out);

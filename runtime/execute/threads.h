// Where a team's threads come from: from OpenMP where that is safe, and else straight from the system.
#pragma once

#include <stdbool.h>

enum { MAX_THREADS = 1024 };

// `lead` runs on the calling thread, and learns how many threads there are, itself included. `help` runs on
// each of the others, numbered from 1, and may begin before `lead` does.
typedef struct {
  void (*lead)(void *context, int threads);
  void (*help)(void *context, int number);
  void *context;
} Roles;

// Runs on up to `threads` threads, and returns when all have finished. Never ends the process.
void threads_run(int threads, const Roles *roles);
// Whether the system allows that many at present.
bool threads_can_start(int threads);

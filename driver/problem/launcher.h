// What a rank can find out about the mpirun or srun that started it, from its environment and its ancestors.
#pragma once

#include "runtime/support/text.h"

#include <sched.h>
#include <stdbool.h>
#include <sys/types.h>

// Whether a launcher offers this process to MPI.
bool started_by_launcher(void);

// Fails if a launcher started several ranks, but MPI has joined only `world_size` = 1 of them.
bool launcher_check_world(int world_size, Text *error);

// The launcher's process on this machine, past any wrappers such as `timeout`; 0 if it cannot be seen.
pid_t launcher_process(void);

// Adds the launcher's cores to `cores`. It still has all that the user was given, wherever it binds a rank.
void launcher_add_cores(cpu_set_t *cores);

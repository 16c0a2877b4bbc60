// A launcher tells each rank its number in a variable of the environment. Wrappers inherit that variable, but
// the launcher itself lacks it. So it is the nearest ancestor without one:
//
//   mpirun  ->  timeout (PMIX_RANK=0)  ->  sh (PMIX_RANK=0)  ->  mgsearch (PMIX_RANK=0)
#include "driver/problem/launcher.h"

#include "runtime/support/arena.h"
#include "runtime/support/file.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_PROC_FILE_BYTES = 1 << 24 };

static const char *const RANK_VARIABLES[] = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"};

// How other launchers say how many ranks there are: Hydra (MPICH, Intel MPI) and PMI-2, Hydra with a port,
// MVAPICH, Cray's PALS, and srun.
static const char *const SIZE_VARIABLES[] = {"PMI_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_SIZE",
                                             "PALS_LOCAL_SIZE", "SLURM_STEP_NUM_TASKS"};

// The first of those that is set, or NULL.
static const char *rank_variable(void) {
  for (int i = 0; i < COUNT_OF(RANK_VARIABLES); i++)
    if (getenv(RANK_VARIABLES[i])) return RANK_VARIABLES[i];
  return NULL;
}

bool started_by_launcher(void) { return rank_variable() != NULL; }

bool launcher_check_world(int world_size, Text *error) {
  // Our own mpirun may itself run inside a step of Slurm, and `srun --pty` gives one shell for all tasks.
  if (world_size > 1 || getenv("OMPI_COMM_WORLD_SIZE") || getenv("SLURM_PTY_PORT")) return true;

  for (int i = 0; i < COUNT_OF(SIZE_VARIABLES); i++) {
    const char *name = SIZE_VARIABLES[i], *value = getenv(name);
    long ranks = value ? strtol(value, NULL, 10) : 0;
    if (ranks <= 1) continue;
    text_printf(error,
                "this is one of %ld ranks (%s), but its launcher does not work with the Open MPI that "
                "mgsearch uses, so each rank would search alone; start it with Open MPI's mpirun (on Debian: "
                "mpirun.openmpi) or with srun --mpi=pmix, or unset %s if separate searches are meant",
                ranks, name, name);
    return false;
  }
  return true;
}

// ---- Ancestors

// Leaves `out` empty if the file cannot be read, as for another user's process.
static void read_proc_file(pid_t process, const char *name, Text *out) {
  Text path = {0}, error = {0};
  text_printf(&path, "/proc/%d/%s", (int)process, name);
  if (!file_read(path.data, MAX_PROC_FILE_BYTES, out, &error)) text_free(out);
  text_free(&path);
  text_free(&error);
}

static bool has_variable(pid_t process, const char *name) {
  Text entries = {0}; // NAME=VALUE, each ended by a NUL
  read_proc_file(process, "environ", &entries);

  bool is_there = false;
  size_t length = strlen(name);
  for (size_t at = 0; at < entries.length && !is_there; at += strlen(entries.data + at) + 1)
    is_there = strncmp(entries.data + at, name, length) == 0 && entries.data[at + length] == '=';
  text_free(&entries);
  return is_there;
}

static pid_t parent_of(pid_t process) {
  static const char LABEL[] = "\nPPid:";
  Text status = {0};
  read_proc_file(process, "status", &status);
  const char *line = strstr(text_string(&status), LABEL);
  pid_t parent = line ? (pid_t)strtol(line + strlen(LABEL), NULL, 10) : 0;
  text_free(&status);
  return parent;
}

pid_t launcher_process(void) {
  const char *variable = rank_variable();
  pid_t process = variable ? getppid() : 0;
  while (process > 0 && has_variable(process, variable)) process = parent_of(process);
  return process;
}

void launcher_add_cores(cpu_set_t *cores) {
  pid_t launcher = launcher_process();
  cpu_set_t its_cores;
  if (launcher > 0 && sched_getaffinity(launcher, sizeof its_cores, &its_cores) == 0)
    CPU_OR(cores, cores, &its_cores);
}

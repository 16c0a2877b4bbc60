// Child processes with pipes, by posix_spawn, which is safe beside threads and MPI.
#include "runtime/support/process.h"

#include "runtime/support/arena.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static bool is_hidden(const char *entry, const char *const *hidden) {
  size_t length = strcspn(entry, "=");
  for (; *hidden; hidden++)
    if (strlen(*hidden) == length && strncmp(entry, *hidden, length) == 0) return true;
  return false;
}

// The caller frees the list, but not its entries.
static char **environment_without(const char *const *hidden) {
  size_t count = 0, kept = 0;
  while (environ[count]) count++;

  char **entries = (char **)checked_realloc(NULL, (count + 1) * sizeof *entries);
  for (size_t i = 0; i < count; i++)
    if (!is_hidden(environ[i], hidden)) entries[kept++] = environ[i];
  entries[kept] = NULL;
  return entries;
}

// Returns 0 or an error number.
static int spawn(pid_t *id, const char *const *argv, const char *const *hidden, int input, int output,
                 bool capture_stderr) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  if (capture_stderr) posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);

  // The child must not inherit that we ignore or block signals.
  sigset_t none, pipe_signal;
  sigemptyset(&none);
  sigemptyset(&pipe_signal);
  sigaddset(&pipe_signal, SIGPIPE);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setsigdefault(&attributes, &pipe_signal);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);

  char **environment = environment_without(hidden);
  int code = posix_spawnp(id, argv[0], &actions, &attributes, (char *const *)argv, environment);
  free((void *)environment);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return code;
}

static void close_descriptor(int *descriptor) {
  if (*descriptor >= 0) close(*descriptor);
  *descriptor = -1;
}

bool process_start(Process *process, const char *const *argv, bool capture_stderr, Text *error) {
  return process_start_without(process, argv, (const char *[]){NULL}, capture_stderr, error);
}

bool process_start_without(Process *process, const char *const *argv, const char *const *hidden,
                           bool capture_stderr, Text *error) {
  int input[2] = {-1, -1}, output[2] = {-1, -1};
  pid_t id = 0;
  bool has_pipes = pipe2(input, O_CLOEXEC) == 0 && pipe2(output, O_CLOEXEC) == 0;
  int code = has_pipes ? spawn(&id, argv, hidden, input[0], output[1], capture_stderr) : errno;
  close_descriptor(&input[0]);
  close_descriptor(&output[1]);
  *process = (Process){.id = code ? 0 : id, .input = input[1], .output = output[0]};
  if (!code) return true;
  process_finish(process);
  text_printf(error, "cannot start '%s': %s", argv[0], strerror(code));
  return false;
}

int process_finish(Process *process) {
  close_descriptor(&process->input);
  close_descriptor(&process->output);
  pid_t id = process->id;
  process->id = 0;
  if (id <= 0) return -1;
  int status = 0;
  while (waitpid(id, &status, 0) < 0)
    if (errno != EINTR) return -1;
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

bool process_run(const char *const *argv, Text *error) {
  Process process;
  if (!process_start(&process, argv, true, error)) return false;
  close_descriptor(&process.input);
  Text printed = {0};
  char buffer[4096];
  for (ssize_t count; (count = read(process.output, buffer, sizeof buffer)) != 0;) {
    if (count > 0) text_append_bytes(&printed, buffer, (size_t)count);
    if (count < 0 && errno != EINTR) break;
  }
  int status = process_finish(&process);
  if (status) text_printf(error, "'%s' ended with status %d:\n%s", argv[0], status, text_string(&printed));
  text_free(&printed);
  return status == 0;
}

bool process_own_folder(Text *out) {
  char path[PATH_MAX];
  ssize_t length = readlink("/proc/self/exe", path, sizeof path);
  const char *slash = length > 0 ? memrchr(path, '/', (size_t)length) : NULL;
  if (slash) text_append_bytes(out, path, (size_t)(slash - path));
  return slash != NULL;
}

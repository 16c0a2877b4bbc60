// Linux grants mappings that it cannot back, so a successful mmap says little. These figures say more.
//
// Slurm, systemd and containers limit memory by control groups. The groups form a tree of folders, and the
// limit of every ancestor counts: Slurm limits .../job_7, and runs the process in .../job_7/step_0/task_0.
// /proc/self/cgroup names the group, and /proc/self/mountinfo tells where its tree is mounted.
#include "runtime/support/memory_limit.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

// What is left, in bytes. Version 2 of control groups limits memory and swap apart, version 1 their sum.
typedef struct {
  double memory, swap, sum;
} Room;

typedef enum { VERSION_1, VERSION_2 } GroupVersion;

static FILE *open_in(const char *folder, const char *name) {
  char path[PATH_MAX];
  return snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path ? fopen(path, "re") : NULL;
}

// The number after `label` at the start of a line, or `otherwise`. The limit "max" is no number.
static double read_figure(const char *folder, const char *name, const char *label, double otherwise) {
  FILE *file = open_in(folder, name);
  if (!file) return otherwise;

  char line[256], *end = NULL;
  double figure = otherwise;
  while (fgets(line, sizeof line, file)) {
    if (strncmp(line, label, strlen(label)) != 0) continue;
    double number = strtod(line + strlen(label), &end);
    if (end != line + strlen(label)) figure = number;
    break;
  }
  fclose(file);
  return figure;
}

// ---- The limits of one group. Cached files count as used, but give way when the limit is reached.

static double left_in_group(const char *group, const char *limit, const char *used) {
  return read_figure(group, limit, "", INFINITY) - read_figure(group, used, "", 0);
}

static void narrow_by_version_1(const char *group, bool is_own, Room *room) {
  if (!is_own && read_figure(group, "memory.use_hierarchy", "", 1) == 0) return;
  double cached = read_figure(group, "memory.stat", "total_active_file ", 0) +
                  read_figure(group, "memory.stat", "total_inactive_file ", 0);

  // The kernel also reports the least limit of all ancestors, even of those that a container hides.
  double limit = fmin(read_figure(group, "memory.limit_in_bytes", "", INFINITY),
                      read_figure(group, "memory.stat", "hierarchical_memory_limit ", INFINITY));
  room->memory = fmin(room->memory, limit - read_figure(group, "memory.usage_in_bytes", "", 0) + cached);
  room->sum = fmin(
      room->sum, left_in_group(group, "memory.memsw.limit_in_bytes", "memory.memsw.usage_in_bytes") + cached);
  if (is_own && read_figure(group, "memory.swappiness", "", 1) == 0) room->swap = 0;
}

// Past memory.high a process is not ended, but slowed to a standstill.
static void narrow_by_version_2(const char *group, Room *room) {
  double cached = read_figure(group, "memory.stat", "active_file ", 0) +
                  read_figure(group, "memory.stat", "inactive_file ", 0) +
                  read_figure(group, "memory.stat", "slab_reclaimable ", 0);
  double limit =
      fmin(read_figure(group, "memory.max", "", INFINITY), read_figure(group, "memory.high", "", INFINITY));
  room->memory = fmin(room->memory, limit - read_figure(group, "memory.current", "", 0) + cached);
  room->swap = fmin(room->swap, left_in_group(group, "memory.swap.max", "memory.swap.current"));
}

// ---- Finding the groups

static bool lists_memory(char *controllers) {
  while (controllers)
    if (strcmp(strsep(&controllers, ","), "memory") == 0) return true;
  return false;
}

// mountinfo writes a space as \040.
static char *unescape(char *path) {
  char *out = path;
  for (const char *at = path; *at; out++) {
    bool is_escape = at[0] == '\\' && strspn(at + 1, "01234567") >= 3;
    *out = (char)(is_escape ? (at[1] - '0') * 64 + (at[2] - '0') * 8 + (at[3] - '0') : *at);
    at += is_escape ? 4 : 1;
  }
  *out = '\0';
  return path;
}

// Goes from the process's group, which is at `path` in the mounted tree, up to the top of that tree.
static void narrow_by_ancestors(const char *root, const char *mount, const char *path, GroupVersion version,
                                Room *room) {
  char group[PATH_MAX];
  if (snprintf(group, sizeof group, "%s%s%s", root, mount, path) >= (int)sizeof group) return;
  char *below_mount = group + strlen(root) + strlen(mount);

  for (bool is_own = true;; is_own = false) {
    if (version == VERSION_1) narrow_by_version_1(group, is_own, room);
    if (version == VERSION_2) narrow_by_version_2(group, room);
    char *slash = strrchr(below_mount, '/');
    if (!slash) return;
    *slash = '\0';
  }
}

// A line reads "35 31 0:32 TOP MOUNT options... - TYPE source CONTROLLERS". TOP is the group that appears at
// MOUNT, which in a container need not be the root of the tree. Returns whether the mount holds the group.
static bool narrow_by_mount(const char *root, char *line, const char *path, GroupVersion version,
                            Room *room) {
  char *tail = strstr(line, " - ");
  if (!tail) return false;
  *tail = '\0';
  tail += strlen(" - ");
  if (strcmp(strsep(&tail, " "), version == VERSION_1 ? "cgroup" : "cgroup2") != 0) return false;
  strsep(&tail, " ");
  if (version == VERSION_1 && !lists_memory(strsep(&tail, " \n"))) return false;

  for (int i = 0; i < 3; i++) strsep(&line, " ");
  char *top = strsep(&line, " "), *mount = strsep(&line, " ");
  if (!mount) return false;
  size_t length = strcmp(unescape(top), "/") == 0 ? 0 : strlen(top);
  if (strncmp(path, top, length) != 0 || (path[length] != '/' && path[length] != '\0')) return false;

  narrow_by_ancestors(root, unescape(mount), path + length, version, room);
  return true;
}

static void narrow_by_tree(const char *root, const char *path, GroupVersion version, Room *room) {
  FILE *mounts = open_in(root, "proc/self/mountinfo");
  bool is_mounted = false;
  char *line = NULL;
  for (size_t capacity = 0; mounts && getline(&line, &capacity, mounts) > 0;)
    is_mounted |= narrow_by_mount(root, line, path, version, room);
  free(line);
  if (mounts) fclose(mounts);

  const char *usual_mount = version == VERSION_1 ? "/sys/fs/cgroup/memory" : "/sys/fs/cgroup";
  if (!is_mounted) narrow_by_ancestors(root, usual_mount, path, version, room);
}

// A line reads "4:CONTROLLERS:PATH". That of version 2 names no controllers.
static void narrow_by_groups(const char *root, Room *room) {
  FILE *groups = open_in(root, "proc/self/cgroup");
  if (!groups) return;

  char *line = NULL;
  for (size_t capacity = 0; getline(&line, &capacity, groups) > 0;) {
    char *rest = line;
    strsep(&rest, ":");
    char *controllers = strsep(&rest, ":"), *path = strsep(&rest, "\n");
    if (!path) continue;
    if (strcmp(path, "/") == 0) *path = '\0';
    if (!*controllers)
      narrow_by_tree(root, path, VERSION_2, room);
    else if (lists_memory(controllers))
      narrow_by_tree(root, path, VERSION_1, room);
  }
  free(line);
  fclose(groups);
}

// ---- All limits together

static double left_under_limit(const char *root, int resource, const char *used) {
  struct rlimit limit;
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return INFINITY;
  return (double)limit.rlim_cur - 1024 * read_figure(root, "proc/self/status", used, 0);
}

double memory_available_below(const char *root) {
  Room room = {.memory = 1024 * read_figure(root, "proc/meminfo", "MemAvailable:", INFINITY),
               .swap = 1024 * read_figure(root, "proc/meminfo", "SwapFree:", 0),
               .sum = fmin(left_under_limit(root, RLIMIT_AS, "VmSize:"),
                           left_under_limit(root, RLIMIT_DATA, "VmData:"))};
  narrow_by_groups(root, &room);
  return fmax(fmin(room.memory + fmax(room.swap, 0), room.sum), 0);
}

double memory_available(void) { return memory_available_below(""); }

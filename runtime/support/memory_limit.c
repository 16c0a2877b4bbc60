// Linux grants mappings that it cannot back, so a successful mmap says little. These figures say more.
#include "runtime/support/memory_limit.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

// The number after `label` at the start of a line, or `otherwise`.
static double read_figure(const char *path, const char *label, double otherwise) {
  FILE *file = fopen(path, "re");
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

static double left_under_limit(int resource, const char *used) {
  struct rlimit limit;
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return INFINITY;
  return (double)limit.rlim_cur - 1024 * read_figure("/proc/self/status", used, 0);
}

double memory_available(void) {
  double bytes = 1024 * (read_figure("/proc/meminfo", "MemAvailable:", INFINITY) +
                         read_figure("/proc/meminfo", "SwapFree:", 0));
  bytes = fmin(bytes, read_figure("/sys/fs/cgroup/memory.max", "", INFINITY));
  bytes = fmin(bytes, read_figure("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", INFINITY));
  bytes = fmin(bytes, left_under_limit(RLIMIT_AS, "VmSize:"));
  return fmax(fmin(bytes, left_under_limit(RLIMIT_DATA, "VmData:")), 0);
}

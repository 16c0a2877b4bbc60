// Draws the progress of a search. The time left is that of --time, or an estimate from the pace so far.
#include "driver/evolve/progress.h"

#include "driver/problem/launcher.h"
#include "runtime/support/clock.h"
#include "runtime/support/text.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { BAR_WIDTH = 12, DEFAULT_COLUMNS = 80 };

static const double SECONDS_PER_BAR = 0.2, SECONDS_PER_LINE = 5;
// An estimate of months says nothing.
static const double UNKNOWN_SECONDS = 1e7;

// mpirun gives its ranks a pseudo-terminal for stdout whatever its own output is, so it is the one to ask.
static bool is_terminal(void) {
  const char *terminal = getenv("TERM");
  if (terminal && strcmp(terminal, "dumb") == 0) return false;
  if (!getenv("OMPI_COMM_WORLD_SIZE")) return isatty(STDERR_FILENO);
  char link[64], device[64] = "";
  snprintf(link, sizeof link, "/proc/%d/fd/%d", (int)launcher_process(), STDERR_FILENO);
  return readlink(link, device, sizeof device - 1) > 0 &&
         (strstr(device, "/dev/pts/") || strstr(device, "/dev/tty"));
}

void progress_begin(Progress *progress, const char *phase, double share_of_work) {
  if (!progress->phase) *progress = (Progress){.is_terminal = is_terminal(), .start_time = clock_seconds()};
  progress->phase = phase;
  progress->phase_time = progress->next_time = clock_seconds();
  progress->phase_share = share_of_work;
}

bool progress_is_due(const Progress *progress) { return clock_seconds() >= progress->next_time; }

static void append_duration(double seconds, Text *out) {
  long whole = lround(seconds);
  if (whole >= 3600) text_printf(out, "%ld:%02ld:%02ld", whole / 3600, whole / 60 % 60, whole % 60);
  if (whole < 3600) text_printf(out, "%ld:%02ld", whole / 60, whole % 60);
}

static double seconds_left(const Progress *progress, ProgressReport report) {
  double done = report.share_of_work - progress->phase_share;
  double by_pace =
      done > 0 ? (clock_seconds() - progress->phase_time) / done * (1 - report.share_of_work) : INFINITY;
  return fmax(fmin(by_pace, report.seconds_left), 0);
}

static void draw_bar(double share, const char *status) {
  struct winsize window = {0};
  int columns =
      ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col ? window.ws_col : DEFAULT_COLUMNS;
  char bar[BAR_WIDTH + 1] = "";
  for (int i = 0; i < BAR_WIDTH; i++) bar[i] = i < (int)(share * BAR_WIDTH) ? '#' : '-';
  fprintf(stderr, "\r[%s] %.*s\033[K", bar, columns > BAR_WIDTH + 4 ? columns - BAR_WIDTH - 4 : 0, status);
}

void progress_show(Progress *progress, ProgressReport report) {
  double elapsed = clock_seconds() - progress->start_time, left = seconds_left(progress, report);
  Text status = {0};
  if (left < UNKNOWN_SECONDS) {
    append_duration(left, &status);
    text_append(&status, " left, ");
  }
  text_append(&status, progress->phase);
  if (report.generation >= 0)
    text_printf(&status, ", speed-up %.2f, generation %d, %lld cycles", report.speedup, report.generation,
                report.evaluations);
  if (progress->is_terminal)
    draw_bar(left < UNKNOWN_SECONDS ? elapsed / fmax(elapsed + left, DBL_MIN) : fmin(report.share_of_work, 1),
             status.data);
  else
    fprintf(stderr, "%5.0f s: %s\n", elapsed, status.data);
  progress->has_bar = progress->is_terminal;
  progress->next_time = clock_seconds() + (progress->is_terminal ? SECONDS_PER_BAR : SECONDS_PER_LINE);
  text_free(&status);
}

void progress_end(Progress *progress) {
  if (progress->has_bar) fputs("\r\033[K", stderr);
  progress->has_bar = false;
}

void progress_warn(Progress *progress, const char *message) {
  progress_end(progress);
  fprintf(stderr, "mgsearch: warning: %s\n", message);
}

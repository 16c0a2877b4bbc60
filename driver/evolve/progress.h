// How far a search is, on stderr: a bar that redraws itself on a terminal, and plain lines elsewhere.
#pragma once

#include <stdbool.h>

// A zeroed Progress is ready for use.
typedef struct {
  const char *phase;
  bool is_terminal, has_bar;
  double start_time, next_time;
  double phase_time, phase_share; // as the phase began
} Progress;

typedef struct {
  double share_of_work; // 0 if only the clock ends the search
  double seconds_left;  // by --time, or infinite
  int generation;       // negative before the first
  long long evaluations;
  double speedup;
} ProgressReport;

void progress_begin(Progress *progress, const char *phase, double share_of_work);
bool progress_is_due(const Progress *progress);
void progress_show(Progress *progress, ProgressReport report);
void progress_warn(Progress *progress, const char *message);
void progress_end(Progress *progress);

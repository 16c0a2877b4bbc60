// Running a program and describing the outcome in JSON, for `mgc run` and `mgc serve`.
#pragma once

#include "compiler/compile.h"
#include "runtime/support/json.h"

// Makes init_globals and Application entries 0 and 1. Returns false after reporting that there is nothing
// to run.
bool add_run_entries(Arena *arena, const Program *program, CompileOptions *options, Diagnostics *diagnostics);

// Starts zeroed, but for the callback.
typedef struct {
  MachineStatus status;
  int runs;
  double solve_seconds; // the least of the runs; the time of Application if it never begins a solve
  double setup_seconds; // likewise
  double run_seconds;   // likewise, of both entries
  void (*globals_ready)(void *context); // optional: called between the two entries
  void *context;
} RunResult;

// Runs those two entries once on a new or reset machine, and adds the run to `result`.
void run_once(Machine *machine, RunResult *result);

// "converged", "iteration limit", "diverged", ..., or "finished" or "fault" where no solve decides it.
const char *run_outcome(const Machine *machine, const RunResult *result);
// A new object with converged, outcome, iterations, residuals, solves, solve_seconds, setup_seconds,
// run_seconds, compile_seconds and, after a failure, error.
json_t *run_result_json(const Machine *machine, const RunResult *result, double compile_seconds);
// The same keys for a program that could not be compiled or started.
json_t *run_failure_json(const char *error, double compile_seconds);

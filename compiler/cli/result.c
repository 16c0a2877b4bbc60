// One run of a program is its initialisers and then its Application. The machine's record of the solves
// that it made gives the result.
#include "compiler/cli/result.h"

#include "runtime/support/clock.h"

enum { ENTRY_INIT_GLOBALS, ENTRY_APPLICATION };

bool add_run_entries(Arena *arena, const Program *program, CompileOptions *options,
                     Diagnostics *diagnostics) {
  if (!program->application) {
    report_error(
        diagnostics, (Location){0},
        "there is nothing to run: the program has neither 'Function Application' nor 'generate solver'");
    return false;
  }
  PUSH(arena, options->entries, program->init_globals);
  PUSH(arena, options->entries, program->application);
  return true;
}

void run_once(Machine *machine, RunResult *result) {
  double ignored[2], start = clock_seconds() - machine_loading_seconds(machine);
  result->status = machine_call(machine, ENTRY_INIT_GLOBALS, NULL, ignored);
  if (result->status == MACHINE_OK && result->globals_ready) result->globals_ready(result->context);
  if (result->status == MACHINE_OK) result->status = machine_call(machine, ENTRY_APPLICATION, NULL, ignored);
  double run_seconds = clock_seconds() - machine_loading_seconds(machine) - start;
  const SolveRecord *record = machine_solve_record(machine);
  double solve_seconds = record->solves ? record->seconds : run_seconds;
  if (!result->runs || run_seconds < result->run_seconds) result->run_seconds = run_seconds;
  if (!result->runs || solve_seconds < result->solve_seconds) result->solve_seconds = solve_seconds;
  if (!result->runs || record->setup_seconds < result->setup_seconds)
    result->setup_seconds = record->setup_seconds;
  result->runs++;
}

const char *run_outcome(const Machine *machine, const RunResult *result) {
  const SolveRecord *record = machine_solve_record(machine);
  if (result->status == MACHINE_OK) return record->solves ? "converged" : "finished";
  switch (record->outcome) {
  case SOLVE_CONVERGED: break;
  case SOLVE_ITERATION_LIMIT: return "iteration limit";
  case SOLVE_DIVERGED: return "diverged";
  case SOLVE_STAGNATED: return "stagnated";
  case SOLVE_NOT_FINITE: return "not finite";
  case SOLVE_BREAKDOWN: return "breakdown";
  case SOLVE_INCOMPATIBLE: return "incompatible";
  }
  return "fault";
}

static json_t *describe(const char *outcome, const SolveRecord *record, const RunResult *result,
                        double compile_seconds) {
  return json_pack("{sb ss si so si sf sf sf sf}", "converged", result->status == MACHINE_OK, "outcome",
                   outcome, "iterations", record->iterations, "residuals",
                   json_number_array(record->residuals, record->residual_count), "solves", record->solves,
                   "solve_seconds", result->solve_seconds, "setup_seconds", result->setup_seconds,
                   "run_seconds", result->run_seconds, "compile_seconds", compile_seconds);
}

json_t *run_result_json(const Machine *machine, const RunResult *result, double compile_seconds) {
  json_t *json =
      describe(run_outcome(machine, result), machine_solve_record(machine), result, compile_seconds);
  if (*machine_method(machine)) json_object_set_new(json, "method", json_text(machine_method(machine)));
  if (result->status != MACHINE_OK) json_object_set_new(json, "error", json_text(machine_error(machine)));
  return json;
}

json_t *run_failure_json(const char *error, double compile_seconds) {
  json_t *json = describe("error", &(SolveRecord){0}, &(RunResult){.status = MACHINE_FAULT}, compile_seconds);
  json_object_set_new(json, "error", json_text(error));
  return json;
}

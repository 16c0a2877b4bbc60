// Puts programs together from a problem and a cycle, and adds what a measurement needs.
#include "driver/problem/program.h"

#define HOST_FUNCTION EMITTED_PREFIX "host"

static void append_residual_norm(const Problem *problem, Text *out) {
  for (int i = 0; i < problem->unknowns.count; i++)
    text_printf(out, "%s residual ( " SOLVER_EQUATION_OF "%s )", i ? "," : "l2norm (",
                problem->unknowns.items[i]);
  text_append(out, " )");
}

// The residual is taken as each cycle starts. Under a Krylov method that is the norm of the vector that is
// preconditioned, which also tends to zero. The tolerance is the program's secret, so a solve counts as
// converged if the program is content and the residual has clearly fallen.
static void append_watchers(const Problem *problem, Text *out) {
  text_append(out, "\nGlobals {\n  Var " EMITTED_PREFIX "first : Real = 0.0\n  Var " EMITTED_PREFIX
                   "last : Real = 0.0\n}\n"
                   "\nFunction " EMITTED_PREFIX "watch@finest {\n"
                   "  if ( " CALL_COUNTER " == 0.0 ) { beginSolve ( ) }\n  " EMITTED_PREFIX "last = ");
  append_residual_norm(problem, out);
  text_append(out, "\n  if ( " CALL_COUNTER " == 0.0 ) { " EMITTED_PREFIX "first = " EMITTED_PREFIX "last }\n"
                   "  reportResidual ( " EMITTED_PREFIX "last )\n}\n"
                   "\nFunction Application {\n  " HOST_FUNCTION " ( )\n"
                   "  if ( " CALL_COUNTER " == 0.0 ) { fail ( \"the program never calls " SOLVER_CYCLE
                   "@finest\" ) }\n"
                   "  " EMITTED_PREFIX "watch@finest ( )\n"
                   "  if ( " EMITTED_PREFIX "last <= 1e-3 * " EMITTED_PREFIX
                   "first ) { endSolve ( 0 ) } else { endSolve ( 3 ) }\n}\n");
}

static void append_probe(const Problem *problem, Text *out) {
  text_append(out, "\nFunction " PROBE_FUNCTION "@finest : Real {\n");
  // As in a solve, the boundary values are in place before the cycle, or it would be split to put them there.
  for (int i = 0; i < problem->unknowns.count; i++)
    text_printf(out, "  apply bc to " SOLVER_ITERATE_OF "%s\n", problem->unknowns.items[i]);
  for (int i = 0; problem->is_preconditioner && i < problem->unknowns.count; i++)
    text_printf(out, "  " SOLVER_ITERATE_OF "%s = 0.0\n", problem->unknowns.items[i]);
  text_append(out, "  " SOLVER_CYCLE " ( )\n  return ");
  if (problem->is_preconditioner) text_append(out, "0.0");
  if (!problem->is_preconditioner) append_residual_norm(problem, out);
  text_append(out, "\n}\n");
}

void problem_cycle_text(const Problem *problem, const Cycle *cycle, Text *out) {
  if (cycle->shape == SHAPE_OWN) return;
  text_append(out, "\n// ");
  cycle_print(cycle, out);
  text_append(out, "\n");
  cycle_emit(cycle, &(EmitOptions){.dimensions = problem->dimensions, .unknowns = problem->unknowns}, out);
}

void problem_program(const Problem *problem, const Cycle *cycle, Text *out) {
  text_append(out, cycle->shape == SHAPE_OWN ? problem->source : problem->open_source);
  problem_cycle_text(problem, cycle, out);
}

static bool is_watched(const Problem *problem, const Cycle *cycle, ProgramUse use) {
  return problem->is_adopted && cycle->shape != SHAPE_OWN && (use == PROGRAM_SOLVE || use == PROGRAM_COUNTED);
}

static void append_measured(const Problem *problem, const Cycle *cycle, ProgramUse use, bool variable_weights,
                            Text *out) {
  EmitOptions options = {problem->dimensions, problem->unknowns, variable_weights, NULL};
  if (use == PROGRAM_COUNTED) options.prologue = "  " CALL_COUNTER " += 1.0\n";
  if (is_watched(problem, cycle, use))
    options.prologue = "  " EMITTED_PREFIX "watch ( )\n  " CALL_COUNTER " += 1.0\n";
  if (options.prologue) text_append(out, "\nGlobals {\n  Var " CALL_COUNTER " : Real = 0.0\n}\n");

  cycle_emit(cycle, &options, out);
  if (is_watched(problem, cycle, use)) append_watchers(problem, out);
  if (use == PROGRAM_PROBE) append_probe(problem, out);
}

json_t *problem_request(const Problem *problem, const char *operation, const Cycle *cycle, ProgramUse use,
                        bool variable_weights, LevelSpan grid) {
  Text added = {0};
  if (use == PROGRAM_STAND_ALONE)
    problem_cycle_text(problem, cycle, &added);
  else
    append_measured(problem, cycle, use, variable_weights, &added);

  json_t *request =
      text_request(operation, cycle->shape == SHAPE_OWN ? problem->source : problem->open_source);
  json_object_update_new(
      request, json_pack("{ss s[ii]}", "append", text_string(&added), "levels", grid.coarsest, grid.finest));
  if (is_watched(problem, cycle, use) || use == PROGRAM_PROBE ||
      (problem->is_adopted && use == PROGRAM_RANDOM_ERROR))
    json_object_set_new(request, "rename", json_pack("{ss}", "Application", HOST_FUNCTION));
  text_free(&added);
  return request;
}

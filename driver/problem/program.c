// Puts programs together from a problem and a cycle, and adds what a measurement needs.
#include "driver/problem/program.h"

#include "driver/problem/method_options.h"
#include "driver/problem/suits.h"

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

static bool has_unpublished_smoother(const Cycle *cycle) {
  for (int at = 0; at < cycle->count; at++)
    if (cycle->steps[at].smoother.order != ORDER_PUBLISHED) return true;
  return false;
}

// A cycle of the published kind on nodes keeps the published smoothers, which see no walls.
static EmitOptions emit_options(const Problem *problem, const Cycle *cycle) {
  bool is_published = !cycle->has_method && !problem->lies_off_nodes && !has_unpublished_smoother(cycle);
  return (EmitOptions){problem->dimensions, problem->unknowns,
                       .local_solve = is_published ? NULL : &problem->local_solve,
                       .has_krylov = solver_has_krylov(problem, cycle)};
}

static void append_options(const Problem *problem, const Cycle *cycle, Text *out) {
  if (!cycle->has_method) return;
  const char *name;
  json_t *options = options_in_force(problem, cycle), *value;
  if (json_object_size(options)) text_append(out, "Knowledge {\n");
  json_object_foreach(options, name, value) text_printf(out, "  %s = %s\n", name, json_string_value(value));
  if (json_object_size(options)) text_append(out, "}\n");
  json_decref(options);
}

const char *problem_source_for(const Problem *problem, const Cycle *cycle) {
  if (cycle->has_method) return problem->bare_source;
  return cycle->shape == SHAPE_OWN ? problem->source : problem->open_source;
}

void problem_cycle_text(const Problem *problem, const Cycle *cycle, Text *out) {
  if (cycle->shape == SHAPE_OWN && !cycle->has_method) return;
  text_append(out, "\n// ");
  cycle_print(cycle, out);
  text_append(out, "\n");
  append_options(problem, cycle, out);
  EmitOptions options = emit_options(problem, cycle);
  cycle_emit(cycle, &options, out);
}

// ---- The note on options

static void append_replaced_options(const Problem *problem, const Cycle *cycle, const json_t *options,
                                    Text *out) {
  const char *name, *heading = "// This solver does not heed these options of the problem:\n";
  json_t *value;
  json_object_foreach(problem->method_options, name, value) {
    if (!cycle->has_method || json_equal(value, json_object_get(options, name))) continue;
    text_printf(out, "%s//   %s = %s\n", heading, name, json_string_value(value));
    heading = "";
  }
}

void problem_options_note(const Problem *problem, const Cycle *cycle, Text *out) {
  json_t *options = options_in_force(problem, cycle);
  append_replaced_options(problem, cycle, options, out);
  json_decref(options);
  if (!cycle_has_text(cycle)) return;

  if (cycle_is_classical(cycle))
    text_append(out, "// Its cycle is written out, and does not heed solver_cycle or solver_smoother_*.\n");
  else
    text_printf(out,
                "// Its steps are written out for the %d finest levels. solver_cycle and solver_smoother_* "
                "are heeded\n"
                "// only below those.\n",
                cycle_levels(cycle) - 1);
  if (cycle_first_repeated(cycle))
    text_append(
        out,
        "// The steps also rely on solver_hierarchy, solver_outer and solver_useFMG as they are set here.\n");
}

void problem_program(const Problem *problem, const Cycle *cycle, Text *out) {
  size_t start = out->length;
  problem_options_note(problem, cycle, out);
  if (out->length > start) text_append(out, "\n");
  text_append(out, problem_source_for(problem, cycle));
  problem_cycle_text(problem, cycle, out);
}

// ---- Requests

static bool is_watched(const Problem *problem, const Cycle *cycle, ProgramUse use) {
  return problem->is_adopted && cycle->shape != SHAPE_OWN && (use == PROGRAM_SOLVE || use == PROGRAM_COUNTED);
}

static void append_measured(const Problem *problem, const Cycle *cycle, ProgramUse use, bool variable_weights,
                            Text *out) {
  EmitOptions options = emit_options(problem, cycle);
  options.variable_weights = variable_weights;
  append_options(problem, cycle, out);
  if (use == PROGRAM_COUNTED) options.prologue = "  " CALL_COUNTER " += 1.0\n";
  if (is_watched(problem, cycle, use))
    options.prologue = "  " EMITTED_PREFIX "watch ( )\n  " CALL_COUNTER " += 1.0\n";
  if (options.prologue) text_append(out, "\nGlobals {\n  Var " CALL_COUNTER " : Real = 0.0\n}\n");

  cycle_emit(cycle, &options, out);
  if (is_watched(problem, cycle, use)) append_watchers(problem, out);
  if (use == PROGRAM_PROBE) append_probe(problem, out);
}

// A method may number the levels anew, so where it can, a grid is named by its cells.
static void name_grid(const Problem *problem, const Cycle *cycle, LevelSpan grid, json_t *request) {
  bool is_piece = problem_has_files(problem) && grid.finest < problem->target.finest;
  if (!is_piece && !(problem->has_given_cells && (cycle->has_method || problem->lacks_coarse_levels))) {
    json_object_set_new(request, "levels", json_pack("[ii]", grid.coarsest, grid.finest));
    return;
  }

  int own[AXES], whole[AXES];
  problem_cells(problem, grid.finest, own);
  problem_cells(problem, problem->target.finest, whole);
  json_t *cells = json_array(), *first = json_array(), *of = json_array();
  for (int axis = 0; axis < problem->dimensions && axis < AXES; axis++) {
    json_array_append_new(cells, json_integer(own[axis]));
    json_array_append_new(first, json_integer((json_int_t)grid.place[axis] * (whole[axis] - own[axis]) / 2));
    json_array_append_new(of, json_integer(whole[axis]));
  }
  json_object_update_new(
      request, json_pack("{so s[o]}", "cells", cells, "define", json_sprintf("minLevel=%d", grid.coarsest)));
  json_object_set_new(request, "piece", json_pack("{so so}", "first", first, "of", of));
  if (!is_piece) json_object_del(request, "piece");
}

void request_sample(const Problem *problem, int sample, json_t *request) {
  if (problem_has_files(problem))
    json_object_set(request, "inputs", json_array_get(problem->samples, (size_t)sample));
}

json_t *problem_request(const Problem *problem, const char *operation, const Cycle *cycle, ProgramUse use,
                        bool variable_weights, LevelSpan grid) {
  Text added = {0};
  if (use == PROGRAM_STAND_ALONE)
    problem_cycle_text(problem, cycle, &added);
  else
    append_measured(problem, cycle, use, variable_weights, &added);

  json_t *request = text_request(operation, problem_source_for(problem, cycle));
  json_object_set_new(request, "append", json_text(text_string(&added)));
  name_grid(problem, cycle, grid, request);
  request_sample(problem, 0, request);
  if (cycle->has_method || problem->lacks_coarse_levels) json_object_set_new(request, "choose", json_true());
  if (is_watched(problem, cycle, use) || use == PROGRAM_PROBE ||
      (problem->is_adopted && use == PROGRAM_RANDOM_ERROR))
    json_object_set_new(request, "rename", json_pack("{ss}", "Application", HOST_FUNCTION));
  text_free(&added);
  return request;
}

// Asks the compiler about a problem, and puts programs together from it and a cycle. A program without
// `generate solver` is adopted: it gets such a block for the equation that the user names, and loses its
// cycles.
#include "driver/evaluate/problem.h"

#include "driver/evaluate/outline.h"
#include "runtime/solver_parts.h"
#include "runtime/support/file.h"

#include <math.h>
#include <string.h>

#define HOST_FUNCTION EMITTED_PREFIX "host"

// ---- Loading

static json_t *string_array(StringList list) {
  json_t *array = json_array();
  for (int i = 0; i < list.count; i++) json_array_append_new(array, json_bytes(list.items[i]));
  return array;
}

static json_t *ask(Server *server, json_t *request, Text *error) {
  json_t *answer;
  server_ask(server, request, INFINITY, &answer, error);
  return answer;
}

static json_t *ask_about_files(Server *server, const char *operation, const ProblemRequest *request,
                               Text *error) {
  json_t *json = json_pack("{ss so so}", "op", operation, "files", string_array(request->files), "define",
                           string_array(request->definitions));
  if (request->levels.given)
    json_object_set_new(json, "levels", json_pack("[ii]", request->levels.coarsest, request->levels.finest));
  return ask(server, json, error);
}

static json_t *text_request(const char *operation, const char *text) {
  return json_pack("{ss s[{ss so}]}", "op", operation, "files", "path", "stand-alone.exa", "text",
                   json_text(text));
}

static void append_adopted(const char *source, const ProblemRequest *request, bool is_nonlinear, Text *out) {
  outline_edit(source, (OutlineEdit){.cycles = DROP_ALL_CYCLES}, out);
  for (int i = 0; i < request->unknowns.count; i++) {
    const char *unknown = request->unknowns.items[i], *left = request->operators.items[i];
    text_printf(out, "\nEquation " EMITTED_PREFIX "%s@finest {\n  ", unknown);
    if (outline_mentions(left, unknown)) text_append(out, left);
    if (!outline_mentions(left, unknown)) text_printf(out, "( %s ) * %s", left, unknown);
    text_printf(out, " == %s\n}\n", request->right_hand_sides.items[i]);
  }
  for (int i = 0; i < request->unknowns.count; i++)
    text_printf(out, "%s %s in " EMITTED_PREFIX "%s", i ? " and" : "\ngenerate solver for",
                request->unknowns.items[i], request->unknowns.items[i]);
  text_printf(
      out,
      " with {\n  solver_targetResReduction = 1e-8\n  solver_smoother_coloring = \"red-black\"\n"
      "  solver_cgs = \"BiCGStab\"\n  solver_cgs_maxNumIts = 1000\n  solver_cgs_targetResReduction = %s\n}\n",
      is_nonlinear ? "1e-3" : "1e-6");
}

static json_t *describe_adopted(Server *server, const char *source, const ProblemRequest *request,
                                Text *error) {
  json_t *description = NULL;
  for (int is_nonlinear = 0; is_nonlinear <= 1; is_nonlinear++) {
    Text adopted = {0};
    append_adopted(source, request, is_nonlinear, &adopted);
    json_decref(description);
    description = ask(server, text_request("describe", adopted.data), error);
    if (description)
      json_object_update_new(description, json_pack("{ss sb}", "source", adopted.data, "adopted", 1));
    text_free(&adopted);
    if (!json_is_true(json_object_get(description, "nonlinear"))) break;
  }
  return description;
}

static json_t *describe(Server *server, const ProblemRequest *request, Text *error) {
  json_t *printed = ask_about_files(server, "source", request, error);
  if (!printed) return NULL;
  json_t *source = json_object_get(printed, "source");
  json_t *description = request->unknowns.count
                            ? describe_adopted(server, json_string_value(source), request, error)
                            : ask_about_files(server, "describe", request, error);
  if (description && !request->unknowns.count) json_object_set(description, "source", source);
  if (!description && !request->unknowns.count && strstr(text_string(error), SOLVER_CYCLE))
    text_append(error,
                "note: to have the cycle supplied, name the equation with --unknown, --rhs and --operator\n");
  json_decref(printed);
  return description;
}

bool problem_load(Problem *problem, const ProblemRequest *request, Server *server, Text *error) {
  json_t *description = describe(server, request, error);
  if (!description) return false;
  json_object_set_new(description, "name", json_text(path_name(request->files.items[0])));
  problem_from_description(problem, description);
  if (!problem->unknowns.count)
    text_printf(error,
                "%s has no 'generate solver' block; name its equation with --unknown, --rhs and --operator",
                problem->name);
  else if (grid_levels(problem->target) < 2)
    text_printf(error, "a cycle needs two levels, but %s has only level %d", problem->name,
                problem->target.finest);
  else
    return true;
  return false;
}

void problem_from_description(Problem *problem, json_t *description) {
  int is_nonlinear = 0, is_preconditioner = 0, is_adopted = 0;
  json_t *unknowns = NULL;
  *problem = (Problem){.description = description, .name = "", .source = ""};
  json_unpack(description, "{ss ss si s[ii] so so sb sb s?b}", "name", &problem->name, "source",
              &problem->source, "dimensions", &problem->dimensions, "levels", &problem->target.coarsest,
              &problem->target.finest, "cells", &problem->cells, "unknowns", &unknowns, "nonlinear",
              &is_nonlinear, "preconditioner", &is_preconditioner, "adopted", &is_adopted);
  problem->is_nonlinear = is_nonlinear;
  problem->is_preconditioner = is_preconditioner;
  problem->is_adopted = is_adopted;

  for (size_t i = 0; i < json_array_size(unknowns); i++)
    PUSH(&problem->arena, problem->unknowns,
         json_string_value(json_object_get(json_array_get(unknowns, i), "unknown")));

  Text open = {0};
  outline_edit(problem->source, (OutlineEdit){.cycles = DROP_FINEST_CYCLE}, &open);
  problem->open_source = arena_strdup(&problem->arena, text_string(&open));
  text_free(&open);
}

void problem_free(Problem *problem) {
  json_decref(problem->description);
  arena_free(&problem->arena);
}

// ---- What suits it

double problem_size(const Problem *problem, int level) {
  int known = level < problem->target.finest ? level : problem->target.finest;
  const json_t *cells = json_array_get(problem->cells, (size_t)known);
  double size = problem->unknowns.count;
  for (int axis = 0; axis < problem->dimensions; axis++)
    size *= ldexp(json_number_value(json_array_get(cells, (size_t)axis)), level - known);
  return size;
}

bool problem_takes_smoother(const Problem *problem, Smoother smoother, Text *error) {
  for (int axis = problem->dimensions; axis < AXES; axis++) {
    if (smoother.tile[axis] <= 1) continue;
    text_printf(error, "'%s' has more axes than this problem in %dD", smoother_name(smoother).text,
                problem->dimensions);
    return false;
  }
  return true;
}

bool problem_takes_cycle(const Problem *problem, const Cycle *cycle, Text *error) {
  for (int i = 0; i < cycle->count; i++)
    if (!problem_takes_smoother(problem, cycle->steps[i].smoother, error)) return false;
  if (cycle_levels(cycle) <= grid_levels(problem->target)) return true;
  text_printf(error, "the cycle needs %d levels, but levels %d:%d are only %d", cycle_levels(cycle),
              problem->target.coarsest, problem->target.finest, grid_levels(problem->target));
  return false;
}

// ---- Programs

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

void problem_program(const Problem *problem, const Cycle *cycle, ProgramUse use, bool variable_weights,
                     Text *out) {
  const char *source = cycle->shape == SHAPE_OWN ? problem->source : problem->open_source;
  if (use == PROGRAM_STAND_ALONE) {
    text_append(out, source);
    problem_cycle_text(problem, cycle, out);
    return;
  }
  bool is_watched = problem->is_adopted && cycle->shape != SHAPE_OWN && use <= PROGRAM_COUNTED;
  bool hides_application =
      is_watched || use == PROGRAM_PROBE || (problem->is_adopted && use == PROGRAM_RANDOM_ERROR);
  outline_edit(source, (OutlineEdit){.application_name = hides_application ? HOST_FUNCTION : NULL}, out);

  EmitOptions options = {problem->dimensions, problem->unknowns, variable_weights, NULL};
  if (use == PROGRAM_COUNTED) options.prologue = "  " CALL_COUNTER " += 1.0\n";
  if (is_watched) options.prologue = "  " EMITTED_PREFIX "watch ( )\n  " CALL_COUNTER " += 1.0\n";
  if (options.prologue) text_append(out, "\nGlobals {\n  Var " CALL_COUNTER " : Real = 0.0\n}\n");
  cycle_emit(cycle, &options, out);
  if (is_watched) append_watchers(problem, out);
  if (use == PROGRAM_PROBE) append_probe(problem, out);
}

json_t *problem_request(const Problem *problem, const char *operation, const Cycle *cycle, ProgramUse use,
                        bool variable_weights, LevelSpan grid) {
  Text program = {0};
  problem_program(problem, cycle, use, variable_weights, &program);
  json_t *request = text_request(operation, text_string(&program));
  json_object_set_new(request, "levels", json_pack("[ii]", grid.coarsest, grid.finest));
  text_free(&program);
  return request;
}

// Asks the compiler about a problem. A program without `generate solver` is adopted: it gets such a block for
// the equation that the user names, and loses its cycles.
#include "driver/problem/problem.h"

#include "runtime/solver_parts.h"
#include "runtime/support/file.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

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

json_t *text_request(const char *operation, const char *text) {
  return json_pack("{ss s[{ss so}]}", "op", operation, "files", "path", "stand-alone.exa", "text",
                   json_text(text));
}

// The program without that function, and without what the driver wrote for it earlier. NULL after an error.
static json_t *source_without(Server *server, const char *source, const char *function, Text *error) {
  json_t *request = text_request("source", source);
  json_object_set_new(request, "remove", json_pack("[ss]", function, EMITTED_PREFIX "*"));
  json_t *answer = ask(server, request, error), *rest = json_incref(json_object_get(answer, "source"));
  json_decref(answer);
  return rest;
}

static bool is_word_character(char c) { return isalnum((unsigned char)c) || c == '_'; }

static bool mentions(const char *text, const char *name) {
  for (const char *at = text; *at && (at = strstr(at, name)); at++)
    if ((at == text || !is_word_character(at[-1])) && !is_word_character(at[strlen(name)])) return true;
  return false;
}

static void append_adoption(const ProblemRequest *request, bool is_nonlinear, Text *out) {
  for (int i = 0; i < request->unknowns.count; i++) {
    const char *unknown = request->unknowns.items[i], *left = request->operators.items[i];
    text_printf(out, "\nEquation " EMITTED_PREFIX "%s@finest {\n  ", unknown);
    if (mentions(left, unknown)) text_append(out, left);
    if (!mentions(left, unknown)) text_printf(out, "( %s ) * %s", left, unknown);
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
  json_t *description = NULL, *bare = source_without(server, source, SOLVER_CYCLE, error);
  for (int is_nonlinear = 0; bare && is_nonlinear <= 1; is_nonlinear++) {
    Text adopted = {0};
    text_append(&adopted, json_string_value(bare));
    append_adoption(request, is_nonlinear, &adopted);
    json_decref(description);
    description = ask(server, text_request("describe", adopted.data), error);
    if (description)
      json_object_update_new(description,
                             json_pack("{ss ss ss}", "source", adopted.data, "given_source", source,
                                       "adoption", adopted.data + json_string_length(bare)));
    text_free(&adopted);
    if (!json_is_true(json_object_get(description, "nonlinear"))) break;
  }
  json_decref(bare);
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
  const char *source = json_string_value(json_object_get(description, "source"));
  json_t *open_source = source_without(server, source, SOLVER_CYCLE "@finest", error);
  if (!open_source) {
    json_decref(description);
    return false;
  }

  json_object_set_new(description, "open_source", open_source);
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
  int is_nonlinear = 0, is_preconditioner = 0;
  json_t *unknowns = NULL;
  *problem = (Problem){.description = description, .name = "", .source = ""};
  json_unpack(description, "{ss ss ss s?s s?s}", "name", &problem->name, "source", &problem->source,
              "open_source", &problem->open_source, "given_source", &problem->given_source, "adoption",
              &problem->adoption);
  json_unpack(description, "{si s[ii] so so sb sb}", "dimensions", &problem->dimensions, "levels",
              &problem->target.coarsest, &problem->target.finest, "cells", &problem->cells, "unknowns",
              &unknowns, "nonlinear", &is_nonlinear, "preconditioner", &is_preconditioner);
  problem->is_nonlinear = is_nonlinear;
  problem->is_preconditioner = is_preconditioner;
  problem->is_adopted = problem->adoption != NULL;

  for (size_t i = 0; i < json_array_size(unknowns); i++)
    PUSH(&problem->arena, problem->unknowns,
         json_string_value(json_object_get(json_array_get(unknowns, i), "unknown")));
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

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
                               bool may_choose, Text *error) {
  json_t *json = json_pack("{ss so so}", "op", operation, "files", string_array(request->files), "define",
                           string_array(request->definitions));
  if (request->levels.given)
    json_object_set_new(json, "levels", json_pack("[ii]", request->levels.coarsest, request->levels.finest));
  json_t *cells = json_array();
  for (int axis = 0; axis < AXES && request->cells.cells[axis]; axis++)
    json_array_append_new(cells, json_integer(request->cells.cells[axis]));
  if (json_array_size(cells)) json_object_set(json, "cells", cells);
  if (may_choose) json_object_set_new(json, "choose", json_true());
  json_decref(cells);
  return ask(server, json, error);
}

json_t *text_request(const char *operation, const char *text) {
  return json_pack("{ss s[{ss so}]}", "op", operation, "files", "path", "stand-alone.exa", "text",
                   json_text(text));
}

// That cycle, and all else that the driver may have written for an earlier one.
static json_t *written_parts(const char *cycle) {
  return json_pack("[ssssssssss]", cycle, EMITTED_PREFIX "*", SOLVER_ITERATE, SOLVER_FULL_MULTIGRID "@finest",
                   SOLVER_CYCLE_START, SOLVER_CYCLE_MIDDLE, SOLVER_CYCLE_END, SOLVER_LINE_AXES,
                   SOLVER_IS_LINEAR, SOLVER_IS_COLLAPSED);
}

// Takes over `names`. Returns NULL after an error.
static json_t *source_without(Server *server, const char *source, json_t *names, Text *error) {
  json_t *request = text_request("source", source);
  json_object_set_new(request, "remove", names);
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
  json_t *description = NULL, *bare = source_without(server, source, written_parts(SOLVER_CYCLE), error);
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

static json_t *describe_files(Server *server, const ProblemRequest *request, bool may_choose, Text *error) {
  json_t *printed = ask_about_files(server, "source", request, may_choose, error);
  if (!printed) return NULL;
  json_t *source = json_object_get(printed, "source");
  json_t *description = request->unknowns.count
                            ? describe_adopted(server, json_string_value(source), request, error)
                            : ask_about_files(server, "describe", request, may_choose, error);
  if (description && !request->unknowns.count) json_object_set(description, "source", source);
  if (!description && !request->unknowns.count && strstr(text_string(error), SOLVER_CYCLE))
    text_append(error,
                "note: to have the cycle supplied, name the equation with --unknown, --rhs and --operator\n");
  json_decref(printed);
  return description;
}

// A problem whose coefficients are on the finest level only compiles once its solver may choose.
static json_t *describe(Server *server, const ProblemRequest *request, Text *error) {
  Text geometric_error = {0};
  json_t *description =
      describe_files(server, request, false, request->unknowns.count ? error : &geometric_error);
  text_free(&geometric_error);
  if (description || request->unknowns.count) return description;

  description = describe_files(server, request, true, error);
  if (description) json_object_set_new(description, "lacks_coarse_levels", json_true());
  return description;
}

static bool add_sources(Server *server, json_t *description, Text *error) {
  const char *source = json_string_value(json_object_get(description, "source")), *name;
  json_t *open = source_without(server, source, written_parts(SOLVER_CYCLE "@finest"), error), *value;
  if (!open) return false;
  json_object_set_new(description, "open_source", open);

  json_t *names = written_parts(SOLVER_CYCLE "@finest");
  json_object_foreach(json_object_get(description, "options"), name, value)
      json_array_append_new(names, json_string(name));
  json_object_foreach(json_object_get(description, "filled_options"), name, value)
      json_array_append_new(names, json_string(name));
  json_t *bare = source_without(server, source, names, error);
  return bare && json_object_set_new(description, "bare_source", bare) == 0;
}

// The n-th file of a field belongs to the n-th sample, and a field's only file to all.
static json_t *samples_of(StringList inputs, Text *error) {
  json_t *files = json_object(), *samples = json_array(), *paths;
  size_t count = 0;
  for (int i = 0; i < inputs.count; i++) {
    const char *input = inputs.items[i];
    size_t length = strcspn(input, "=");
    if (!json_object_getn(files, input, length) &&
        json_object_setn_new(files, input, length, json_array()) != 0)
      text_printf(error, "--input %s names no field", input);
    paths = json_object_getn(files, input, length);
    json_array_append_new(paths, json_bytes(input + length + 1));
    if (json_array_size(paths) > count) count = json_array_size(paths);
  }

  const char *field;
  for (size_t i = 0; i < count; i++) json_array_append_new(samples, json_object());
  json_object_foreach(files, field, paths) {
    size_t given = json_array_size(paths);
    if (given != 1 && given != count && !error->length)
      text_printf(
          error,
          "--input gives %zu files for '%s', but there are %zu samples; give one file, or one for each",
          given, field, count);
    for (size_t i = 0; i < count; i++)
      json_object_set(json_array_get(samples, i), field, json_array_get(paths, i % given));
  }
  json_decref(files);
  return samples;
}

bool problem_load(Problem *problem, const ProblemRequest *request, Server *server, Text *error) {
  json_t *description = describe(server, request, error);
  if (description) json_object_set_new(description, "samples", samples_of(request->inputs, error));
  if (!description || error->length || !add_sources(server, description, error)) {
    json_decref(description);
    return false;
  }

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

static bool flag_in(const json_t *object, const char *key) {
  return json_is_true(json_object_get(object, key));
}

static const char *text_in(const json_t *object, const char *key) {
  return json_string_value(json_object_get(object, key));
}

void problem_from_description(Problem *problem, json_t *description) {
  const json_t *local = json_object_get(description, "local_solve"),
               *unknowns = json_object_get(description, "unknowns");
  *problem =
      (Problem){.description = description,
                .name = text_in(description, "name"),
                .source = text_in(description, "source"),
                .open_source = text_in(description, "open_source"),
                .bare_source = text_in(description, "bare_source"),
                .given_source = text_in(description, "given_source"),
                .adoption = text_in(description, "adoption"),
                .method_options = json_object_get(description, "options"),
                .samples = json_object_get(description, "samples"),
                .cells = json_object_get(description, "cells"),
                .local_solve = {text_in(local, "at"), text_in(local, "entries"), text_in(local, "coupling"),
                                flag_in(local, "walls"), flag_in(local, "colours_meet")},
                .is_nonlinear = flag_in(description, "nonlinear"),
                .is_preconditioner = flag_in(description, "preconditioner"),
                .has_given_cells = flag_in(description, "given_cells"),
                .is_stretched = flag_in(description, "stretched"),
                .has_slopes = flag_in(description, "slopes"),
                .lacks_coarse_levels = flag_in(description, "lacks_coarse_levels"),
                .is_customised = flag_in(description, "customised"),
                .is_adopted = text_in(description, "adoption") != NULL};
  json_unpack(description, "{si si s[ii]}", "dimensions", &problem->dimensions, "parts", &problem->parts,
              "levels", &problem->target.coarsest, &problem->target.finest);

  for (size_t i = 0; i < json_array_size(unknowns); i++) {
    const json_t *unknown = json_array_get(unknowns, i);
    PUSH(&problem->arena, problem->unknowns, text_in(unknown, "unknown"));
    problem->lies_off_nodes |= strcmp(text_in(unknown, "centring"), "Node") != 0;
    problem->has_source_fields |= text_in(unknown, "right_hand_side") != NULL;
  }
}

void problem_free(Problem *problem) {
  json_decref(problem->description);
  arena_free(&problem->arena);
}

// ---- What it is like

const char *problem_option(const Problem *problem, const char *name) {
  return text_in(problem->method_options, name);
}

bool problem_can_be_cut(const Problem *problem) {
  const char *field;
  json_t *path;
  json_object_foreach(json_array_get(problem->samples, 0), field, path) {
    if (strchr(field, '@')) return false;
  }
  return !problem->is_stretched;
}

void problem_cells(const Problem *problem, int level, int cells[AXES]) {
  // A thinner piece would be all boundary.
  enum { THINNEST_PIECE = 16 };
  int finest = problem->target.finest, known = level < finest && !problem_has_files(problem) ? level : finest;
  for (int axis = 0; axis < AXES; axis++) {
    double count =
        json_number_value(json_array_get(json_array_get(problem->cells, (size_t)known), (size_t)axis));
    cells[axis] = (int)fmin(fmax(ceil(ldexp(count, level - known)), fmin(count, THINNEST_PIECE)), MAX_CELLS);
  }
}

double problem_size(const Problem *problem, int level) {
  int cells[AXES];
  problem_cells(problem, level, cells);
  double size = problem->unknowns.count;
  for (int axis = 0; axis < problem->dimensions && axis < AXES; axis++) size *= cells[axis];
  return size;
}

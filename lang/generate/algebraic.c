// The options of the algebraic hierarchy, and what its templates need: offsets, axes and the colours of
// lines, spelt out for the dimensionality.
#include "lang/generate/variables.h"

#include "lang/generate/options.h"
#include "lang/syntax/build.h"

#include <string.h>
#include <strings.h>

static const char *spell_offset(const Generator *generator, const int offset[AXES]) {
  const char *text = "";
  for (int axis = 0; axis < generator->knowledge->domain.dimensions && axis < AXES; axis++)
    text = arena_printf(generator->expansion.arena, "%s%s%d", text, axis ? ", " : "[", offset[axis]);
  return arena_printf(generator->expansion.arena, "%s]", text);
}

static const char *spell_step(const Generator *generator, int axis, int step) {
  int offset[AXES] = {0};
  offset[axis] = step;
  return spell_offset(generator, offset);
}

// `before` and the name of each axis in the set, joined by `between`.
static const char *join_axes(Arena *arena, unsigned axes, const char *before, const char *names,
                             const char *between) {
  const char *text = "";
  for (int axis = 0; axis < AXES; axis++)
    if (axes >> axis & 1)
      text = arena_printf(arena, "%s%s%s%c", text, *text ? between : "", before, names[axis]);
  return text;
}

static void set_patterns(Generator *generator) {
  Arena *arena = generator->expansion.arena;
  const Domain *domain = &generator->knowledge->domain;
  const char *star = "", *box = "";
  int points = domain->dimensions == 1 ? 3 : domain->dimensions == 2 ? 9 : 27;
  for (int index = 0; index < points; index++) {
    int offset[AXES] = {index % 3 - 1, points > 3 ? index / 3 % 3 - 1 : 0, points > 9 ? index / 9 - 1 : 0};
    const char *entry = arena_printf(arena, " %s => 0.0", spell_offset(generator, offset));
    box = arena_printf(arena, "%s%s", box, entry);
    if (!!offset[0] + !!offset[1] + !!offset[2] <= 1) star = arena_printf(arena, "%s%s", star, entry);
  }

  set_text(generator, "star", star);
  set_text(generator, "box", box);
  set_text(generator, "place_in_box",
           domain->dimensions == 1   ? "i0 % 3"
           : domain->dimensions == 2 ? "i0 % 3 + 3 * (i1 % 3)"
                                     : "i0 % 3 + 3 * (i1 % 3) + 9 * (i2 % 3)");
  set_text(generator, "centre", spell_step(generator, 0, 0));
  set_text(generator, "index_sum", join_axes(arena, domain_all_axes(domain), "i", "012", " + "));
}

static void set_sides(Generator *generator) {
  Arena *arena = generator->expansion.arena;
  TemplateTable *sides = add_table(generator, "side");
  const char *is_empty = "";
  for (int side = 0; side < 2 * generator->knowledge->domain.dimensions; side++) {
    int step = side % 2 ? 1 : -1;
    const char *outward = spell_step(generator, side / 2, step);
    PUSH(arena, *sides, bind_variable(arena, NULL, "side", outward));
    is_empty = arena_printf(arena, "%s%sgen_A@%s:%s == 0.0", is_empty, side ? " && " : "", outward,
                            spell_step(generator, side / 2, -step));
  }
  set_text(generator, "column_is_empty", is_empty);
}

// Lines take turns by the parity of the sum of the other indices, or of each of them.
static const char *add_colours(Generator *generator, int axis, bool by_each_index) {
  Arena *arena = generator->expansion.arena;
  unsigned others = domain_all_axes(&generator->knowledge->domain) & ~(1U << axis);
  const char *name = arena_printf(arena, "colours_%d_%d", axis, by_each_index);
  TemplateTable *colours = add_table(generator, name);
  if (!others) PUSH(arena, *colours, bind_variable(arena, NULL, "colour", "true"));

  for (int parity = 0; parity < 2 && others && !by_each_index; parity++)
    PUSH(arena, *colours,
         bind_variable(
             arena, NULL, "colour",
             arena_printf(arena, "(%s) %% 2 == %d", join_axes(arena, others, "i", "012", " + "), parity)));

  for (unsigned odd = 0; odd <= others && others && by_each_index; odd++) {
    if (odd & ~others) continue;
    const char *colour = "";
    for (int other = 0; other < AXES; other++)
      if (others >> other & 1)
        colour =
            arena_printf(arena, "%s%si%d %% 2 == %u", colour, *colour ? " && " : "", other, odd >> other & 1);
    PUSH(arena, *colours, bind_variable(arena, NULL, "colour", colour));
  }
  return name;
}

static bool names_axis(const char *text, int axis) {
  return strchr(text, 'x' + axis) || strchr(text, 'X' + axis);
}

static void set_axes(Generator *generator) {
  Arena *arena = generator->expansion.arena;
  const Domain *domain = &generator->knowledge->domain;
  const char *asked = option_of(generator, "solver_smoother_lines")->text;
  bool chooses = option_choice(generator, "solver_smoother_lines") == 0;
  set_flag(generator, "chooses_lines", chooses && domain->dimensions > 1);
  set_text(
      generator, "weakest_pull",
      arena_printf(arena, "min(%s)", join_axes(arena, domain_all_axes(domain), "gen_pull_", "xyz", ", ")));

  set_text(generator, "has_all_lines",
           join_axes(arena, domain_all_axes(domain), "gen_hasLines_", "xyz", " && "));
  set_text(generator, "has_any_lines",
           join_axes(arena, domain_all_axes(domain), "gen_hasLines_", "xyz", " || "));

  TemplateTable *axes = add_table(generator, "line_axis");
  for (int axis = 0; axis < domain->dimensions; axis++) {
    bool is_asked_for = chooses || names_axis(asked, axis);
    const char *const cells[][2] = {
        {"axis", arena_printf(arena, "%c", 'x' + axis)},
        {"axis_number", arena_printf(arena, "%d", axis)},
        {"before", spell_step(generator, axis, -1)},
        {"after", spell_step(generator, axis, 1)},
        {"walks_rows", axis == 0 ? "1" : ""},
        {"is_asked_for", is_asked_for ? "true" : "false"},
        {"two_colours", add_colours(generator, axis, false)},
        {"own_colours", add_colours(generator, axis, true)},
    };
    PUSH(arena, *axes, bind_row(arena, cells, COUNT_OF(cells)));
  }
}

// ---- Options

bool is_algebraic(const Generator *generator) {
  return knowledge_find(generator->knowledge, "solver_hierarchy") &&
         option_choice(generator, "solver_hierarchy") != 0;
}

static const char *obstacle_in_program(const Generator *generator) {
  const SolverProblem *problem = &generator->problem;
  const bool *periodic = generator->knowledge->domain.periodic;
  const SolverRequest *request = generator->solver->solver;
  if (problem->unknowns.count > 1 || is_shaped(problem->unknowns.items[0].shape)) return "a system";
  if (problem->is_complex) return "a complex equation";
  if (problem->is_nonlinear || problem->has_nonlinear_side) return "a nonlinear problem";
  if (periodic[0] || periodic[1] || periodic[2]) return "a periodic axis";
  if (generator->has_own_cycle) return "a cycle from the program or from a search";
  return request->modifiers.count || request->stages.count ? "modifiers or smoother stages" : NULL;
}

// Whether the algebraic hierarchy would ignore the option.
static bool is_geometric_option(const Generator *generator, const Setting *option) {
  static const char names[] = "solver_useFMG solver_cgs solver_cgs_restart solver_cgs_absResThreshold "
                              "solver_smoother_coloring solver_smoother_damping solver_smoother_jacobiType";
  if (strcmp(option->name, "solver_cycle") == 0) return strcasecmp(option->text, "F") == 0;
  return find_word(option->name, names) >= 0 && !has_usual_value(generator->expansion.arena, option);
}

static void check_lines(const Generator *generator) {
  if (!knowledge_find(generator->knowledge, "solver_smoother_lines")) return;
  const char *asked = option_of(generator, "solver_smoother_lines")->text;
  Location at = place_of_option(generator, "solver_smoother_lines");
  if (!is_algebraic(generator) && option_choice(generator, "solver_smoother_lines") > 1)
    report_error(generator->diagnostics, at,
                 "'solver_smoother_lines' needs solver_hierarchy = \"Algebraic\"");
  for (int axis = generator->knowledge->domain.dimensions; axis < AXES; axis++)
    if (names_axis(asked, axis))
      report_error(generator->diagnostics, at, "'solver_smoother_lines' names %c, which this grid lacks",
                   'x' + axis);
}

void check_hierarchy(const Generator *generator) {
  check_lines(generator);
  if (!is_algebraic(generator)) return;

  const char *obstacle = obstacle_in_program(generator);
  if (obstacle)
    report_error(generator->diagnostics, place_of_option(generator, "solver_hierarchy"),
                 "the algebraic hierarchy cannot take %s; set solver_hierarchy = \"Geometric\"", obstacle);
  if (knowledge_find(generator->knowledge, "solver_outer") && !has_outer_method(generator))
    report_error(generator->diagnostics, place_of_option(generator, "solver_outer"),
                 "the algebraic hierarchy is a preconditioner, so 'solver_outer' cannot be \"None\"");

  for (int i = 0; solver_option_name(i); i++) {
    const Setting *option = knowledge_find(generator->knowledge, solver_option_name(i));
    if (option && is_geometric_option(generator, option))
      report_warning(generator->diagnostics, place_of_option(generator, option->name),
                     "'%s' has no effect on the algebraic hierarchy", option->name);
  }
}

void set_algebraic(Generator *generator) {
  set_flag(generator, "algebraic", is_algebraic(generator));
  set_flag(generator, "may_be_algebraic", !obstacle_in_program(generator));
  if (!is_algebraic(generator)) return;

  set_text(generator, "own", "finest");
  set_flag(generator, "fmg", false);
  set_flag(generator, "chooses_cycle", generator->chooses_cycle);
  set_patterns(generator);
  set_sides(generator);
  set_axes(generator);
}

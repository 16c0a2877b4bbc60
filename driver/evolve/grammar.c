// Builds the grammar for a problem, and prints it.
#include "driver/evolve/grammar.h"

#include <stdio.h>
#include <string.h>

enum { SEARCHED_NEWTON_STEPS = 4 };

static bool has_smoother(const Grammar *grammar, Smoother smoother) {
  for (int i = 0; i < grammar->smoother_count; i++)
    if (smoother_equal(grammar->smoothers[i], smoother)) return true;
  return false;
}

static void add_smoother(Grammar *grammar, Smoother smoother) {
  if (has_smoother(grammar, smoother) || grammar->smoother_count == MAX_SMOOTHERS) return;
  Smoother *end = &grammar->smoothers[grammar->smoother_count++];
  Smoother *place = smoother.tile[0] ? end : &grammar->smoothers[grammar->point_smoother_count++];
  *end = *place;
  *place = smoother;
}

static void add_both_colourings(Grammar *grammar, Smoother smoother) {
  smoother.is_red_black = true;
  add_smoother(grammar, smoother);
  smoother.is_red_black = false;
  add_smoother(grammar, smoother);
}

static void add_blocks(Grammar *grammar, const Problem *problem) {
  int nodes = MAX_BLOCK_UNKNOWNS / problem->unknowns.count;
  for (int z = 1; z <= (problem->dimensions > 2 ? nodes : 1); z++)
    for (int y = 1; y <= (problem->dimensions > 1 ? nodes : 1); y++)
      for (int x = y * z > 1 ? 1 : 2; x * y * z <= nodes; x++)
        add_smoother(grammar, (Smoother){.tile = {x, problem->dimensions > 1 ? y : 0,
                                                  problem->dimensions > 2 ? z : 0}});
}

static void add_default_smoothers(Grammar *grammar, const Problem *problem) {
  if (problem->is_nonlinear) {
    for (int steps = 1; steps <= SEARCHED_NEWTON_STEPS; steps++)
      add_both_colourings(grammar, (Smoother){.newton_steps = steps});
    add_both_colourings(grammar, (Smoother){.is_picard = true});
    return;
  }
  add_both_colourings(grammar, (Smoother){0});
  if (problem->unknowns.count > 1) add_both_colourings(grammar, (Smoother){.is_decoupled = true});
  add_blocks(grammar, problem);
}

static bool add_named(Grammar *grammar, const Problem *problem, const char *name, Text *error) {
  Smoother smoother;
  if (strcmp(name, "block") == 0) {
    add_blocks(grammar, problem);
    return true;
  }
  if (!smoother_parse(name, &smoother)) {
    text_printf(error, "unknown smoother '%s'; `mgsearch grammar` lists those of this problem", name);
    return false;
  }
  add_smoother(grammar, smoother);
  return problem_takes_smoother(problem, smoother, error);
}

bool grammar_choose_smoothers(Grammar *grammar, const Problem *problem, const char *names, Text *error) {
  if (!*names) add_default_smoothers(grammar, problem);
  for (; *names; names += strspn(names, ", ")) {
    char name[SMOOTHER_NAME_SIZE];
    size_t length = strcspn(names, ", ");
    snprintf(name, sizeof name, "%.*s", (int)length, names);
    if (!add_named(grammar, problem, name, error)) return false;
    names += length;
  }
  if (!grammar->smoother_count)
    text_append(error, "no block of several nodes is small enough for this system");
  return grammar->smoother_count > 0;
}

bool grammar_derives(const Grammar *grammar, const Cycle *cycle) {
  int at, depth = 0, bottom = grammar->levels - 2;
  if (cycle->shape != SHAPE_STEPS || cycle->count > grammar->max_steps || cycle_fault(cycle, &at))
    return false;
  for (at = 0; at < cycle->count; at++) {
    Step step = cycle->steps[at];
    depth += step_descent(step);
    if (depth > bottom || (step.kind == STEP_SOLVE && depth != bottom)) return false;
    if (step.kind == STEP_SMOOTH && !has_smoother(grammar, step.smoother)) return false;
  }
  return true;
}

static void print_level(int depth, int bottom, Text *out) {
  const char *both[] = {"done", "entered"};
  text_printf(out, "<done %d>    ::=", depth);
  for (int i = 0; i < COUNT_OF(both); i++) {
    text_printf(out, "%s <%s %d> <smoother> \":\" <weight>\n", i ? "              |" : "", both[i], depth);
    if (depth == bottom) text_printf(out, "              | <%s %d> \"solve:\" <weight>\n", both[i], depth);
  }
  if (depth < bottom) text_printf(out, "              | <done %d> \"up:\" <weight>\n", depth + 1);
  if (depth)
    text_printf(out, "<entered %d> ::= <done %d> \"down\" | <entered %d> \"down\"\n", depth, depth - 1,
                depth - 1);
  if (!depth) text_append(out, "<entered 0> ::= \"\"\n");
}

void grammar_print(const Grammar *grammar, Text *out) {
  text_printf(
      out,
      "; <entered N> has just arrived N levels below the finest, and <done N> has done something there.\n"
      "; A cycle has at most %d steps, and at least one solve.\n<cycle>     ::= <done 0>\n",
      grammar->max_steps);
  for (int depth = 0; depth <= grammar->levels - 2; depth++) print_level(depth, grammar->levels - 2, out);
  for (int i = 0; i < grammar->smoother_count; i++)
    text_printf(out, "%s \"%s\"",
                !i      ? "<smoother>  ::="
                : i % 6 ? " |"
                        : "\n              |",
                smoother_name(grammar->smoothers[i]).text);
  for (int i = 0; i < WEIGHT_COUNT; i++)
    text_printf(out, "%s \"%.2f\"",
                !i       ? "\n<weight>    ::="
                : i % 10 ? " |"
                         : "\n              |",
                grammar_weight(i));
  text_append(out, "\n");
}

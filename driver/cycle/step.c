// Smoothers, and their names.
#include "driver/cycle/step.h"

#include "runtime/support/arena.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

static const char *const AXES_NAMES[1 << AXES] = {"", "x", "y", "xy", "z", "xz", "yz", "xyz"};

uint64_t smoother_bits(Smoother smoother) {
  uint64_t bits = smoother.is_red_black | smoother.is_decoupled << 1 | smoother.is_picard << 2;
  bits = bits << 8 | smoother.newton_steps;
  for (int axis = 0; axis < AXES; axis++) bits = bits << 8 | smoother.tile[axis];
  uint64_t order = (uint64_t)smoother.order << 4 | (uint64_t)smoother.line_axes << 1 | smoother.is_backward;
  return order << 40 | bits;
}

bool smoother_equal(Smoother a, Smoother b) { return smoother_bits(a) == smoother_bits(b); }

int smoother_nodes(Smoother smoother) {
  int nodes = 1;
  for (int axis = 0; axis < AXES; axis++) nodes *= smoother.tile[axis] ? smoother.tile[axis] : 1;
  return nodes;
}

bool smoother_suits_hierarchy(Smoother smoother, bool is_algebraic) {
  if (smoother.order == ORDER_COLOURS) return is_algebraic || !smoother.is_backward;
  return is_algebraic == (smoother.order == ORDER_EXACT);
}

const char *axes_name(unsigned axes) { return AXES_NAMES[axes]; }

unsigned axes_parse(const char *text) {
  unsigned axes = COUNT_OF(AXES_NAMES) - 1;
  while (axes && strcmp(text, AXES_NAMES[axes]) != 0) axes--;
  return axes;
}

SmootherName smoother_name(Smoother smoother) {
  SmootherName name = {0};
  const char *colour = smoother.is_red_black ? "-rb" : "";
  const char *axes = axes_name(smoother.line_axes);
  if (smoother.order == ORDER_EXACT) {
    snprintf(name.text, sizeof name.text, "%s%s%s", smoother.is_backward ? "back" : "forth", *axes ? "-" : "",
             axes);
  } else if (smoother.order == ORDER_ZEBRA) {
    snprintf(name.text, sizeof name.text, "zebra-%s", axes);
  } else if (smoother.order) {
    snprintf(name.text, sizeof name.text, "%s%s", smoother.order == ORDER_COLOURS ? "colours" : "lex",
             smoother.is_backward ? "-back" : "");
  } else if (smoother.tile[0]) {
    int length = snprintf(name.text, sizeof name.text, "block%d", smoother.tile[0]);
    for (int axis = 1; axis < AXES && smoother.tile[axis]; axis++)
      length += snprintf(name.text + length, sizeof name.text - (size_t)length, "x%d", smoother.tile[axis]);
  } else if (smoother.newton_steps) {
    snprintf(name.text, sizeof name.text, "newton%d%s", smoother.newton_steps, colour);
  } else if (smoother.is_decoupled || smoother.is_picard) {
    snprintf(name.text, sizeof name.text, "%s%s", smoother.is_picard ? "picard" : "decoupled", colour);
  } else {
    snprintf(name.text, sizeof name.text, "%s", smoother.is_red_black ? "rb" : "jacobi");
  }
  return name;
}

bool skip_prefix(const char **text, const char *prefix) {
  bool found = strncmp(*text, prefix, strlen(prefix)) == 0;
  if (found) *text += strlen(prefix);
  return found;
}

int read_count(const char **text, int maximum) {
  int count = isdigit((unsigned char)**text) ? 0 : -1;
  for (; count <= maximum && isdigit((unsigned char)**text); ++*text) count = 10 * count + (**text - '0');
  return count <= maximum ? count : -1;
}

static bool parse_tile(const char *text, Smoother *out) {
  for (int axis = 0; axis < AXES; axis++) {
    int size = read_count(&text, MAX_TILE);
    if (size < 1) return false;
    out->tile[axis] = (uint8_t)size;
    if (!skip_prefix(&text, "x")) return !*text;
  }
  return false;
}

// What follows the name of an order.
static bool parse_order(const char *rest, Smoother *out) {
  if (out->order == ORDER_COLOURS) out->is_backward = skip_prefix(&rest, "-back");
  if (!*rest) return out->order != ORDER_ZEBRA;
  out->line_axes = skip_prefix(&rest, "-") ? (uint8_t)axes_parse(rest) : 0;
  return out->line_axes && (out->order == ORDER_ZEBRA || out->order == ORDER_EXACT);
}

bool smoother_parse(const char *name, Smoother *out) {
  static const struct {
    const char *name;
    Smoother smoother;
  } ORDERS[] = {{"colours", {.order = ORDER_COLOURS}},
                {"lex", {.order = ORDER_LEXICOGRAPHIC}},
                {"zebra", {.order = ORDER_ZEBRA}},
                {"forth", {.order = ORDER_EXACT}},
                {"back", {.order = ORDER_EXACT, .is_backward = true}}};
  for (int i = 0; i < COUNT_OF(ORDERS); i++) {
    *out = ORDERS[i].smoother;
    if (skip_prefix(&name, ORDERS[i].name)) return parse_order(name, out);
  }

  *out = (Smoother){.is_red_black = strcmp(name, "rb") == 0};
  if (out->is_red_black || strcmp(name, "jacobi") == 0) return true;
  if (skip_prefix(&name, "block")) return parse_tile(name, out);
  if (skip_prefix(&name, "newton")) {
    int steps = isdigit((unsigned char)*name) ? read_count(&name, MAX_NEWTON_STEPS) : 1;
    if (steps < 1) return false;
    out->newton_steps = (uint8_t)steps;
  } else if (!(out->is_picard = skip_prefix(&name, "picard")) &&
             !(out->is_decoupled = skip_prefix(&name, "decoupled"))) {
    return false;
  }
  out->is_red_black = skip_prefix(&name, "-rb");
  return !*name;
}

// Cycles as text: `rb:1.15 down ...`, `V(2,1):1.15` or `own`. Printing and parsing again changes nothing.
#include "driver/cycle/cycle.h"

#include "runtime/support/decode.h"
#include "runtime/support/options.h"
#include "runtime/support/spelling.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { WORD_SIZE = 64 };

static const char CLASSICAL_LETTERS[] = "VFW";
static const char *const MOVE_NAMES[] = {[STEP_DOWN] = "down", [STEP_UP] = "up", [STEP_SOLVE] = "solve"};
static const Smoother RED_BLACK = {.is_red_black = true};

// ---- Printing

SmootherName smoother_name(Smoother smoother) {
  SmootherName name = {0};
  const char *colour = smoother.is_red_black ? "-rb" : "";
  if (smoother.tile[0]) {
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

static void print_weight(Step step, Text *out) {
  if (!step_has_weight(step)) return;
  text_append(out, ":");
  text_append_number(out, step.weight);
}

void cycle_print(const Cycle *cycle, Text *out) {
  if (cycle->shape == SHAPE_OWN) text_append(out, "own");
  if (cycle_is_classical(cycle)) {
    Step step = cycle->steps[0];
    text_printf(out, "%c(%d,%d)", CLASSICAL_LETTERS[cycle->shape - SHAPE_V], cycle->pre, cycle->post);
    if (!smoother_equal(step.smoother, RED_BLACK)) text_printf(out, ":%s", smoother_name(step.smoother).text);
    print_weight(step, out);
    return;
  }
  for (int i = 0; i < cycle->count; i++) {
    Step step = cycle->steps[i];
    if (i) text_append(out, " ");
    text_append(out, step.kind == STEP_SMOOTH ? smoother_name(step.smoother).text : MOVE_NAMES[step.kind]);
    print_weight(step, out);
  }
}

// ---- Parsing

static bool skip(const char **text, const char *prefix) {
  bool found = strncmp(*text, prefix, strlen(prefix)) == 0;
  if (found) *text += strlen(prefix);
  return found;
}

// Returns -1 unless there is a number up to `maximum`.
static int read_count(const char **text, int maximum) {
  int count = isdigit((unsigned char)**text) ? 0 : -1;
  for (; count <= maximum && isdigit((unsigned char)**text); ++*text) count = 10 * count + (**text - '0');
  return count <= maximum ? count : -1;
}

static bool parse_tile(const char *text, Smoother *out) {
  for (int axis = 0; axis < AXES; axis++) {
    int size = read_count(&text, MAX_TILE);
    if (size < 1) return false;
    out->tile[axis] = (uint8_t)size;
    if (!skip(&text, "x")) return !*text;
  }
  return false;
}

bool smoother_parse(const char *name, Smoother *out) {
  *out = (Smoother){.is_red_black = strcmp(name, "rb") == 0};
  if (out->is_red_black || strcmp(name, "jacobi") == 0) return true;
  if (skip(&name, "block")) return parse_tile(name, out);
  if (skip(&name, "newton")) {
    int steps = isdigit((unsigned char)*name) ? read_count(&name, MAX_NEWTON_STEPS) : 1;
    if (steps < 1) return false;
    out->newton_steps = (uint8_t)steps;
  } else if (!(out->is_picard = skip(&name, "picard")) && !(out->is_decoupled = skip(&name, "decoupled"))) {
    return false;
  }
  out->is_red_black = skip(&name, "-rb");
  return !*name;
}

typedef struct {
  const char *name, *text;
  const char *start, *next; // of the current word, and after it
  char word[WORD_SIZE];
  Text *error;
} Parser;

__attribute__((format(printf, 2, 3))) static bool fail(Parser *parser, const char *format, ...) {
  int line = 1, column = 1;
  for (const char *c = parser->text; c < parser->start; c++) {
    column = *c == '\n' ? 1 : column + ((*c & 0xC0) != 0x80);
    line += *c == '\n';
  }
  text_printf(parser->error, "%s:%d:%d: ", parser->name, line, column);
  va_list arguments;
  va_start(arguments, format);
  text_vprintf(parser->error, format, arguments);
  va_end(arguments);
  return false;
}

static bool is_space(char c) { return isspace((unsigned char)c); }

// Words are parted by spaces, or a comma and a space; inside parentheses spaces are dropped. The word is
// empty at the end of the text.
static bool read_word(Parser *parser) {
  const char *c = parser->next;
  while (is_space(*c) || *c == '#' || (c[0] == '/' && c[1] == '/')) c += is_space(*c) ? 1 : strcspn(c, "\n");
  parser->start = c;
  int length = 0;
  for (bool inside = false; *c && *c != '#' && (inside || !is_space(*c)); c++) {
    inside = *c == '(' || (inside && *c != ')');
    if (describe_lookalike(c)) return fail(parser, "this step has %s", describe_lookalike(c));
    if (length == WORD_SIZE - 1) return fail(parser, "this is too long for a step");
    if (!is_space(*c)) parser->word[length++] = *c;
  }
  if (length > 1 && parser->word[length - 1] == ',') length--;
  parser->word[length] = 0;
  parser->next = c;
  return true;
}

static bool parse_weight(Parser *parser, const char *text, double *out) {
  if (parse_real(text, out)) return true;
  const char *comma = strchr(text, ',');
  if (comma && isdigit((unsigned char)comma[1]))
    return fail(parser, "the weight '%s' has a decimal comma; write a point", text);
  return fail(parser, "the weight '%s' is not a number", text);
}

static bool fail_unknown_step(Parser *parser, const char *name) {
  static const char *const EXAMPLES[] = {"down",      "up",        "solve",      "jacobi",
                                         "rb",        "decoupled", "block2x1",   "picard",
                                         "picard-rb", "newton1",   "newton1-rb", "decoupled-rb"};
  Spelling spelling = {.word = name};
  for (int i = 0; i < COUNT_OF(EXAMPLES); i++) spelling_offer(&spelling, EXAMPLES[i]);
  if (strncmp(name, "block", strlen("block")) == 0)
    return fail(parser, "'%s' is no block; write blockP, blockPxQ or blockPxQxR with sizes from 1 to %d",
                name, MAX_TILE);
  if (spelling.best) return fail(parser, "unknown step '%s'; did you mean '%s'?", name, spelling.best);
  return fail(parser,
              "unknown step '%s'; the steps are down, up, solve, jacobi, rb, blockPxQ, and decoupled, picard "
              "or newtonN with or without -rb",
              name);
}

static bool parse_step(Parser *parser, Step *out) {
  char *name = parser->word, *colon = strchr(name, ':');
  if (colon) *colon = 0;
  *out = (Step){.kind = STEP_SMOOTH};
  for (int kind = STEP_DOWN; kind <= STEP_SOLVE; kind++)
    if (strcmp(name, MOVE_NAMES[kind]) == 0) out->kind = (uint8_t)kind;
  if (out->kind == STEP_SMOOTH && !smoother_parse(name, &out->smoother))
    return fail_unknown_step(parser, name);
  if (!step_has_weight(*out)) return !colon || fail(parser, "'down' takes no weight");
  if (!colon) return fail(parser, "'%s' needs a weight, as in '%s:1.0'", name, name);
  return parse_weight(parser, colon + 1, &out->weight);
}

// V(pre,post)[:smoother][:weight]
static bool parse_classical(Parser *parser, CycleShape shape, Cycle *out) {
  const char *rest = parser->word + 2;
  int pre = read_count(&rest, MAX_SWEEPS), post = skip(&rest, ",") ? read_count(&rest, MAX_SWEEPS) : -1;
  if (pre < 0 || post < 0 || !skip(&rest, ")") || (*rest && *rest != ':'))
    return fail(parser, "write a classical cycle as in 'V(2,1):1.15', with at most %d sweeps", MAX_SWEEPS);
  *out = cycle_classical(shape, pre, post, RED_BLACK, 1);
  Step *step = &out->steps[0];
  if (skip(&rest, ":") && isalpha((unsigned char)*rest)) {
    char name[WORD_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(rest, ":"), rest);
    if (!smoother_parse(name, &step->smoother)) return fail_unknown_step(parser, name);
    rest += strlen(name);
    skip(&rest, ":");
  }
  return rest[-1] != ':' || parse_weight(parser, rest, &step->weight);
}

static bool parse_steps(Parser *parser, Cycle *out) {
  const char *starts[MAX_STEPS + 1];
  *out = (Cycle){.shape = SHAPE_STEPS};
  while (parser->word[0]) {
    if (out->count == MAX_STEPS) return fail(parser, "a cycle may have at most %d steps", MAX_STEPS);
    starts[out->count] = parser->start;
    if (!parse_step(parser, &out->steps[out->count++]) || !read_word(parser)) return false;
  }
  if (!out->count) return fail(parser, "the cycle is empty");
  starts[out->count] = starts[out->count - 1];
  int at;
  const char *fault = cycle_fault(out, &at);
  if (!fault) return true;
  parser->start = starts[at];
  return fail(parser, "%s", fault);
}

bool cycle_parse(const char *name, const char *text, Cycle *out, Text *error) {
  Parser parser = {.name = name, .text = text, .next = text, .error = error};
  if (!read_word(&parser)) return false;
  const char *letter =
      parser.word[0] ? strchr(CLASSICAL_LETTERS, toupper((unsigned char)parser.word[0])) : NULL;
  if (strcmp(parser.word, "own") == 0) {
    *out = (Cycle){.shape = SHAPE_OWN};
  } else if (letter && parser.word[1] == '(') {
    if (!parse_classical(&parser, (CycleShape)(SHAPE_V + (letter - CLASSICAL_LETTERS)), out)) return false;
  } else {
    return parse_steps(&parser, out);
  }
  return read_word(&parser) && (!parser.word[0] || fail(&parser, "nothing may follow a named cycle"));
}

bool cycle_parse_file(const char *name, const char *bytes, size_t length, Cycle *out, Text *error) {
  Text text = {0};
  const char *fault = decode_text(bytes, length, &text);
  if (fault) text_printf(error, "%s: %s", name, fault);
  bool ok = !fault && cycle_parse(name, text_string(&text), out, error);
  text_free(&text);
  return ok;
}

// Cycles as text: `rb:1.15 down ...`, `V(2,1):1.15` or `own`; and whole solvers, as `with WORDS` or `with
// WORDS; STEPS`. Printing and parsing again changes nothing.
#include "driver/cycle/cycle.h"

#include "runtime/support/decode.h"
#include "runtime/support/options.h"
#include "runtime/support/spelling.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { WORD_SIZE = 64 };

static const char CLASSICAL_LETTERS[] = "VFW";
static const char *const MOVE_NAMES[] = {
    [STEP_DOWN] = "down", [STEP_UP] = "up",     [STEP_SOLVE] = "solve",  [STEP_DROP] = "drop",
    [STEP_LIFT] = "lift", [STEP_FULL] = "full", [STEP_REPEAT] = "repeat"};
static const Smoother RED_BLACK = {.is_red_black = true};

// ---- Printing

static void print_weight(Step step, Text *out) {
  if (!step_has_weight(step)) return;
  text_append(out, ":");
  text_append_number(out, step.weight);
}

static void print_classical(ClassicalCycle cycle, Text *out) {
  text_printf(out, "%c(%d,%d)", CLASSICAL_LETTERS[cycle.shape - SHAPE_V], cycle.pre, cycle.post);
  if (!smoother_equal(cycle.sweep.smoother, RED_BLACK))
    text_printf(out, ":%s", smoother_name(cycle.sweep.smoother).text);
  print_weight(cycle.sweep, out);
}

void cycle_print(const Cycle *cycle, Text *out) {
  ClassicalCycle classical = cycle_of_options(cycle);
  if (cycle->has_method)
    text_append(out, classical.shape                                  ? "with "
                     : cycle->method.hierarchy == HIERARCHY_AUTOMATIC ? "with"
                                                                      : "with own");
  if (classical.shape) print_classical(classical, out);
  if (cycle->has_method) method_print(&cycle->method, out);
  if (!cycle->has_method && cycle->shape == SHAPE_OWN) text_append(out, "own");
  if (cycle->shape != SHAPE_STEPS) return;

  if (cycle->has_method) text_append(out, "; ");
  for (int i = 0; i < cycle->count; i++) {
    Step step = cycle->steps[i];
    if (i) text_append(out, " ");
    text_append(out, step.kind == STEP_SMOOTH ? smoother_name(step.smoother).text : MOVE_NAMES[step.kind]);
    print_weight(step, out);
  }
}

// ---- Parsing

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

// Words are parted by spaces, or a comma and a space; inside parentheses spaces are dropped. A semicolon is a
// word. The word is empty at the end of the text.
static bool read_word(Parser *parser) {
  const char *c = parser->next;
  while (is_space(*c) || *c == '#' || (c[0] == '/' && c[1] == '/')) c += is_space(*c) ? 1 : strcspn(c, "\n");
  parser->start = c;
  int length = 0;
  for (bool inside = false; *c && *c != '#' && (inside || !is_space(*c)); c++) {
    if (length && (*c == ';' || parser->word[0] == ';')) break;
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
  static const char *const EXAMPLES[] = {
      "down",      "up",      "solve",      "jacobi",       "rb",   "decoupled", "block2x1", "picard",
      "picard-rb", "newton1", "newton1-rb", "decoupled-rb", "drop", "lift",      "full",     "repeat",
      "colours",   "lex",     "zebra-x",    "forth",        "back", "with"};
  Spelling spelling = {.word = name};
  for (int i = 0; i < COUNT_OF(EXAMPLES); i++) spelling_offer(&spelling, EXAMPLES[i]);
  if (strncmp(name, "block", strlen("block")) == 0)
    return fail(parser, "'%s' is no block; write blockP, blockPxQ or blockPxQxR with sizes from 1 to %d",
                name, MAX_TILE);
  if (spelling.best) return fail(parser, "unknown step '%s'; did you mean '%s'?", name, spelling.best);
  return fail(parser,
              "unknown step '%s'; the steps are down, up, solve, drop, lift, full, repeat and the smoothers, "
              "which `mgsearch grammar` lists",
              name);
}

static bool parse_step(Parser *parser, Step *out) {
  char *name = parser->word, *colon = strchr(name, ':');
  if (colon) *colon = 0;
  *out = (Step){.kind = STEP_SMOOTH};
  for (int kind = STEP_DOWN; kind <= STEP_REPEAT; kind++)
    if (strcmp(name, MOVE_NAMES[kind]) == 0) out->kind = (uint8_t)kind;
  if (out->kind == STEP_SMOOTH && !smoother_parse(name, &out->smoother))
    return fail_unknown_step(parser, name);
  out->weight = out->kind == STEP_SMOOTH;
  if (!step_has_weight(*out)) return !colon || fail(parser, "'%s' takes no weight", name);
  if (!colon) return fail(parser, "'%s' needs a weight, as in '%s:1.0'", name, name);
  return parse_weight(parser, colon + 1, &out->weight);
}

// Or NULL, if the word is no classical cycle.
static const char *classical_letter(const Parser *parser) {
  return parser->word[0] && parser->word[1] == '('
             ? strchr(CLASSICAL_LETTERS, toupper((unsigned char)parser->word[0]))
             : NULL;
}

// V(pre,post)[:smoother][:weight]
static bool parse_classical(Parser *parser, ClassicalCycle *out) {
  CycleShape shape = (CycleShape)(SHAPE_V + (classical_letter(parser) - CLASSICAL_LETTERS));
  const char *rest = parser->word + 2;
  int pre = read_count(&rest, MAX_SWEEPS),
      post = skip_prefix(&rest, ",") ? read_count(&rest, MAX_SWEEPS) : -1;
  if (pre < 0 || post < 0 || !skip_prefix(&rest, ")") || (*rest && *rest != ':'))
    return fail(parser, "write a classical cycle as in 'V(2,1):1.15', with at most %d sweeps", MAX_SWEEPS);
  *out = (ClassicalCycle){shape, pre, post, {1, STEP_SMOOTH, RED_BLACK}};
  Step *step = &out->sweep;
  if (skip_prefix(&rest, ":") && isalpha((unsigned char)*rest)) {
    char name[WORD_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(rest, ":"), rest);
    if (!smoother_parse(name, &step->smoother)) return fail_unknown_step(parser, name);
    rest += strlen(name);
    skip_prefix(&rest, ":");
  }
  if (rest[-1] != ':') return true;
  if (!step_has_weight(*step))
    return fail(parser, "'%s' takes no weight", smoother_name(step->smoother).text);
  return parse_weight(parser, rest, &step->weight);
}

static bool parse_steps(Parser *parser, Cycle *out) {
  const char *starts[MAX_STEPS + 1];
  out->shape = SHAPE_STEPS;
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

static void take_classical(ClassicalCycle classical, Cycle *out) {
  if (!classical.shape) return;
  out->shape = classical.shape;
  out->pre = classical.pre;
  out->post = classical.post;
  out->steps[out->count++] = classical.sweep;
}

static bool parse_solver(Parser *parser, Cycle *out) {
  ClassicalCycle classical = {0};
  out->has_method = true;
  for (;;) {
    if (!read_word(parser)) return false;
    if (!parser->word[0] || parser->word[0] == ';') break;
    if (classical_letter(parser)) {
      if (!parse_classical(parser, &classical)) return false;
    } else if (strcmp(parser->word, "own") != 0 && !method_parse_word(parser->word, &out->method)) {
      return fail(parser,
                  "'%s' is no word of a method; those are a classical cycle, auto, geometric, algebraic, "
                  "fmgN, plain, cg, "
                  "bicgstab, fgmres, double, mixed, and single, halve-AXES, constant, linear or collapsed "
                  "with @1 to @%d. "
                  "A semicolon comes before the steps",
                  parser->word, CHOOSING_LEVELS);
    }
  }

  if (!parser->word[0]) {
    take_classical(classical, out);
    return true;
  }
  out->below = classical;
  return read_word(parser) && parse_steps(parser, out);
}

bool cycle_parse(const char *name, const char *text, Cycle *out, Text *error) {
  Parser parser = {.name = name, .text = text, .next = text, .error = error};
  ClassicalCycle classical = {0};
  memset(out, 0, offsetof(Cycle, steps));
  if (!read_word(&parser)) return false;
  if (strcmp(parser.word, "with") == 0) return parse_solver(&parser, out);
  if (strcmp(parser.word, "own") != 0 && !classical_letter(&parser)) return parse_steps(&parser, out);

  if (classical_letter(&parser) && !parse_classical(&parser, &classical)) return false;
  take_classical(classical, out);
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

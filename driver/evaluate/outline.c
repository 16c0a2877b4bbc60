// The driver has no parser. It needs only to find top-level functions in a program that the compiler has
// accepted, and for that it is enough to count braces outside comments and strings.
#include "driver/evaluate/outline.h"

#include "driver/cycle/emit.h"
#include "runtime/solver_parts.h"

#include <ctype.h>
#include <string.h>

typedef struct {
  const char *start, *end;
} Token;

static bool is_word_character(char c) { return isalnum((unsigned char)c) || c == '_'; }

static const char *skip_blanks(const char *text) {
  for (;;) {
    text += strspn(text, " \t\r\n");
    if (text[0] != '/' || (text[1] != '/' && text[1] != '*')) return text;
    const char *closing = text[1] == '/' ? "\n" : "*/", *end = strstr(text + 2, closing);
    text = end ? end + strlen(closing) : text + strlen(text);
  }
}

// A word, a string or one character. It is empty at the end of the text.
static Token next_token(const char *text) {
  const char *start = skip_blanks(text), *end = start + (*start != 0);
  if (is_word_character(*start)) {
    while (is_word_character(*end)) end++;
  } else if (*start == '"' || *start == '\'') {
    while (*end && *end != *start) end += *end == '\\' && end[1] ? 2 : 1;
    end += *end != 0;
  }
  return (Token){start, end};
}

static bool starts_with(Token token, const char *prefix) {
  return strncmp(token.start, prefix, strlen(prefix)) == 0;
}

static bool is(Token token, const char *word) {
  return (size_t)(token.end - token.start) == strlen(word) && starts_with(token, word);
}

// The end of the first group in `open` and `close` from `text` on.
static const char *skip_group(const char *text, char open, char close) {
  int depth = 0;
  for (Token token = next_token(text);; token = next_token(token.end)) {
    depth += (*token.start == open) - (*token.start == close);
    if (!*token.start || (*token.start == close && depth == 0)) return token.end;
  }
}

// What follows the `@` after a function's name.
static Token level_range(Token name) {
  Token at = next_token(name.end), first = next_token(at.end);
  if (!is(at, "@")) return (Token){name.end, name.end};
  return is(first, "(") ? (Token){first.start, skip_group(first.start, '(', ')')} : first;
}

static void append_range(const char *start, const char *end, Text *out) {
  text_append_bytes(out, start, (size_t)(end - start));
}

static void edit_function(Token keyword, const char *end, OutlineEdit edit, Text *out) {
  Token name = next_token(keyword.end), levels = level_range(name);
  bool is_cycle = is(name, SOLVER_CYCLE);
  if (edit.cycles != KEEP_CYCLES && starts_with(name, EMITTED_PREFIX)) return;
  if (is_cycle &&
      (edit.cycles == DROP_ALL_CYCLES || (edit.cycles == DROP_FINEST_CYCLE && is(levels, "finest"))))
    return;
  const char *rest = keyword.start;
  if (is_cycle && edit.cycles == DROP_FINEST_CYCLE && !is(levels, "coarsest") && levels.start != levels.end) {
    text_printf(out, "Function " SOLVER_CYCLE "@(%.*s but finest)", (int)(levels.end - levels.start),
                levels.start);
    rest = levels.end;
  } else if (is(name, "Application") && edit.application_name) {
    text_printf(out, "Function %s", edit.application_name);
    rest = name.end;
  }
  append_range(rest, end, out);
}

void outline_edit(const char *source, OutlineEdit edit, Text *out) {
  const char *copied = source;
  for (Token token = next_token(source); *token.start; token = next_token(token.end)) {
    if (is(token, "{")) token.end = skip_group(token.start, '{', '}');
    if (!is(token, "Function") && !is(token, "Func") && !is(token, "Def")) continue;
    append_range(copied, token.start, out);
    copied = skip_group(token.end, '{', '}');
    edit_function(token, copied, edit, out);
    token.end = copied;
  }
  text_append(out, copied);
}

bool outline_mentions(const char *text, const char *name) {
  for (Token token = next_token(text); *token.start; token = next_token(token.end))
    if (is(token, name)) return true;
  return false;
}

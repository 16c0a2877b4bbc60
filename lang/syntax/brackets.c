// What a bracket opens. Statements and stencil entries have no terminators, so the grammar alone cannot tell
// the subscript in `[0] => a[1]` from the next offset in `[0] => a [1] => b`, or a block from a literal.
// As with keywords, the answer comes from what the parser can take and from the tokens that follow.
#include "lang/syntax/keywords.h"

#include <string.h>

// Keeps the look-ahead cheap in a text of nothing but brackets. Offsets are far shorter.
enum { LONGEST_OFFSET = 64 };

static bool opens_subscript(exa_pstate *state, const Token *bracket) {
  if (!parser_expects(state, TOKEN_SUBSCRIPT)) return false;

  const Token *token = bracket;
  for (int depth = 0; token->kind != TOKEN_END && token - bracket < LONGEST_OFFSET; token++) {
    depth += (token->kind == '[' || token->kind == '(' || token->kind == '{') -
             (token->kind == ']' || token->kind == ')' || token->kind == '}');
    if (depth == 1 && token->kind == ',') return false;
    if (depth == 0) break;
  }
  if (token->kind != ']' || !parser_expects(state, '[')) return true;
  return token[1].kind != TOKEN_ARROW && strcmp(token[1].text, "from") != 0;
}

static bool starts_operand(int kind) {
  return kind == TOKEN_NAME || kind == TOKEN_INTEGER || kind == TOKEN_REAL || kind == TOKEN_IMAGINARY ||
         kind == '(';
}

int punctuation_kind(exa_pstate *state, const Token *token) {
  int kind = token->kind;
  if (kind == ':') return parser_expects(state, TOKEN_RANGE) ? TOKEN_RANGE : kind;
  if (kind == '[' && opens_subscript(state, token)) return TOKEN_SUBSCRIPT;
  if (kind != '[' && kind != '{') return kind;

  int literal = kind == '[' ? TOKEN_OPEN_ROWS : TOKEN_OPEN_BRACES;
  return !parser_expects(state, kind) && parser_expects(state, literal) ? literal : kind;
}

bool follows_gap(exa_pstate *state, const Token *token) {
  if (!starts_operand(token->kind) || !parser_expects(state, TOKEN_GAP)) return false;
  return token->kind != '(' || token[-1].kind != TOKEN_NAME; // which is a call
}

bool looks_like_sign_of_entry(exa_pstate *state, const Token *token) {
  return (token->kind == '-' || token->kind == '+') && tokens_touch(token, token + 1) &&
         parser_expects(state, TOKEN_GAP) && !tokens_touch(token - 1, token);
}

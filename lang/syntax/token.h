// The words of one file. The whole file is scanned before parsing starts, so that the parser can look ahead.
#pragma once

#include "lang/syntax/ast.h"

#include <string.h>

typedef struct {
  int kind;         // of parser.h. Every word starts as a TOKEN_NAME; keywords.h knows better.
  const char *text; // as written; a string's without its quotes
  Location at;
  const char *comment; // the `//` lines above it, or NULL
  bool starts_line;
  int enclosing;    // the index of the innermost `{` around it, or -1. A `}` is inside its `{`.
  bool opens_block; // set by the parser on the `{` of a list of statements
} Token;

typedef LIST(Token) TokenList;

static inline bool tokens_touch(const Token *left, const Token *right) {
  return left->at.line == right->at.line && left->at.column + (int)strlen(left->text) == right->at.column;
}

// Reports what is no token and leaves a TOKEN_INVALID for it. The last token is TOKEN_END.
// Each token is taken from `budget`; returns false if that runs out.
bool scan_file(Arena *arena, const SourceFile *file, int *budget, TokenList *tokens,
               Diagnostics *diagnostics);

/* Splits decoded source text into tokens, and names what looks like a token but is none.
   Keywords are left to keywords.c, because most of them depend on where they stand. */
%top{
#include "lang/syntax/parser.h"
#include "runtime/support/decode.h"
typedef struct Scanner Scanner;
}

%option reentrant noyywrap nounput noinput nodefault never-interactive 8bit warn
%option prefix="exa_" extra-type="Scanner *"

%{
struct Scanner {
  Arena *arena;
  Diagnostics *diagnostics;
  Location start, next; // of the text just matched, and of what follows it
  int last_token_line;
  Text comment;
};

static void move_past(Scanner *scanner, const char *text, int length) {
  scanner->start = scanner->next;
  for (int i = 0; i < length; i++) {
    scanner->next.column += ((unsigned char)text[i] & 0xC0) != 0x80;
    if (text[i] == '\n') scanner->next = (Location){scanner->next.file, scanner->next.line + 1, 1};
  }
}

static void keep_comment(Scanner *scanner, const char *text) {
  if (scanner->start.line != scanner->last_token_line) text_printf(&scanner->comment, "%s\n", text);
}

// What follows counts as part of a file with the directive's extension.
static void switch_dialect(Scanner *scanner, char last) {
  SourceFile *file = arena_copy(scanner->arena, scanner->next.file, sizeof(SourceFile));
  file->layer = last == 'a' ? 0 : last - '0';
  scanner->next.file = file;
}

static int refuse(Scanner *scanner, const char *message) {
  report_error(scanner->diagnostics, scanner->start, "%s", message);
  return TOKEN_INVALID;
}

static int refuse_character(Scanner *scanner, const char *text) {
  const char *lookalike = describe_lookalike(text);
  unsigned char first = (unsigned char)text[0];
  if (lookalike) return refuse(scanner, arena_printf(scanner->arena, "this is %s", lookalike));
  if (first == '#') return refuse(scanner, "unexpected character '#'; comments start with //");
  if (first < ' ' || first == 0x7F)
    return refuse(scanner, arena_printf(scanner->arena, "unexpected control character 0x%02X", first));
  return refuse(scanner, arena_printf(scanner->arena, "unexpected character '%s'", text));
}

static int refuse_open_string(Scanner *scanner, const char *text) {
  for (; *text; text++) {
    const char *lookalike = describe_lookalike(text);
    if (lookalike && strstr(lookalike, "quote"))
      return refuse(scanner, arena_printf(scanner->arena, "this string ends with %s", lookalike));
  }
  return refuse(scanner, "this string is not closed on its line");
}

static int name_of_length(Scanner *scanner, int length) {
  if (length <= MAX_NAME_LENGTH) return TOKEN_NAME;
  return refuse(scanner, arena_printf(scanner->arena, "this name has %d characters; the limit is %d", length,
                                      MAX_NAME_LENGTH));
}

#define YY_USER_ACTION move_past(yyextra, yytext, (int)yyleng);
%}

DIGITS   [0-9]+
EXPONENT [eE][-+]?{DIGITS}
REAL     ({DIGITS}"."[0-9]*|"."{DIGITS}){EXPONENT}?|{DIGITS}{EXPONENT}
WORD     [A-Za-z_][A-Za-z0-9_]*
INSIDE   ([^*]|"*"+[^*/])*

%%

[ \t\n\f\v]+          {}
"//"[^\n]*            { keep_comment(yyextra, yytext); }
"/*"{INSIDE}"*"+"/"   {}
"/*"{INSIDE}"*"*      { return refuse(yyextra, "this comment is never closed"); }
"#dialect exa"[234]?/[ \t\n] { switch_dialect(yyextra, yytext[yyleng - 1]); }

{DIGITS}              { return TOKEN_INTEGER; }
{REAL}                { return TOKEN_REAL; }
({DIGITS}|{REAL})"j"  { return TOKEN_IMAGINARY; }
{WORD}                { return name_of_length(yyextra, (int)yyleng); }
\"[^"\n]*\"           |
'[^'\n]*'             { return TOKEN_STRING; }
\"[^"\n]*             |
'[^'\n]*              { return refuse_open_string(yyextra, yytext); }

"**"|"^"|".**"|".^"   { return TOKEN_POWER; }
"."[-+*/%]            { return yytext[1]; }
"+="                  { return TOKEN_ADD_TO; }
"-="                  { return TOKEN_SUBTRACT_FROM; }
"*="                  { return TOKEN_MULTIPLY_BY; }
"/="                  { return TOKEN_DIVIDE_BY; }
"=="                  { return TOKEN_EQUAL; }
"!="                  { return TOKEN_NOT_EQUAL; }
"<="                  { return TOKEN_LESS_EQUAL; }
">="                  { return TOKEN_GREATER_EQUAL; }
"=>"                  { return TOKEN_ARROW; }
"&&"                  { return TOKEN_AND; }
"||"                  { return TOKEN_OR; }
[-+*/%=!<>(){}\[\],:@$;] { return yytext[0]; }
[\xC0-\xFF][\x80-\xBF]* |
.                     { return refuse_character(yyextra, yytext); }

%%

static Token make_token(Scanner *scanner, int kind, const char *text, size_t length) {
  size_t quote = kind == TOKEN_STRING;
  Token token = {.kind = kind, .at = kind == TOKEN_END ? scanner->next : scanner->start};
  token.text = kind == TOKEN_END ? "" : arena_strndup(scanner->arena, text + quote, length - 2 * quote);
  token.starts_line = token.at.line != scanner->last_token_line;
  scanner->last_token_line = token.at.line;
  if (scanner->comment.length)
    token.comment = arena_strndup(scanner->arena, scanner->comment.data, scanner->comment.length);
  scanner->comment.length = 0;
  return token;
}

bool scan_file(Arena *arena, const SourceFile *file, int *budget, TokenList *tokens, Diagnostics *diagnostics) {
  Scanner scanner = {.arena = arena, .diagnostics = diagnostics, .next = {file, 1, 1}};
  yyscan_t flex = NULL;
  if (yylex_init_extra(&scanner, &flex)) {
    report_error(diagnostics, scanner.next, "out of memory");
    return false;
  }
  yy_scan_bytes(file->text, (int)file->length, flex);
  int kind = TOKEN_NAME;
  int enclosing = -1;
  while (kind != TOKEN_END && --*budget >= 0 && !diagnostics_are_full(diagnostics)) {
    kind = yylex(flex);
    Token token = make_token(&scanner, kind, yyget_text(flex), (size_t)yyget_leng(flex));
    token.enclosing = enclosing;
    if (kind == '{') enclosing = tokens->count;
    if (kind == '}' && enclosing >= 0) enclosing = tokens->items[enclosing].enclosing;
    PUSH(arena, *tokens, token);
  }
  if (*budget < 0)
    report_error(diagnostics, scanner.start, "the program is too long: the limit is %d words and symbols",
                 MAX_SOURCE_TOKENS);
  yylex_destroy(flex);
  text_free(&scanner.comment);
  return kind == TOKEN_END;
}

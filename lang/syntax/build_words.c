// Gives meaning to numbers and to the words that are no keywords: types, levels, directions and slots.
#include "lang/syntax/build.h"

#include "lang/syntax/parser.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char DIRECTIONS[] = "west|east|south|north|bottom|top|center";
static const char SLOTS[] = "active activeSlot currentSlot|next nextSlot|previous previousSlot";

int find_word(const char *word, const char *choices) {
  size_t wanted = strlen(word);
  for (int index = 0; *choices;) {
    size_t length = strcspn(choices, " |");
    if (length == wanted && strncmp(choices, word, length) == 0) return index;
    choices += length;
    if (*choices) index += *choices++ == '|';
  }
  return -1;
}

int expect_word(Parser *parser, const Token *word, const char *choices, const char *what) {
  int index = find_word(word->text, choices);
  if (index >= 0) return index;
  Suggestion suggestion = {.wanted = word->text};
  for (const char *choice = choices; *choice;) {
    size_t length = strcspn(choice, " |");
    suggestion_consider(&suggestion, arena_strndup(parser->arena, choice, length));
    choice += length + (choice[length] != 0);
  }
  report_error(parser->diagnostics, word->at, "expected %s, found '%s'%s", what, word->text,
               suggestion_text(&suggestion));
  return 0;
}

Type build_plain_type(Parser *parser, const Token *name) {
  static const Type types[] = {TYPE_REAL, TYPE_INT, TYPE_BOOL, TYPE_STRING, TYPE_NONE, TYPE_COMPLEX};
  static const char names[] = "Real real Double double Dbl Float float Flt Mixed|Int int Integer integer|"
                              "Bool bool Boolean boolean|String string|Unit unit|Complex complex";
  return types[expect_word(parser, name, names, "a type")];
}

// In an ExaSlang file `Float` is the same as `Real`.
RealSpelling spelling_of(const Token *name) {
  RealSpelling spelling =
      (RealSpelling)larger_int(find_word(name->text, "Real|Double double Dbl|Float float Flt|Mixed"), 0);
  return spelling == SPELT_FLOAT && name->at.file->layer ? SPELT_REAL : spelling;
}

Type value_type(Parser *parser, const Token *name, Type type) {
  if (type != TYPE_NONE) return type;
  report_error(parser->diagnostics, name->at, "only the result of a function can have the type 'Unit'");
  return TYPE_REAL;
}

Centring build_centring(Parser *parser, const Token *localisation) {
  enum { ALL_AXES = (1 << AXES) - 1 };
  static const Centring CENTRINGS[] = {ON_NODES, ALL_AXES, ALL_AXES - 1, ALL_AXES - 2, ALL_AXES - 4};
  int kind = expect_word(parser, localisation,
                         "Node node|Cell cell|Face_x face_x|Face_y face_y|Face_z face_z|"
                         "Edge_Node edge_node Edge_Cell edge_cell",
                         "'Node', 'Cell' or a face such as 'Face_x'");
  if (kind < COUNT_OF(CENTRINGS)) return CENTRINGS[kind];
  report_error(parser->diagnostics, localisation->at, "edge fields ('%s') are not supported",
               localisation->text);
  return ON_NODES;
}

int build_integer(Parser *parser, const Token *digits) {
  double value = strtod(digits->text, NULL);
  if (value <= INT_MAX) return (int)value;
  report_error(parser->diagnostics, digits->at,
               "this integer is larger than %d; write it with a decimal point to make it a Real", INT_MAX);
  return 1;
}

double build_real(Parser *parser, const Token *digits) {
  double value = strtod(digits->text, NULL);
  if (isfinite(value)) return value;
  report_error(parser->diagnostics, digits->at, "this number is too large for a Real");
  return 1;
}

static Levels *new_levels(Parser *parser, Levels parts) {
  return arena_copy(parser->arena, &parts, sizeof parts);
}

Levels *build_level(Parser *parser, const Token *word) {
  if (word->kind == TOKEN_INTEGER) {
    Levels *level = new_levels(parser, (Levels){.kind = LEVELS_NUMBER, .at = word->at});
    return shift_level(parser, level, build_integer(parser, word));
  }
  int index = expect_word(parser, word, "coarsest|finest|current|coarser|finer|all", "a level");
  return new_levels(parser, (Levels){.kind = (LevelsKind)(LEVELS_COARSEST + index), .at = word->at});
}

Levels *shift_level(Parser *parser, Levels *level, int offset) {
  enum { FARTHEST = 1000000 }; // keeps every sum of levels inside an int
  if (level->kind >= LEVELS_ALL)
    report_error(parser->diagnostics, level->at, "a number can only be added to a single level");
  else if (llabs((long long)level->offset + offset) > FARTHEST)
    report_error(parser->diagnostics, level->at, "there is no such level: the highest is %d", MAX_LEVEL);
  else
    level->offset += offset;
  return level;
}

Levels *join_levels(Parser *parser, LevelsKind kind, Levels *left, Levels *right) {
  int depth = 1 + (left->depth > right->depth ? left->depth : right->depth);
  if (depth > MAX_BLOCK_DEPTH) {
    report_error(parser->diagnostics, left->at, "this list of levels is too long: the limit is %d parts",
                 MAX_BLOCK_DEPTH);
    return left;
  }
  if (kind == LEVELS_RANGE && (left->kind >= LEVELS_ALL || right->kind >= LEVELS_ALL))
    report_error(parser->diagnostics, left->at, "each end of a range must be a single level");
  return new_levels(parser,
                    (Levels){.kind = kind, .at = left->at, .left = left, .right = right, .depth = depth});
}

Offset *build_offset(Parser *parser, const Token *first, ExprList components) {
  Offset *offset = NEW(parser->arena, Offset);
  offset->at = first->at;
  if (components.count > AXES)
    report_error(parser->diagnostics, first->at, "an offset has at most %d components", AXES);
  for (; offset->count < components.count && offset->count < AXES; offset->count++) {
    const Expr *component = components.items[offset->count];
    const Expr *size = component->kind == EXPR_NEGATE ? component->left : component;
    if (size->kind == EXPR_INTEGER)
      offset->values[offset->count] = (int)(size == component ? size->number : -size->number);
    else
      report_error(parser->diagnostics, component->at, "expected a whole number, written out");
  }
  return offset;
}

bool is_direction(const char *word) { return find_word(word, DIRECTIONS) >= 0; }

Offset *build_direction(Parser *parser, const Token *word) {
  Offset *offset = NEW(parser->arena, Offset);
  *offset = (Offset){.at = word->at, .count = AXES, .is_named = true};
  int side = expect_word(parser, word, DIRECTIONS, "an offset such as [1, 0] or east");
  if (side < SIDES) offset->values[side / 2] = side % 2 ? 1 : -1;
  return offset;
}

int build_side(Parser *parser, const Token *word) {
  return expect_word(parser, word, "west|east|south|north|bottom|top", "a side such as 'west'");
}

bool is_slot(const Token *token) {
  return token->kind == TOKEN_INTEGER || (token->kind == TOKEN_NAME && find_word(token->text, SLOTS) >= 0);
}

void set_slot(Parser *parser, Expr *access, const Token *slot) {
  if (slot->kind != TOKEN_INTEGER) {
    access->slot = (SlotKind)(SLOT_ACTIVE + expect_word(parser, slot, SLOTS, "a slot"));
    return;
  }
  access->slot = SLOT_NUMBER;
  access->slot_number = build_integer(parser, slot);
}

void refuse_construct(Parser *parser, const Token *word) {
  report_error(parser->diagnostics, word->at, "'%s' is not supported%s", word->text,
               strcmp(word->text, "external") == 0
                   ? " ('external Field'); a host program reaches every field of a library by name"
                   : "");
}

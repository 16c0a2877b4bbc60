// Names that need no declaration: constants, the indices of a point, and the virtual fields of a uniform
// grid.
#include "lang/check/checker.h"

#include <math.h>
#include <string.h>

typedef enum { NODE_POSITION, CELL_CENTRE, CELL_WIDTH, CELL_COUNT } Quantity;

// Each is followed by _x, _y, _z, or _0, _1, _2.
static const struct {
  const char *prefix;
  Quantity quantity;
} VIRTUAL_FIELDS[] = {
    {"vf_nodePos", NODE_POSITION},       {"vf_nodePosition", NODE_POSITION},
    {"vf_boundaryPos", NODE_POSITION},   {"vf_boundaryPosition", NODE_POSITION},
    {"vf_boundaryCoord", NODE_POSITION}, {"vf_boundaryCoordinate", NODE_POSITION},
    {"vf_cellCen", CELL_CENTRE},         {"vf_cellCenter", CELL_CENTRE},
    {"vf_gridWidth", CELL_WIDTH},        {"vf_cellWidth", CELL_WIDTH},
    {"vf_numCells", CELL_COUNT},
};

static const struct {
  const char *name;
  double value;
} CONSTANTS[] = {{"PI", M_PI}, {"Pi", M_PI}, {"M_PI", M_PI}, {"SQRT2", M_SQRT2}, {"M_SQRT2", M_SQRT2}};

void suggest_predefined(Suggestion *suggestion) {
  static const char *const NAMES[] = {"PI",
                                      "vf_nodePos_x",
                                      "vf_nodePos_y",
                                      "vf_nodePos_z",
                                      "vf_boundaryPos_x",
                                      "vf_boundaryPos_y",
                                      "vf_boundaryPos_z",
                                      "vf_gridWidth_x",
                                      "vf_gridWidth_y",
                                      "vf_gridWidth_z",
                                      "vf_cellVolume"};
  for (int i = 0; i < COUNT_OF(NAMES); i++) suggestion_consider(suggestion, NAMES[i]);
}

// The axis that `text` names with one of the three `letters`, or -1.
static int axis_named(const char *text, const char *letters) {
  const char *found = text[0] && !text[1] ? strchr(letters, text[0]) : NULL;
  return found ? (int)(found - letters) : -1;
}

static Term *missing_axis(Checker *c, const Expr *name) {
  return fail(c, name->at, "there is no '%s' with dimensionality = %d", name->name, c->domain->dimensions);
}

static Term *missing_level(Checker *c, const Expr *name) {
  return fail(c, name->at, "'%s' needs a level here, such as '%s@finest'", name->name, name->name);
}

// A position is that of the current point, whatever the level; the level is the unit of the offset.
static Term *geometry(Checker *c, const Expr *name, Quantity quantity, int axis, int level, int offset) {
  const Domain *domain = c->domain;
  Location at = name->at;
  if (axis >= domain->dimensions) return missing_axis(c, name);
  if (quantity == CELL_WIDTH || quantity == CELL_COUNT)
    return level == NO_LEVEL
               ? missing_level(c, name)
               : make_measure(c, at, quantity == CELL_WIDTH ? MEASURE_WIDTH : MEASURE_CELLS, level, axis);
  int point = c->scope.point;
  if (point == NO_LEVEL) return make_conversion(c, at, make_index(c, at, axis, 0), TYPE_REAL);

  double cells = (level == point ? 0 : offset) + (quantity == CELL_CENTRE ? 0.5 : 0);
  Term *start = make_measure(c, at, MEASURE_LOWER, 0, axis);
  if (cells != 0)
    start = binary(c, at, OP_ADD, start,
                   binary(c, at, OP_MULTIPLY, make_constant(c, at, TYPE_REAL, cells),
                          make_measure(c, at, MEASURE_WIDTH, level, axis)));
  return binary(c, at, OP_ADD, start,
                binary(c, at, OP_MULTIPLY, make_index(c, at, axis, level == point ? offset : 0),
                       make_measure(c, at, MEASURE_WIDTH, point, axis)));
}

static Term *virtual_field(Checker *c, const Expr *name, int level, const int offset[AXES]) {
  const char *text = name->name;
  if (strcmp(text, "vf_cellVolume") == 0 || strcmp(text, "vf_cellVol") == 0) {
    if (level == NO_LEVEL) return missing_level(c, name);
    Term *volume = make_constant(c, name->at, TYPE_REAL, 1);
    for (int axis = 0; axis < c->domain->dimensions; axis++)
      volume =
          binary(c, name->at, OP_MULTIPLY, volume, make_measure(c, name->at, MEASURE_WIDTH, level, axis));
    return volume;
  }
  if (strstr(text, "stag") || strstr(text, "Stag"))
    return fail(c, name->at, "'%s' belongs to a staggered grid, which is not supported", text);
  for (int i = 0; i < COUNT_OF(VIRTUAL_FIELDS); i++) {
    size_t length = strlen(VIRTUAL_FIELDS[i].prefix);
    if (strncmp(text, VIRTUAL_FIELDS[i].prefix, length) != 0) continue;
    const char *rest = text + length;
    if (!rest[0] || strcmp(rest, "AsVec") == 0)
      return fail(c, name->at, "'%s' is a vector, which is not supported; name an axis, as in '%s_x'", text,
                  VIRTUAL_FIELDS[i].prefix);
    int axis = axis_named(rest + 1, "xyz");
    if (axis < 0) axis = axis_named(rest + 1, "012");
    if (rest[0] == '_' && axis >= 0)
      return geometry(c, name, VIRTUAL_FIELDS[i].quantity, axis, level, offset[axis]);
  }
  return NULL;
}

static Term *point_index(Checker *c, const Expr *name, const int offset[AXES]) {
  const char *text = name->name;
  int axis = text[0] == 'i' ? axis_named(text + 1, "012") : axis_named(text, "xyz");
  if (axis < 0 || (text[0] != 'i' && c->scope.point == NO_LEVEL)) return NULL;
  if (axis >= c->domain->dimensions) return missing_axis(c, name);
  if (text[0] != 'i' && layer_at(name->at) == 0)
    report_warning(c->diagnostics, name->at, "'%s' is the index 'i%d'; the position is 'vf_nodePos_%s'", text,
                   axis, text);
  return make_index(c, name->at, axis, offset[axis]);
}

Term *evaluate_predefined(Checker *c, const Expr *name) {
  int level = NO_LEVEL, offset[AXES];
  if (name->slot != SLOT_UNSPECIFIED || name->entry) return NULL;
  if (!level_of(c, name, &level) || !evaluate_offset(c, name->offset, offset)) return c->error;
  if (strncmp(name->name, "vf_", 3) == 0) return virtual_field(c, name, level, offset);
  for (int i = 0; i < COUNT_OF(CONSTANTS); i++)
    if (strcmp(name->name, CONSTANTS[i].name) == 0)
      return make_constant(c, name->at, TYPE_REAL, CONSTANTS[i].value);
  if (strcmp(name->name, "fragmentIdx") == 0 || strcmp(name->name, "mpiRank") == 0)
    return fail(c, name->at, "'%s' is not supported: blocks and fragments only set the size of the grid",
                name->name);
  return point_index(c, name, offset);
}

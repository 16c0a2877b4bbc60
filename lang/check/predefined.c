// Names that need no declaration: constants and the indices of a point. geometry.c has the virtual fields.
#include "lang/check/checker.h"

#include <math.h>
#include <string.h>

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
                                      "vf_cellCenter_x",
                                      "vf_cellCenter_y",
                                      "vf_cellCenter_z",
                                      "vf_gridWidth_x",
                                      "vf_gridWidth_y",
                                      "vf_gridWidth_z",
                                      "vf_cellVolume"};
  for (int i = 0; i < COUNT_OF(NAMES); i++) suggestion_consider(suggestion, NAMES[i]);
}

int axis_named(const char *text, const char *letters) {
  const char *found = text[0] && !text[1] ? strchr(letters, text[0]) : NULL;
  return found ? (int)(found - letters) : -1;
}

Term *missing_axis(Checker *c, const Expr *name) {
  return fail(c, name->at, "there is no '%s' with dimensionality = %d", name->name, c->domain->dimensions);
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

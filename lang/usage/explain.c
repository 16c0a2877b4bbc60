// Words for a value that is read but never set: the field, the place, who reads it, and the cure.
#include "lang/usage/search.h"

static const char *reader_of(UsageSearch *search, const Field *field) {
  Location at = search->uses[field->id].gap.read_at;
  if (!at.file || at.file->origin) return "the generated solver";
  if (at.file == field->at.file) return arena_printf(search->arena, "line %d", at.line);
  return arena_printf(search->arena, "%s:%d", at.file->name, at.line);
}

static const char *level_note(UsageSearch *search, const Field *field) {
  return field == finest_namesake(search, field) ? ""
                                                 : arena_printf(search->arena, " on level %d", field->level);
}

static const char *explain_interior(UsageSearch *search, const Field *field) {
  const char *name = field->name, *reader = reader_of(search, field);
  const Field *finest = finest_namesake(search, field);
  if (field->initial)
    return arena_printf(
        search->arena,
        "%s reads '%s'%s before it gets its initial value; 'InitFields()' must come first, and it "
        "sets the fields in the order of their declarations, from the coarsest level up",
        reader, name, level_note(search, field));
  if (field != finest && search->uses[finest->id].data_step != NEVER)
    return arena_printf(
        search->arena,
        "nothing sets '%s' on the coarser level %d, so %s reads zeros there; set it on every level, "
        "as with '%s@coarser = R * %s' for a restriction R",
        name, field->level, reader, name, name);
  return arena_printf(
      search->arena,
      "nothing sets '%s'%s, so %s reads zeros; give it an initial value ('= 0.0' if zero is meant), "
      "or data with --input",
      name, level_note(search, field), reader);
}

static const char *describe_place(UsageSearch *search, unsigned sides) {
  static const char *const NAMES[SIDES] = {"west", "east", "south", "north", "bottom", "top"};
  const char *place = "";
  for (int side = 0; side < SIDES; side++)
    if (sides >> side & 1)
      place = arena_printf(search->arena, "%s%s%s", NAMES[side], *place ? "-" : "", place);
  return arena_printf(search->arena, "%s %s", place, sides & (sides - 1) ? "corner" : "side");
}

static const char *boundary_cure(UsageSearch *search, const Field *field) {
  const FieldUse *use = &search->uses[field->id];
  unsigned with_values = 0;
  for (int side = 0; side < SIDES; side++) with_values |= (field->dirichlet[side] ? 1U : 0) << side;

  const char *name = field->name;
  if (use->gap.sides & with_values || (use->gap.sides & field->coded_sides && !use->is_applied))
    return arena_printf(search->arena,
                        "its boundary condition has not been applied by then: add 'apply bc to %s'", name);
  if (use->gap.sides & field->coded_sides)
    return "its boundary condition leaves them out: set them in a boundary function, with 'only dup' or "
           "'only ghost'";
  return arena_printf(search->arena,
                      "initial values and assignments cover only the interior: add a condition such as "
                      "'Field %s on boundary = ...'%s",
                      name,
                      use->given == GIVEN_IF_MISSING ? ", unless the host gives them with set_field" : "");
}

static const char *explain_boundary(UsageSearch *search, const Field *field) {
  const Gap *gap = &search->uses[field->id].gap;
  const char *name = field->name, *reader = reader_of(search, field),
             *place = describe_place(search, gap->sides);
  if (gap->kind == GAP_GHOSTS && search->uses[field->id].given == GIVEN_NODES)
    return arena_printf(
        search->arena,
        "no boundary condition sets the ghost nodes of '%s' at the %s, so %s reads copies of the "
        "given boundary nodes there; add a condition such as 'Field %s on boundary = ...'",
        name, place, reader, name);

  bool with_ghosts = search->uses[field->id].has_ghosts_read;
  const char *points = gap->kind == GAP_GHOSTS ? "ghost nodes"
                       : with_ghosts           ? "boundary and ghost nodes"
                                               : "boundary nodes";
  if (field->centring) points = "values on and beyond the wall";
  return arena_printf(search->arena,
                      "nothing has set the %s of '%s'%s at the %s, so %s reads zeros there; %s", points, name,
                      level_note(search, field), place, reader, boundary_cure(search, field));
}

const char *explain_gap(UsageSearch *search, const Field *field) {
  const char *name = field->name, *reader = reader_of(search, field);
  switch (search->uses[field->id].gap.kind) {
  case GAP_INTERIOR: return explain_interior(search, field);
  case GAP_SLOT:
    return arena_printf(
        search->arena,
        "%s reads a slot of '%s'%s that nothing has set; initial values and given data reach only "
        "the active slot, so copy them first, as with '%s<previous> = %s'",
        reader, name, level_note(search, field), name, name);
  case GAP_STALE:
    return arena_printf(
        search->arena,
        "the program changes '%s' on its finest level, but the generated solver also reads it on the "
        "coarser level %d, where it keeps its initial value; set it on every level, as with "
        "'%s@coarser = R * %s' for a restriction R",
        name, field->level, name, name);
  default: return explain_boundary(search, field);
  }
}

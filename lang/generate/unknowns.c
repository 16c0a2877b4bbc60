// The table of the unknowns, with what the templates need to know of each: where its values lie, how much
// each point counts in an inner product, and whether a constant may be added to it.
#include "lang/generate/variables.h"

#include "lang/syntax/print.h"

#include <string.h>

static const char *const DIRECTIONS[AXES][2] = {{"west", "east"}, {"south", "north"}, {"bottom", "top"}};

static const char *flag(bool value) { return value ? "1" : ""; }

// ---- Where the values lie

// The arguments of `explain` that say where a point is.
static const char *position_of(const Generator *generator, const Unknown *unknown) {
  const char *position = "";
  for (int axis = 0; axis < generator->knowledge->domain.dimensions; axis++)
    position =
        arena_printf(generator->expansion.arena, "%s%s%c =\", vf_%s_%c", position, axis ? ", \", " : "\"",
                     'x' + axis, is_centred(unknown->centring, axis) ? "cellCenter" : "nodePos", 'x' + axis);
  return position;
}

// Interpolating between cells reads ghost cells, which only a condition sets. ExaStencils copies instead.
static const char *prolongation_of(const Generator *generator, const Unknown *unknown) {
  unsigned walls = generator->problem.sides & ~sides_with_nodes(unknown);
  bool interpolates = unknown->centring != ON_NODES && !(walls & ~unknown->held_sides);
  return interpolates && !is_exaslang(generator) ? "multilinear" : "linear";
}

// Second differences read the boundary, and mend only an interpolation that is linear.
static bool interpolates_cubically(const Generator *generator, const Unknown *unknown) {
  bool is_linear =
      unknown->centring == ON_NODES || strcmp(prolongation_of(generator, unknown), "multilinear") == 0;
  return is_linear && option_choice(generator, "solver_fmg_interpolation") == 1;
}

static bool spreads_residual(const Generator *generator, const Unknown *unknown) {
  return unknown->centring == domain_all_axes(&generator->knowledge->domain) &&
         !generator->problem.mixes_centrings && !is_exaslang(generator);
}

static void add_axes(Generator *generator) {
  Arena *arena = generator->expansion.arena;
  int dimensions = generator->knowledge->domain.dimensions;
  TemplateTable *axes = add_table(generator, "axis");
  for (int axis = 0; axis < dimensions; axis++) {
    const char *test = "";
    for (int other = 0; other < dimensions; other++)
      test = arena_printf(arena, "%s%svf_numCells_%c %s vf_numCells_%c@coarser", test, other ? " && " : "",
                          'x' + other, other == axis ? ">" : "==", 'x' + other);
    const Binding *row = bind_variable(arena, NULL, "is_halved_alone", test);
    row = bind_variable(arena, row, "axis", arena_printf(arena, "%c", 'x' + axis));
    row = bind_variable(arena, row, "axis_number", arena_printf(arena, "%d", axis));
    row = bind_variable(arena, row, "axis_bit", arena_printf(arena, "%d", 1 << axis));
    row = bind_variable(arena, row, "below", DIRECTIONS[axis][0]);
    PUSH(arena, *axes, bind_variable(arena, row, "above", DIRECTIONS[axis][1]));
  }
}

static const char *type_of(const Generator *generator, const Unknown *unknown, bool is_complex) {
  const char *entry = type_spelling(is_complex ? TYPE_COMPLEX : TYPE_REAL);
  if (!is_shaped(unknown->shape)) return entry;
  return arena_printf(generator->expansion.arena, "Matrix<%s, %d, %d>", entry, unknown->shape.rows,
                      unknown->shape.columns);
}

// ---- How much a point counts

// The factors that make up a point's volume, each with its `*`. They leave out what all points and levels
// share.
static const char *volume_of(const Generator *generator, const Unknown *unknown) {
  const Domain *domain = &generator->knowledge->domain;
  const char *volume = "";
  for (int axis = 0; axis < domain->dimensions; axis++)
    if (domain->spacing[axis] != SPACING_EQUAL)
      volume = arena_printf(generator->expansion.arena, "%s(vf_%sWidth_%c * vf_numCells_%c) * ", volume,
                            is_centred(unknown->centring, axis) ? "cell" : "stagCV", 'x' + axis, 'x' + axis);
  return volume;
}

// Differences on a stretched axis are self-adjoint only if the points count by volume. Integrals have it in
// them.
static bool weighs_volumes(const Generator *generator) {
  bool is_wanted = !is_exaslang(generator) || option_is_on(generator, "solver_boundaryWeights");
  return is_wanted && !has_integral_form(generator) &&
         *volume_of(generator, generator->problem.unknowns.items);
}

static const char *stretch_of(const Generator *generator, const Unknown *unknown) {
  return weighs_volumes(generator) ? volume_of(generator, unknown) : "";
}

static unsigned weighed_sides(const Generator *generator, const Unknown *unknown) {
  return option_is_on(generator, "solver_boundaryWeights") ? unknown->open_sides & sides_with_nodes(unknown)
                                                           : 0;
}

// The cells that the next coarser level has across those sides, as arguments of `min`.
static const char *open_cells_of(const Generator *generator, const Unknown *unknown) {
  const char *cells = "";
  for (int side = 0; side < SIDES; side++)
    if (weighed_sides(generator, unknown) >> side / 2 * 2 & 3)
      cells = arena_printf(generator->expansion.arena, "%s%svf_numCells_%c@coarser", cells,
                           *cells ? ", " : "", 'x' + side / 2);
  return cells;
}

// At the first node inside a side: the width of the cell further in, over that of the cell at the side.
static const char *widening_at(const Generator *generator, int side) {
  int axis = side / 2;
  if (generator->knowledge->domain.spacing[axis] == SPACING_EQUAL) return "";

  Arena *arena = generator->expansion.arena;
  const char *upper = arena_printf(arena, "vf_cellWidth_%c", 'x' + axis);
  const char *lower = arena_printf(arena, "%s@%s", upper, DIRECTIONS[axis][0]);
  return arena_printf(arena, "%s / %s * ", side % 2 ? lower : upper, side % 2 ? upper : lower);
}

static void add_walls(Generator *generator, const Unknown *unknown, const Binding *row,
                      TemplateTable *walls) {
  Arena *arena = generator->expansion.arena;
  for (int side = 0; side < SIDES; side++) {
    if (!(weighed_sides(generator, unknown) >> side & 1)) continue;
    const Binding *wall = bind_variable(arena, row, "outward", DIRECTIONS[side / 2][side % 2]);
    char axis = (char)('x' + side / 2);
    wall = bind_variable(
        arena, wall, "reach",
        arena_printf(arena, "(1.0 * vf_numCells_%c / vf_numCells_%c@coarser - 1.0)", axis, axis));
    PUSH(arena, *walls, bind_variable(arena, wall, "widening", widening_at(generator, side)));
  }
}

// ---- The table

// A nonlinear term may ignore one constant and not another, so there only a multiplier is tested.
static bool may_be_singular(const Generator *generator, const Unknown *unknown) {
  bool may_have_pockets = generator->has_algebraic && option_is_on(generator, "solver_projectRhs");
  return (unknown->may_be_singular || may_have_pockets) &&
         (unknown->is_multiplier || !treats_as_nonlinear(generator));
}

static const Binding *row_of_unknown(Generator *generator, int index, bool projects) {
  Arena *arena = generator->expansion.arena;
  const Unknown *unknown = &generator->problem.unknowns.items[index];
  bool has_weights = weighed_sides(generator, unknown) != 0, has_entries = is_shaped(unknown->shape);
  const char *stretch = stretch_of(generator, unknown);
  const char *mass = has_weights ? arena_printf(arena, "%sgen_mass_%s .* ", stretch, unknown->name) : stretch;

  const char *const cells[][2] = {
      {"index", arena_printf(arena, "%d", index)},
      {"domain", unknown->domain},
      {"centred_axes", arena_printf(arena, "%u", unknown->centring)},
      {"centring", centring_name(&generator->knowledge->domain, unknown->centring)},
      {"type", type_of(generator, unknown, unknown->is_complex)},
      {"real_type", type_of(generator, unknown, false)},
      {"has_entries", flag(has_entries)},
      {"entries", arena_printf(arena, "%d", entry_count(unknown->shape))},
      {"columns", arena_printf(arena, "%d", unknown->shape.columns)},
      {"modulus", has_entries ? "norm" : "fabs"},
      {"constant", has_entries ? arena_printf(arena, "gen_probed_%s", unknown->name) : "1.0"},
      {"free", has_entries ? arena_printf(arena, "gen_free_%s .* ", unknown->name) : ""},
      {"position", position_of(generator, unknown)},
      {"prolongation", prolongation_of(generator, unknown)},
      {"bends", flag(interpolates_cubically(generator, unknown))},
      {"boundary_is_portable", flag(unknown->boundary_is_portable)},
      {"has_weights", flag(has_weights)},
      {"open_cells", open_cells_of(generator, unknown)},
      {"spreads", flag(spreads_residual(generator, unknown))},
      {"volume", volume_of(generator, unknown)},
      {"stretch", stretch},
      {"mass", mass},
      {"root_mass", *mass ? arena_printf(arena, "sqrt(%s1.0) .* ", mass) : ""},
      {"given_eq", unknown->equation},
      {"cycle_eq", unknown->cycle_equation},
      {"eq", projects ? arena_printf(arena, "gen_projected_%s", unknown->name) : unknown->equation},
      {"u", unknown->name},
  };
  return bind_row(arena, cells, COUNT_OF(cells));
}

// Each entry of an unknown is a part, which has a name of its own.
static void add_parts(Generator *generator, const Unknown *unknown, const Binding *row,
                      TemplateTable *parts) {
  Arena *arena = generator->expansion.arena;
  for (int entry = 0; entry < entry_count(unknown->shape); entry++) {
    int columns = unknown->shape.columns;
    const char *subscript = columns ? arena_printf(arena, "[%d][%d]", entry / columns, entry % columns) : "";
    const Binding *part = bind_variable(arena, row, "entry", subscript);
    const char *name = columns ? arena_printf(arena, "%s_entry%d", unknown->name, entry) : unknown->name;
    const char *gain = generator->mixes_algebraic ? arena_printf(arena, "gen_gain_%s * ", name) : "";
    part = bind_variable(arena, part, "p", name);
    part = bind_variable(arena, part, "stored",
                         arena_printf(arena, "%s%s", gain, stretch_of(generator, unknown)));
    part = bind_variable(arena, part, "of_part",
                         count_parts(&generator->problem) > 1
                             ? arena_printf(arena, " for '%s%s'", unknown->name, subscript)
                             : "");
    PUSH(arena, *parts, part);
  }
}

void set_unknowns(Generator *generator) {
  Arena *arena = generator->expansion.arena;
  const SolverProblem *problem = &generator->problem;
  bool is_any_singular = false;
  const char *names = "";
  for (int i = 0; i < problem->unknowns.count; i++) {
    is_any_singular |= may_be_singular(generator, &problem->unknowns.items[i]);
    names = arena_printf(arena, "%s%s'%s'", names, i ? " or " : "", problem->unknowns.items[i].name);
  }
  set_text(generator, "names", names);

  bool weighs = problem->open_node_sides && option_is_on(generator, "solver_boundaryWeights");
  bool projects = is_any_singular && option_is_on(generator, "solver_projectRhs");
  set_flag(generator, "weighs", weighs);
  set_flag(generator, "has_masses", weighs || weighs_volumes(generator));
  set_flag(generator, "may_be_singular", is_any_singular);
  set_flag(generator, "projects", projects);
  set_text(generator, "probed", weighs ? "all" : "finest");
  set_flag(generator, "probes", weighs || is_any_singular);

  // An ExaSlang file stops where ExaStencils would, and is warned if an equation lags.
  set_number(generator, "unknowns", problem->unknowns.count);
  set_flag(generator, "system", problem->unknowns.count > 1);
  set_flag(generator, "awaits_each_equation", problem->unknowns.count > 1 && !is_exaslang(generator));

  add_axes(generator);
  TemplateTable *unknowns = add_table(generator, "unknown"), *walls = add_table(generator, "wall");
  TemplateTable *floating = add_table(generator, "floating"), *weighed = add_table(generator, "weighed");
  TemplateTable *parts = add_table(generator, "part"), *others = add_table(generator, "other");
  set_flag(generator, "has_parts", count_parts(problem) > 1);
  for (int i = 0; i < problem->unknowns.count; i++) {
    const Unknown *unknown = &problem->unknowns.items[i];
    const Binding *row = row_of_unknown(generator, i, projects);
    PUSH(arena, *unknowns, row);
    PUSH(arena, *others, bind_variable(arena, NULL, "other", unknown->name));
    if (may_be_singular(generator, unknown)) PUSH(arena, *floating, row);
    if (weighed_sides(generator, unknown)) PUSH(arena, *weighed, row);
    add_walls(generator, unknown, row, walls);
    add_parts(generator, unknown, row, parts);
  }
}

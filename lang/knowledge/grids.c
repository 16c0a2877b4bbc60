// From the knowledge to the table of grids. The finest grid is given either by a level, as m * 2^maxLevel
// cells, or by its cells. Level numbers mean the same both ways: level l can be halved l more times.
#include "lang/knowledge/knowledge.h"

#include <math.h>
#include <string.h>

static const char *axis_entry(Arena *arena, const char *name, int axis) {
  return arena_printf(arena, "%s_%c", name, "xyz"[axis]);
}

static Location place_of(const Knowledge *knowledge, const char *name) {
  const Setting *setting = knowledge_find(knowledge, name);
  return setting ? setting->at : (Location){0};
}

static bool is_from_command_line(const Knowledge *knowledge, const char *name) {
  return knowledge_find(knowledge, name) && !place_of(knowledge, name).file;
}

bool knowledge_gives_cells(const Knowledge *knowledge) {
  return knowledge_find(knowledge, "domain_cells_x") || knowledge_find(knowledge, "domain_cells_y") ||
         knowledge_find(knowledge, "domain_cells_z");
}

// As in ExaStencils, a model counts only where the grid is said not to be uniform.
static Spacing spacing_model(const Knowledge *knowledge, Diagnostics *diagnostics) {
  static const struct {
    const char *name;
    Spacing spacing;
  } MODELS[] = {{"uniform", SPACING_EQUAL},
                {"linearFct", SPACING_LINEAR_ENDS},
                {"diego", SPACING_DIEGO},
                {"diego2", SPACING_DIEGO2}};
  const Setting *model = knowledge_value(knowledge, "grid_spacingModel");
  if (knowledge_number(knowledge, "grid_isUniform") != 0) {
    if (strcmp(model->text, "uniform") != 0 && (!model->at.file || model->at.file->layer == 0) &&
        !knowledge_find(knowledge, "grid_isUniform"))
      report_warning(diagnostics, model->at,
                     "'grid_spacingModel' has no effect without 'grid_isUniform = false'");
    return SPACING_EQUAL;
  }

  for (int i = 0; i < COUNT_OF(MODELS); i++)
    if (strcmp(model->text, MODELS[i].name) == 0) return MODELS[i].spacing;
  report_error(
      diagnostics, model->at,
      "the spacing model '%s' is not supported; there are 'uniform', 'linearFct', 'diego' and 'diego2'",
      model->text);
  return SPACING_EQUAL;
}

static void read_spacing(Arena *arena, Knowledge *knowledge, Diagnostics *diagnostics) {
  Domain *domain = &knowledge->domain;
  Spacing model = spacing_model(knowledge, diagnostics);
  for (int axis = 0; axis < AXES; axis++) {
    const Setting *own = knowledge_find(knowledge, axis_entry(arena, "domain_spacing", axis));
    if (axis >= domain->dimensions && own)
      report_error(diagnostics, own->at, "there is no '%s' with dimensionality = %d", own->name,
                   domain->dimensions);
    else if (own)
      domain->spacing[axis] = strcmp(own->text, "equal") == 0   ? SPACING_EQUAL
                              : strcmp(own->text, "given") == 0 ? SPACING_GIVEN
                                                                : SPACING_FUNCTION;
    else if (axis < domain->dimensions)
      domain->spacing[axis] = model;
  }
}

void knowledge_outline_domain(Arena *arena, Knowledge *knowledge, Diagnostics *diagnostics) {
  Domain *domain = &knowledge->domain;
  domain->dimensions = (int)knowledge_number(knowledge, "dimensionality");
  domain->coarsest = (int)knowledge_number(knowledge, "minLevel");
  domain->finest = (int)knowledge_number(knowledge, "maxLevel");
  domain->is_open = knowledge_number(knowledge, "domain_anySize") != 0;
  for (int axis = 0; axis < domain->dimensions; axis++) {
    domain->periodic[axis] =
        knowledge_number(knowledge, axis_entry(arena, "domain_rect_periodic", axis)) != 0;
    domain->upper[axis] = 1;
  }

  read_spacing(arena, knowledge, diagnostics);

  // Where the cells are given, they decide the finest level, unless the command line asks for one.
  if (knowledge_gives_cells(knowledge) && !is_from_command_line(knowledge, "maxLevel"))
    domain->finest = MAX_LEVEL;
  if (domain->coarsest > domain->finest)
    report_error(diagnostics, place_of(knowledge, "minLevel"), "minLevel = %d is above maxLevel = %d",
                 domain->coarsest, domain->finest);
}

static void choose_coarsened_axes(Knowledge *knowledge, bool has_own_transfers, Diagnostics *diagnostics) {
  Domain *domain = &knowledge->domain;
  const Setting *given = knowledge_find(knowledge, "domain_coarsening");
  bool adapts = (knowledge_gives_cells(knowledge) || domain->is_open) && !has_own_transfers;
  if (!given || strcmp(given->text, "narrowest") == 0) {
    domain->coarsened_axes = given || adapts ? COARSEN_NARROWEST_AXES : domain_all_axes(domain);
    return;
  }

  // Code for any size needs ratios that are known, so there the levels end with the shortest axis.
  if (strcmp(given->text, "all") == 0) {
    domain->ignores_widths = true;
    domain->coarsened_axes = domain->is_open ? domain_all_axes(domain) : COARSEN_NARROWEST_AXES;
    return;
  }

  domain->coarsened_axes = 0;
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++)
    if (strchr(given->text, "xyz"[axis])) domain->coarsened_axes |= 1U << axis;
  if (!domain->coarsened_axes || strlen(given->text) != (size_t)__builtin_popcount(domain->coarsened_axes))
    report_error(
        diagnostics, given->at,
        "'domain_coarsening' must be \"narrowest\", \"all\" or some of the axes \"%.*s\", not \"%s\"",
        domain->dimensions, "xyz", given->text);
}

// Axes for each step, with commas between. A step without any follows `domain_coarsening`.
static void read_first_coarsenings(Knowledge *knowledge, Diagnostics *diagnostics) {
  Domain *domain = &knowledge->domain;
  const Setting *given = knowledge_value(knowledge, "domain_firstCoarsenings");
  if (*given->text && domain->is_open)
    report_error(diagnostics, given->at, "'%s' needs a grid whose size is known", given->name);

  int step = 0;
  for (const char *c = given->text; *c; c++) {
    step += *c == ',';
    if (*c == ',' || *c == ' ') continue;
    if (*c < 'x' || *c >= 'x' + domain->dimensions || step >= MAX_NAMED_STEPS) {
      report_error(diagnostics, given->at,
                   "'%s' takes some of the axes \"%.*s\" for each of up to %d steps, "
                   "with commas between, not \"%s\"",
                   given->name, domain->dimensions, "xyz", MAX_NAMED_STEPS, given->text);
      return;
    }
    domain->named_steps[step] |= 1U << (*c - 'x');
  }
}

static void choose_collapsing_axes(Knowledge *knowledge, Diagnostics *diagnostics) {
  Domain *domain = &knowledge->domain;
  const Setting *given = knowledge_value(knowledge, "domain_collapsingAxes");
  domain->collapsing_axes = 0;
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++)
    if (strchr(given->text, "xyz"[axis])) domain->collapsing_axes |= 1U << axis;
  if (strlen(given->text) != (size_t)__builtin_popcount(domain->collapsing_axes))
    report_error(diagnostics, given->at,
                 "'domain_collapsingAxes' must be some of the axes \"%.*s\", not \"%s\"", domain->dimensions,
                 "xyz", given->text);
}

static bool read_cells(Arena *arena, const Knowledge *knowledge, double cells[AXES],
                       Diagnostics *diagnostics) {
  int dimensions = knowledge->domain.dimensions;
  for (int axis = 0; axis < AXES; axis++) {
    const char *name = axis_entry(arena, "domain_cells", axis);
    const Setting *given = knowledge_find(knowledge, name);
    if (given && axis < dimensions) cells[axis] = given->number;
    if ((given != NULL) == (axis < dimensions)) continue;
    report_error(diagnostics, given ? given->at : place_of(knowledge, "domain_cells_x"),
                 "'%s' is %s, but dimensionality is %d, so the cells of %s are wanted", name,
                 given ? "given" : "missing", dimensions,
                 dimensions == 1   ? "x"
                 : dimensions == 2 ? "x and y"
                                   : "x, y and z");
    return false;
  }
  return true;
}

// `cells` is on the level that its size gives it, and becomes the grid of the domain's finest level.
static void scale_to_finest_level(const Domain *domain, double cells[AXES]) {
  Domain own = *domain;
  int whole[AXES] = {(int)cells[0], (int)cells[1], (int)cells[2]};
  own.finest = domain_levels_below(&own, whole);
  domain_set_cells(&own, whole);
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    bool is_refined = !domain->coarsened_axes || domain->coarsened_axes >> axis & 1;
    cells[axis] = domain->finest <= own.finest
                      ? domain_cells(&own, domain->finest, axis)
                      : ldexp(cells[axis], is_refined * (domain->finest - own.finest));
  }
}

// `--levels` picks from the hierarchy of a program's own cells. Beside `--cells` it only counts the levels.
static void fit_levels_to_cells(const Knowledge *knowledge, Domain *domain, double cells[AXES]) {
  bool has_chosen_levels = is_from_command_line(knowledge, "maxLevel");
  if (has_chosen_levels && !is_from_command_line(knowledge, "domain_cells_x")) {
    scale_to_finest_level(domain, cells);
    return;
  }
  int finest = domain_levels_below(domain, (int[]){(int)cells[0], (int)cells[1], (int)cells[2]});
  domain->coarsest = has_chosen_levels ? larger_int(finest - (domain->finest - domain->coarsest), 0)
                                       : smaller_int(domain->coarsest, finest);
  domain->finest = finest;
}

static void cells_of_finest_level(Arena *arena, const Knowledge *knowledge, double cells[AXES]) {
  for (int axis = 0; axis < knowledge->domain.dimensions && axis < AXES; axis++)
    cells[axis] =
        ldexp(knowledge_number(knowledge, axis_entry(arena, "domain_rect_numBlocks", axis)) *
                  knowledge_number(knowledge, axis_entry(arena, "domain_rect_numFragsPerBlock", axis)) *
                  knowledge_number(knowledge, axis_entry(arena, "domain_fragmentLength", axis)),
              knowledge->domain.finest);
}

static bool is_within_limit(const Knowledge *knowledge, const double cells[AXES], Diagnostics *diagnostics) {
  double longest = fmax(fmax(cells[0], cells[1]), cells[2]),
         nodes = (cells[0] + 1) * (cells[1] + 1) * (cells[2] + 1);
  if (longest <= MAX_CELLS) return true;
  report_error(
      diagnostics, place_of(knowledge, "maxLevel"),
      "level %d has %.0f cells on one axis, and the limit is %d; each field would need %.3g GiB of memory",
      knowledge->domain.finest, longest, MAX_CELLS, ldexp(nodes * sizeof(double), -30));
  return false;
}

bool knowledge_make_grids(Arena *arena, Knowledge *knowledge, bool has_own_transfers,
                          Diagnostics *diagnostics) {
  Domain *domain = &knowledge->domain;
  int errors = diagnostics->errors;
  double cells[AXES] = {0};
  choose_coarsened_axes(knowledge, has_own_transfers, diagnostics);
  read_first_coarsenings(knowledge, diagnostics);
  choose_collapsing_axes(knowledge, diagnostics);
  if (!knowledge_gives_cells(knowledge))
    cells_of_finest_level(arena, knowledge, cells);
  else if (read_cells(arena, knowledge, cells, diagnostics))
    fit_levels_to_cells(knowledge, domain, cells);
  if (diagnostics->errors > errors || !is_within_limit(knowledge, cells, diagnostics)) return false;
  domain_set_cells(domain, (int[]){(int)cells[0], (int)cells[1], (int)cells[2]});

  // `getKnowledge` and a printed program must have the levels and the cells that are really used.
  if (!knowledge_gives_cells(knowledge)) return true;
  knowledge_replace(arena, knowledge, "minLevel", domain->coarsest);
  knowledge_replace(arena, knowledge, "maxLevel", domain->finest);
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++)
    knowledge_replace(arena, knowledge, axis_entry(arena, "domain_cells", axis), (int)cells[axis]);
  return true;
}

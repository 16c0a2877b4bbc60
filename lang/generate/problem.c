// Surveys the unknowns and equations of `generate solver`: types, kinds of boundary, and linearity.
// Only the finest level is looked at. What is wrong beyond the names is left for the checker to report.
#include "lang/generate/problem.h"

#include "lang/check/check.h"
#include "lang/generate/survey.h"
#include "lang/limits.h"

#include <string.h>

// The field that is the equation's whole source, if there is one.
static const char *right_hand_side_of(Survey *survey, const Decl *equation) {
  for (int i = 0; equation && equation->kind == DECL_EQUATION_ALIAS && i < MAX_COPIES; i++)
    equation = declaration_in(&survey->equations, equation->value->name);
  if (!equation || !equation->right) return NULL;
  const Expr *sides[] = {equation->right, equation->value};
  for (int i = 0; i < 2; i++) {
    const Expr *side = sides[i];
    bool is_plain = side->kind == EXPR_NAME && !side->offset && !side->slot &&
                    declares_field(declaration_in(&survey->values, side->name));
    if (is_plain && summands_of(survey, side) & SOURCE && !(summands_of(survey, sides[1 - i]) & SOURCE))
      return side->name;
  }
  return NULL;
}

// ---- Fields

static void note_boundary(Survey *survey, const BoundarySpec *boundary, Unknown *unknown) {
  if (boundary->kind == BOUNDARY_UNSPECIFIED) return;
  const Expr *value = boundary->kind == BOUNDARY_VALUE ? boundary->value : NULL;
  bool is_open = boundary->kind == BOUNDARY_NEUMANN;
  bool is_homogeneous = false, is_robin = false;
  if (value && value->kind == EXPR_CALL) {
    const Decl *function = declaration_in(&survey->functions, value->name);
    is_homogeneous = !function && strcmp(value->name, "homogeneous") == 0;
    is_robin = !function && (strcmp(value->name, "Flux") == 0 || strcmp(value->name, "Robin") == 0);
    is_open = is_homogeneous || is_robin || (function && function->type == TYPE_NONE);
  }

  // An expression that reads the unknown is as open as a function that does.
  survey->unknowns = 0;
  unsigned summands = is_homogeneous ? 0 : summands_of(survey, value);
  const Meaning *own = names_find(&survey->values, unknown->name);
  is_open |= (survey->unknowns & own->unknowns) != 0;
  if (summands & (is_open ? READS_FINE_FIELD : READS_FIELD)) unknown->boundary_is_portable = false;

  unsigned sides = boundary->side == ALL_SIDES ? ~0U : 1U << boundary->side;
  unknown->held_sides = (unknown->held_sides & ~sides) | (boundary->kind == BOUNDARY_NONE ? 0 : sides);
  unknown->open_sides = (unknown->open_sides & ~sides) | (is_open ? sides : 0);
  unknown->nonlinear_sides =
      (unknown->nonlinear_sides & ~sides) | (is_open && summands & NONLINEAR ? sides : 0);
}

// A single side overrides the whole boundary, and `override bc` both.
static void note_boundaries(Survey *survey, const char *name, Unknown *unknown) {
  for (int rank = 0; rank < 3; rank++) {
    for (int i = 0; i < survey->tree->declarations.count; i++) {
      const Decl *other = survey->tree->declarations.items[i];
      if (other->kind != (rank < 2 ? DECL_BOUNDARY : DECL_OVERRIDE_BOUNDARY)) continue;
      if ((other->boundary.side != ALL_SIDES) == (rank == 1) && strcmp(other->name, name) == 0 &&
          is_on_finest(survey, other))
        note_boundary(survey, &other->boundary, unknown);
    }
  }
}

// The declaration that gives a field its type and centring.
static const Decl *layout_of(const Survey *survey, const Decl *field) {
  for (int i = 0; field->layout && i < survey->tree->declarations.count; i++) {
    const Decl *layout = survey->tree->declarations.items[i];
    if (layout->kind == DECL_LAYOUT && strcmp(layout->name, field->layout->name) == 0) return layout;
  }
  return field;
}

static void survey_field(Survey *survey, const Decl *field, int copies, Unknown *unknown) {
  if (!declares_field(field) || copies > MAX_COPIES) return;
  if (field->kind == DECL_FIELD_FROM) {
    survey_field(survey, declaration_in(&survey->values, field->value->name), copies + 1, unknown);
    if (field->type) unknown->spelling = field->spelling;
  } else {
    unknown->domain = field->domain->name;
    const Decl *layout = layout_of(survey, field);
    unknown->is_complex = layout->type == TYPE_COMPLEX;
    unknown->shape = layout->shape;
    unknown->spelling = layout->spelling;
    unknown->centring = layout->centring & domain_all_axes(survey->domain);
    note_boundary(survey, &field->boundary, unknown);
  }
  note_boundaries(survey, field->name, unknown);
}

// ---- Names

static Meaning *need(Survey *survey, const char *name, Location at, bool wants_field) {
  const Names *table = wants_field ? &survey->values : &survey->equations;
  Meaning *meaning = names_find(table, name);
  if (meaning && (!wants_field || declares_field(meaning->declaration))) return meaning;
  Suggestion suggestion = {.wanted = name};
  for (int i = 0; i < table->capacity; i++) {
    const Meaning *other = table->slots[i].value;
    if (other && (!wants_field || declares_field(other->declaration)))
      suggestion_consider(&suggestion, table->slots[i].name);
  }
  report_error(survey->diagnostics, at, "there is no %s '%s' on the finest level%s",
               wants_field ? "field" : "equation", name, suggestion_text(&suggestion));
  return NULL;
}

static void add_unknown(Survey *survey, const Expr *name, const Expr *equation, SolverProblem *problem) {
  Meaning *field = need(survey, name->name, name->at, true);
  need(survey, equation->name, equation->at, false);
  for (int i = 0; i < problem->unknowns.count; i++)
    if (strcmp(problem->unknowns.items[i].equation, equation->name) == 0)
      report_error(survey->diagnostics, equation->at, "each unknown needs an equation of its own");
  if (!field) return;
  if (field->is_surveyed) report_error(survey->diagnostics, name->at, "'%s' is solved for twice", name->name);
  field->is_surveyed = true;
  field->summands = LINEAR | READS_FIELD;
  field->unknowns = UINT64_C(1) << problem->unknowns.count;
  PUSH(survey->arena, problem->unknowns,
       (Unknown){name->name, equation->name, equation->name, .domain = "global",
                 .boundary_is_portable = true});
}

static void name_cycle_equations(Survey *survey, const Setting *option, Location at, SolverProblem *problem) {
  int count = 0;
  for (char *rest = arena_strdup(survey->arena, option->text); rest && count <= problem->unknowns.count;) {
    const char *name = strsep(&rest, ", ");
    if (!*name) continue;
    if (need(survey, name, at, false) && count < problem->unknowns.count)
      problem->unknowns.items[count].cycle_equation = name;
    count++;
  }
  if (count && count != problem->unknowns.count)
    report_error(survey->diagnostics, at, "'%s' must name one equation for each of the %d unknowns",
                 option->name, problem->unknowns.count);
}

static void survey_unknown(Survey *survey, Location at, Unknown *unknown, SolverProblem *problem) {
  Meaning *equation = names_find(&survey->equations, unknown->equation);
  unsigned summands = summands_of_name(survey, equation);
  if (!(summands & (LINEAR | NONLINEAR)))
    report_error(survey->diagnostics, at, "the equation '%s' has none of the unknowns in it",
                 unknown->equation);
  unknown->right_hand_side = right_hand_side_of(survey, equation->declaration);
  survey_field(survey, declaration_in(&survey->values, unknown->name), 0, unknown);
  unknown->open_sides &= problem->sides;
  const Meaning *own = names_find(&survey->values, unknown->name);
  unknown->is_multiplier = !(equation->unknowns & own->unknowns);

  // Ghost cells without a condition may well be unused. Boundary nodes without one are data.
  unsigned bare_walls = problem->sides & ~unknown->held_sides & ~sides_with_nodes(unknown);
  unknown->may_be_singular = (unknown->open_sides | bare_walls) == problem->sides;

  problem->is_nonlinear |= (summands & NONLINEAR) != 0;
  problem->has_nonlinear_side |= (unknown->nonlinear_sides & problem->sides) != 0;
  problem->open_node_sides |= unknown->open_sides & sides_with_nodes(unknown);
  problem->has_multiplier |= unknown->is_multiplier;
  problem->mixes_centrings |= unknown->centring != problem->unknowns.items[0].centring;
  problem->is_complex = problem->unknowns.items[0].is_complex;
  if (unknown->is_complex != problem->is_complex)
    report_error(survey->diagnostics, at, "the unknowns of one solver must be all Real or all Complex");
}

// An open side takes up to a cell of each grid. On a grid of very few cells that changes the smoothest modes
// so much that its corrections overshoot. Level 4 is the last to be cheap on a grid of any shape, and where
// it has too few cells, the weights of weights.exa make up for them.
static int first_resolved_level(const Domain *domain, unsigned open_sides) {
  enum { ENOUGH_CELLS = 16, LAST_CHEAP_LEVEL = 4 };
  int level = domain->coarsest;
  for (int side = 0; side < SIDES; side++)
    while (open_sides >> side & 1 && level < smaller_int(domain->finest, LAST_CHEAP_LEVEL) &&
           domain_cell_range(domain, level, side / 2).least < ENOUGH_CELLS)
      level++;
  return level;
}

bool survey_problem(Arena *arena, const SyntaxTree *tree, const Decl *solver, const Setting *preconditioner,
                    const Domain *domain, SolverProblem *out, Diagnostics *diagnostics) {
  Survey survey = {.arena = arena, .diagnostics = diagnostics, .tree = tree, .domain = domain};
  const SolverRequest *request = solver->solver;
  int errors = diagnostics->errors;
  if (request->unknowns.count > MAX_LOCAL_UNKNOWNS) {
    report_error(diagnostics, solver->at, "this solver has %d unknowns; the limit is %d",
                 request->unknowns.count, MAX_LOCAL_UNKNOWNS);
    return false;
  }
  index_declarations(&survey);
  for (int i = 0; i < request->unknowns.count; i++)
    add_unknown(&survey, request->unknowns.items[i], request->equations.items[i], out);
  if (preconditioner && diagnostics->errors == errors)
    name_cycle_equations(&survey, preconditioner, preconditioner->at.file ? preconditioner->at : solver->at,
                         out);
  if (diagnostics->errors != errors) return false;
  for (int axis = 0; axis < domain->dimensions; axis++)
    if (!domain->periodic[axis]) out->sides |= 3U << 2 * axis;
  for (int i = 0; i < out->unknowns.count; i++)
    survey_unknown(&survey, request->equations.items[i]->at, &out->unknowns.items[i], out);
  out->resolved_level = first_resolved_level(domain, out->open_node_sides);
  return diagnostics->errors == errors;
}

// Expands `generate solver`, and fits the result to the program: modifiers go into their steps, and a
// generated declaration gives way on the levels where the program has one of the same name.
#include "lang/generate/generate.h"

#include "lang/check/check.h"
#include "lang/generate/options.h"
#include "lang/generate/variables.h"
#include "lang/syntax/build.h"
#include "lang/syntax/print.h"
#include "runtime/solver_parts.h"

#include <string.h>

enum { MAX_MODIFIERS = 1000 };

static const char STEPS[] =
    "solver|cycle|smoother|updateResidual|setCoarseSolution|restriction|correction|cgs";

Decl *collect_solver(Arena *arena, SyntaxTree *tree, Diagnostics *diagnostics) {
  Decl *solver = NULL;
  for (int i = 0; i < tree->declarations.count; i++) {
    Decl *declaration = tree->declarations.items[i];
    if (declaration->kind == DECL_SOLVER && solver)
      report_error(diagnostics, declaration->at,
                   "a program can have one 'generate solver'; the first is at %s:%d", solver->at.file->name,
                   solver->at.line);
    else if (declaration->kind == DECL_SOLVER)
      solver = declaration;
  }
  for (int i = 0; solver && i < solver->solver->options.count; i++)
    PUSH(arena, tree->knowledge, solver->solver->options.items[i]);
  return solver;
}

static void prefer(Arena *arena, Knowledge *knowledge, const char *name, const char *value) {
  if (knowledge_find(knowledge, name)) return;
  Setting setting = setting_from_text(arena, name, value, (Location){0});
  PUSH(arena, knowledge->entries, setting);
  names_put(arena, &knowledge->by_name, name, arena_copy(arena, &setting, sizeof setting));
}

// ExaSlang files keep plain full weighting at the boundary, and with it ExaStencils' numbers.
static void choose_defaults(Arena *arena, const Decl *solver, const SolverProblem *problem,
                            Knowledge *knowledge) {
  // A Krylov method rules FAS out. It ends on the true residual, so it may still cope with a nonlinear side.
  const Setting *outer = knowledge_find(knowledge, "solver_outer");
  bool has_outer = outer && outer->kind == SETTING_STRING && solver_option_choice(arena, outer) > 0;
  bool is_nonlinear = problem->is_nonlinear || (problem->has_nonlinear_side && !has_outer);
  if (is_nonlinear) prefer(arena, knowledge, "solver_useFAS", "true");

  if (problem->open_node_sides)
    prefer(arena, knowledge, "solver_boundaryWeights", solver->at.file->layer ? "false" : "true");
  const Setting *weighs = knowledge_find(knowledge, "solver_boundaryWeights");
  bool is_raised = problem->resolved_level > knowledge->domain.coarsest && weighs && weighs->number != 0;
  bool is_ours = !solver->at.file->layer;
  if (!is_ours) prefer(arena, knowledge, "solver_fmg_interpolation", "linear");
  // A parabola through the wall makes the operator unsymmetric.
  bool has_parabolas = is_ours && knowledge->dirichlet_order == 2 && problem->unknowns.items[0].centring;
  if (is_ours && is_staggered_flow(problem)) {
    prefer(arena, knowledge, "solver_cgs", "Smoother");
    prefer(arena, knowledge, "solver_cycle", "F"); // V-cycles get slower with every level
  }
  if (is_nonlinear || problem->is_complex || is_raised || has_parabolas || problem->has_multiplier)
    prefer(arena, knowledge, "solver_cgs", "BiCGStab");
}

// In a strip, two cells across are coupled ever more strongly than those along it, and a point smoother
// stalls. One cell has no such coupling, and still holds an unknown if that lies in cells or the axis is
// periodic.
static void collapse_thin_axes(Arena *arena, const SolverProblem *problem, Knowledge *knowledge) {
  Domain *domain = &knowledge->domain;
  if (domain->coarsened_axes != COARSEN_NARROWEST_AXES || knowledge_find(knowledge, "domain_collapsingAxes"))
    return;

  char names[AXES + 1] = {0};
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    bool keeps_unknown = domain->periodic[axis];
    for (int i = 0; i < problem->unknowns.count; i++)
      keeps_unknown |= is_centred(problem->unknowns.items[i].centring, axis);
    if (!keeps_unknown) continue;
    names[strlen(names)] = "xyz"[axis];
    domain->collapsing_axes |= 1U << axis;
  }
  if (!domain->collapsing_axes) return;

  prefer(arena, knowledge, "domain_collapsingAxes", arena_strdup(arena, names));
  Grid finest = domain->grids[domain->finest];
  domain_set_cells(domain, finest.cells);
}

static bool replaces_cycle(const Decl *own, const Domain *domain) {
  if (own->kind != DECL_FUNCTION) return false;
  if (strcmp(own->name, "gen_mgCycle") == 0)
    return declared_levels(own->levels, domain) != 1U << domain->coarsest;
  return strcmp(own->name, "gen_smooth") == 0 || strcmp(own->name, "gen_vCycle") == 0 ||
         strcmp(own->name, SOLVER_ITERATE) == 0;
}

static bool has_own_cycle(const SyntaxTree *tree, const SolverRequest *request, const Domain *domain) {
  for (int i = 0; i < tree->declarations.count; i++)
    if (replaces_cycle(tree->declarations.items[i], domain)) return true;
  for (int i = 0; i < request->modifiers.count; i++) {
    const SolverModifier *modifier = &request->modifiers.items[i];
    if (modifier->kind == MODIFIER_REPLACE && strcmp(modifier->target, "cycle") == 0) return true;
  }
  return false;
}

// A cycle of the program's own, such as one that a search has stored, counts on the options' defaults below
// it. The choice is no entry of the knowledge, so that the text which a search adds its cycles to stays bare.
static bool leaves_smoother_open(const Generator *generator) {
  const SettingList *entries = &generator->knowledge->entries;
  for (int i = 0; i < entries->count; i++)
    if (strncmp(entries->items[i].name, "solver_smoother_", strlen("solver_smoother_")) == 0) return false;
  const Decl *solver = generator->solver;
  return solver->at.file->layer == 0 && solver->solver->stages.count == 0 && !generator->has_own_cycle;
}

// ---- Modifiers

static void check_modifiers(Arena *arena, const Decl *solver, Diagnostics *diagnostics) {
  Parser parser = {.arena = arena, .diagnostics = diagnostics};
  if (solver->solver->modifiers.count > MAX_MODIFIERS || solver->solver->stages.count > MAX_MODIFIERS)
    report_error(diagnostics, solver->at, "a solver has at most %d modifiers and smoother stages",
                 MAX_MODIFIERS);
  for (int i = 0; i < solver->solver->modifiers.count && i < MAX_MODIFIERS; i++) {
    const SolverModifier *modifier = &solver->solver->modifiers.items[i];
    if (!modifier->replacement)
      expect_word(
          &parser, &(Token){.text = modifier->target, .at = modifier->at}, STEPS,
          "a step (solver, cycle, smoother, updateResidual, setCoarseSolution, restriction, correction "
          "or cgs)");
  }
}

static void insert_modifiers(Arena *arena, const SolverRequest *request, StmtList *block) {
  StmtList result = {0};
  for (int i = 0; i < block->count; i++) {
    Stmt *statement = block->items[i];
    if (statement->kind != STMT_CALL || strcmp(statement->value->name, MODIFIER_PLACEHOLDER) != 0) {
      insert_modifiers(arena, request, &statement->body);
      PUSH(arena, result, statement);
      continue;
    }
    StmtList body = request->modifiers.items[(int)statement->value->arguments.items[0]->number].body;
    for (int j = 0; j < body.count; j++) PUSH(arena, result, body.items[j]);
  }
  *block = result;
}

// ---- Giving way

static Levels *levels_of_mask(Arena *arena, unsigned mask, Location at) {
  Levels *levels = NULL;
  for (int level = 0; level <= MAX_LEVEL; level++) {
    if (!(mask >> level & 1)) continue;
    Levels *one = arena_copy(arena, &(Levels){LEVELS_NUMBER, at, .offset = level}, sizeof(Levels));
    levels =
        levels ? arena_copy(arena, &(Levels){LEVELS_UNION, at, .left = levels, .right = one}, sizeof(Levels))
               : one;
  }
  return levels;
}

static unsigned *taken_levels(Arena *arena, Names *taken, const char *name) {
  if (!names_find(taken, name)) names_put(arena, taken, name, NEW(arena, unsigned));
  return names_find(taken, name);
}

// `replace "name" with other` makes the generated field or operator another name for the program's.
static void replace_object(Generator *generator, const SolverModifier *modifier, DeclList parsed,
                           Names *taken, DeclList *generated) {
  Arena *arena = generator->expansion.arena;
  const Domain *domain = generator->expansion.domain;
  Suggestion suggestion = {.wanted = modifier->target};
  for (int i = 0; i < parsed.count; i++) {
    const Decl *original = parsed.items[i];
    bool is_operator = original->kind == DECL_RESTRICTION || original->kind == DECL_PROLONGATION;
    if (!is_operator && original->kind != DECL_FIELD_FROM) continue;
    suggestion_consider(&suggestion, original->name);
    if (strcmp(original->name, modifier->target) != 0) continue;
    unsigned levels = declared_levels(modifier->levels, domain) & declared_levels(original->levels, domain);
    Decl alias = {is_operator ? DECL_OPERATOR : DECL_EXPR,
                  modifier->at,
                  .name = original->name,
                  .slots = 1,
                  .levels = levels_of_mask(arena, levels, modifier->at),
                  .value = modifier->replacement};
    if (levels) PUSH(arena, *generated, arena_copy(arena, &alias, sizeof alias));
    *taken_levels(arena, taken, alias.name) |= levels;
    return;
  }
  report_error(generator->diagnostics, modifier->at, "the solver has no field or operator '%s' to replace%s",
               modifier->target, suggestion_text(&suggestion));
}

static void adopt(Generator *generator, const SyntaxTree *tree, DeclList parsed, DeclList *generated) {
  Arena *arena = generator->expansion.arena;
  const Domain *domain = generator->expansion.domain;
  const SolverRequest *request = generator->solver->solver;
  Names taken = {0};
  for (int i = 0; i < tree->declarations.count; i++) {
    const Decl *own = tree->declarations.items[i];
    if (strncmp(own->name, "gen_", 4) == 0 && own->kind != DECL_BOUNDARY &&
        own->kind != DECL_OVERRIDE_BOUNDARY)
      *taken_levels(arena, &taken, own->name) |= declared_levels(own->levels, domain);
  }
  for (int i = 0; i < request->modifiers.count; i++)
    if (request->modifiers.items[i].replacement)
      replace_object(generator, &request->modifiers.items[i], parsed, &taken, generated);
  for (int i = 0; i < parsed.count; i++) {
    Decl *declaration = parsed.items[i];
    const unsigned *lost = names_find(&taken, declaration->name);
    unsigned levels = declared_levels(declaration->levels, domain);
    unsigned kept = lost ? levels & ~*lost : levels;
    if (!kept) continue;
    if (kept != levels) declaration->levels = levels_of_mask(arena, kept, declaration->at);
    if (request->modifiers.count) insert_modifiers(arena, request, &declaration->body);
    declaration->is_generated = true;
    PUSH(arena, *generated, declaration);
  }
}

// ---- The whole

static bool write_and_parse(Generator *generator, SyntaxTree *parsed) {
  Expansion *expansion = &generator->expansion;
  expand_template(expansion, "solver");
  SourceFile *file = NEW(expansion->arena, SourceFile);
  *file = (SourceFile){.name = "generated solver",
                       .length = expansion->out.length,
                       .origin = &generator->solver->at,
                       .text = arena_strndup(expansion->arena, expansion->out.data, expansion->out.length)};
  text_free(&expansion->out);
  int budget = MAX_SOURCE_TOKENS;
  Parser parser = {.arena = expansion->arena,
                   .diagnostics = generator->diagnostics,
                   .tree = parsed,
                   .token_budget = &budget};
  return parse_file(&parser, file, PARSE_PROGRAM);
}

static void list_method_options(const Generator *generator, SolverInfo *info) {
  Arena *arena = generator->expansion.arena;
  info->method_options.count = 0;
  const SettingList *entries = &generator->knowledge->entries;
  for (int i = 0; i < entries->count; i++) {
    const Setting *entry = &entries->items[i];
    if (strncmp(entry->name, "solver_", strlen("solver_")) != 0 || !option_names_method(entry->name))
      continue;
    Text value = {0};
    print_setting_value(&value, entry);
    PUSH(arena, info->method_options, (NamedOption){entry->name, arena_strdup(arena, text_string(&value))});
    text_free(&value);
  }
}

static void describe(Generator *generator, SolverInfo *info) {
  Arena *arena = generator->expansion.arena;
  const SolverRequest *request = generator->solver->solver;
  info->has_given_cells = knowledge_gives_cells(generator->knowledge);
  info->has_slopes = has_slopes(generator);
  info->is_customised = request->modifiers.count || request->stages.count;
  info->parts = count_parts(&generator->problem);
  info->local_solve = describe_local_solve(generator);
  list_method_options(generator, info);

  info->is_nonlinear = option_is_on(generator, "solver_useFAS");
  info->has_algebraic_hierarchy = generator->has_algebraic;
  info->has_preconditioner = generator->has_algebraic || generator->refines;
  info->is_preconditioner = has_outer_method(generator);
  for (int i = 0; i < generator->problem.unknowns.count; i++) {
    const Unknown *unknown = &generator->problem.unknowns.items[i];
    SolverUnknown names = {unknown->name, unknown->right_hand_side, unknown->name, unknown->right_hand_side,
                           unknown->centring};
    if (info->is_preconditioner || info->has_preconditioner) {
      names.cycle_unknown =
          arena_printf(arena, info->has_preconditioner ? "gen_z_%s" : "gen_error_%s", unknown->name);
      names.cycle_right_hand_side = arena_printf(arena, "gen_rhs_%s", unknown->name);
    }
    PUSH(arena, info->unknowns, names);
  }
}

static bool declares_application(const SyntaxTree *tree) {
  for (int i = 0; i < tree->declarations.count; i++)
    if (tree->declarations.items[i]->kind == DECL_FUNCTION &&
        strcmp(tree->declarations.items[i]->name, "Application") == 0)
      return true;
  return false;
}

Generation generate_solver(Arena *arena, const SyntaxTree *tree, const Decl *solver, bool may_choose,
                           Knowledge *knowledge, DeclList *generated, SolverInfo *info,
                           Diagnostics *diagnostics) {
  int errors = diagnostics->errors;
  Generator generator = {.expansion = {.arena = arena, .domain = &knowledge->domain},
                         .diagnostics = diagnostics,
                         .knowledge = knowledge,
                         .solver = solver,
                         .has_application = declares_application(tree)};
  check_solver_options(arena, knowledge, diagnostics);
  if (solver) {
    list_method_options(&generator, info);
    info->named_option_count = info->method_options.count;
    check_modifiers(arena, solver, diagnostics);
    survey_problem(arena, tree, solver, knowledge_find(knowledge, "solver_preconditioner"),
                   &knowledge->domain, &generator.problem, diagnostics);
    if (!solver->at.file->layer) collapse_thin_axes(arena, &generator.problem, knowledge);
    find_own_parts(&generator, tree);
    generator.has_own_cycle = has_own_cycle(tree, solver->solver, &knowledge->domain);
    if (diagnostics->errors == errors && !choose_hierarchies(&generator, tree, may_choose))
      return GENERATION_NEEDS_ALL_AXES;
    if (diagnostics->errors == errors && (asks_for_lines(&generator) || !generator.has_geometric)) {
      prefer(arena, knowledge, "solver_smoother_numPre", "1");
      prefer(arena, knowledge, "solver_smoother_numPost", "1");
    }
    choose_defaults(arena, solver, &generator.problem, knowledge);
    generator.chooses_smoother = leaves_smoother_open(&generator);
  }
  add_default_solver_options(arena, knowledge);
  if (!solver || diagnostics->errors != errors)
    return diagnostics->errors == errors ? GENERATION_DONE : GENERATION_FAILED;
  generator.expansion.request = solver->solver;
  set_variables(&generator);
  SyntaxTree parsed = {0};
  if (diagnostics->errors != errors || !write_and_parse(&generator, &parsed)) return GENERATION_FAILED;
  adopt(&generator, tree, parsed.declarations, generated);
  describe(&generator, info);
  return diagnostics->errors == errors ? GENERATION_DONE : GENERATION_FAILED;
}

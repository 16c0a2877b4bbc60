// Splits Application into the set-up, which NAME_create runs once, and the solve.
// A named solver, gen_solve by default, is the solve, and what precedes its call is the set-up. In a
// hand-written program the solve is the rest of Application after the last statement that provides data.
#include "compiler/library/design.h"

#include "runtime/solver_parts.h"
#include "runtime/support/spelling.h"

enum { MAX_OPENED_DEPTH = 8 };

static Function *called_function(const Statement *statement) {
  bool is_call = (statement->kind == STATEMENT_EVALUATE || statement->kind == STATEMENT_SET) &&
                 statement->value->kind == TERM_CALL;
  return is_call ? statement->value->function : NULL;
}

static void open_to_depth(Design *design, const Block *block,
                          bool (*should_open)(Design *, Function *, void *), void *context, Block *out,
                          int depth) {
  for (int i = 0; i < block->count; i++) {
    Statement *statement = block->items[i];
    Function *function = statement->kind == STATEMENT_EVALUATE ? called_function(statement) : NULL;
    if (function && depth > 0 && !function->parameters.count &&
        !effects_of_block(design, &function->body).returns && should_open(design, function, context))
      open_to_depth(design, &function->body, should_open, context, out, depth - 1);
    else
      PUSH(design->arena, *out, statement);
  }
}

void open_calls(Design *design, const Block *block, bool (*should_open)(Design *, Function *, void *),
                void *context, Block *out) {
  open_to_depth(design, block, should_open, context, out, MAX_OPENED_DEPTH);
}

static bool initialises(const Design *design, const Effects *effects) {
  return effects->calls[design->program->init_fields->id] || uses_service(effects, SERVICE_ZERO_FIELDS);
}

static bool is_finest_field(const Design *design, int datum) {
  const Program *program = design->program;
  return datum < program->fields.count && program->fields.items[datum]->level == program->domain.finest;
}

static bool looks_like_solving(const Design *design, const Effects *effects) {
  if (effects->prolongates || uses_service(effects, SERVICE_BEGIN_SOLVE)) return true;
  for (int datum = 0; effects->repeats && datum < design->description.first_variable; datum++)
    if (is_finest_field(design, datum) && effects->reads[datum] && effects->writes[datum]) return true;
  return false;
}

// Whether a function holds both set-up and solving, or the outer iteration with whatever prepares it.
static bool hides_the_split(Design *design, Function *function, void *solver) {
  if (function == solver || function == design->program->init_fields) return false;
  Effects effects = effects_of_block(design, &function->body);
  if (solver) return effects.calls[((Function *)solver)->id];
  if (initialises(design, &effects)) return true;
  for (int i = 0; i < function->body.count; i++) {
    Statement *statement = function->body.items[i];
    if (statement->kind != STATEMENT_REPEAT && statement->kind != STATEMENT_WHILE) continue;
    // A W-cycle repeats its coarser call too, but does not prolongate inside that loop.
    if (effects_of(design, statement).prolongates) return true;
  }
  return false;
}

static Block slice(const Block *block, int first, int end) {
  return (Block){.items = end > first ? block->items + first : NULL, end - first, end - first};
}

// The first statement that solves, or the count if none does.
static int find_solving(Design *design, const Block *block) {
  int found = block->count;
  for (int i = 0; i < block->count; i++) {
    Effects effects = effects_of(design, block->items[i]);
    if (uses_service(&effects, SERVICE_BEGIN_SOLVE)) return i;
    if (initialises(design, &effects))
      found = block->count;
    else if (found == block->count && looks_like_solving(design, &effects))
      found = i;
  }
  return found;
}

static bool is_local(const Design *design, int datum) {
  int id = datum - design->description.first_variable;
  return id >= 0 && !design->program->variables.items[id]->is_global;
}

// Whether a statement sets something that the solver only reads, or gives a field a starting value.
static bool provides_data(Design *design, Statement *statement, const Effects *solver) {
  Effects effects = effects_of(design, statement);
  bool reads_field = false, writes_finest = false;
  for (int datum = 0; datum < design->description.datum_count; datum++) {
    if (effects.writes[datum] && !solver->writes[datum] && !is_local(design, datum)) return true;
    if (effects.writes[datum] && is_finest_field(design, datum)) writes_finest = true;
    // A boundary condition may read the field that is being set.
    if (datum < design->description.first_variable && effects.reads[datum] && !effects.applies[datum])
      reads_field = true;
  }
  return initialises(design, &effects) || (writes_finest && !reads_field);
}

// Whether running statement `index` of the set-up again, at the start of the solve, only renews its local.
static bool can_repeat(Design *design, int index, const Effects *solver) {
  Statement *statement = design->setup.items[index];
  if (statement->kind != STATEMENT_SET || statement->variable->is_global) return false;
  Block rest = slice(&design->setup, index + 1, design->setup.count);
  Effects own = effects_of(design, statement), later = effects_of_block(design, &rest);
  if (own.services || later.writes[datum_of(design, statement->variable)]) return false;
  for (int datum = 0; datum < design->description.datum_count; datum++) {
    if (is_local(design, datum)) continue;
    if ((own.writes[datum] && !solver->writes[datum]) || (own.reads[datum] && later.writes[datum]))
      return false;
  }
  return true;
}

// Counters and first norms that Application declares early must start afresh in each solve.
static void renew_locals(Design *design) {
  for (int i = design->setup.count - 1; i >= 0; i--) {
    Statement *statement = design->setup.items[i];
    if (statement->kind != STATEMENT_SET) continue;
    Effects solver = effects_of_block(design, &design->solve);
    if (!solver.reads[datum_of(design, statement->variable)] || !can_repeat(design, i, &solver)) continue;
    Block solve = {0};
    PUSH(design->arena, solve, statement);
    for (int j = 0; j < design->solve.count; j++) PUSH(design->arena, solve, design->solve.items[j]);
    design->solve = solve;
  }
}

static Block opened_application(Design *design, Function *solver) {
  Block opened = {0};
  if (design->program->application)
    open_calls(design, &design->program->application->body, hides_the_split, solver, &opened);
  else
    PUSH(design->arena, opened, synthesize_call(design, design->program->init_fields));
  return opened;
}

static void split_hand_written(Design *design) {
  Block all = opened_application(design, NULL);
  int cut = find_solving(design, &all);
  design->solve = slice(&all, cut, all.count);
  Effects solver = effects_of_block(design, &design->solve);
  while (design->solve.count && cut > 0 && !provides_data(design, all.items[cut - 1], &solver)) cut--;
  design->setup = slice(&all, 0, cut);
  design->solve = slice(&all, cut, all.count);
}

// Returns false if Application does not call `solver`.
static bool split_at_call(Design *design, Function *solver) {
  Block all = opened_application(design, solver);
  for (int i = 0; i < all.count; i++) {
    if (!effects_of(design, all.items[i]).calls[solver->id]) continue;
    design->setup = slice(&all, 0, i);
    design->solve = called_function(all.items[i]) == solver ? slice(&all, i, i + 1) : (Block){0};
    return true;
  }
  return false;
}

static bool call_solver(Design *design, Function *solver) {
  if (solver->parameters.count) {
    report_error(design->diagnostics, solver->at,
                 "'%s' takes arguments, so to be the solver it must be called directly by Application",
                 solver->name);
    return false;
  }
  design->solve = (Block){0};
  PUSH(design->arena, design->solve, synthesize_call(design, solver));
  return true;
}

static bool split_at_named(Design *design, const char *name) {
  const Program *program = design->program;
  Function *solver = program_find_function(program, name, program->domain.finest);
  if (!solver) {
    Spelling spelling = {.word = name};
    for (int i = 0; i < program->functions.count; i++)
      spelling_offer(&spelling, program->functions.items[i]->name);
    report_error(design->diagnostics, (Location){0}, "--solve: no function '%s' is on the finest level%s",
                 name,
                 spelling.best ? arena_printf(design->arena, "; did you mean '%s'?", spelling.best) : "");
    return false;
  }
  if (split_at_call(design, solver)) return design->solve.count || call_solver(design, solver);
  split_hand_written(design);
  return call_solver(design, solver);
}

static bool split_unnamed(Design *design) {
  const Program *program = design->program;
  Function *solver = program_find_function(program, SOLVER_SOLVE, program->domain.finest);
  if (solver && split_at_call(design, solver)) return design->solve.count || call_solver(design, solver);
  split_hand_written(design);
  if (design->solve.count) return true;
  if (solver) return call_solver(design, solver);
  report_error(design->diagnostics, program->application ? program->application->at : (Location){0},
               "found no solver in this program: add 'generate solver', or name a function with --solve");
  return false;
}

bool split_application(Design *design, const char *solve_name) {
  if (!(solve_name ? split_at_named(design, solve_name) : split_unnamed(design))) return false;
  renew_locals(design);
  return true;
}

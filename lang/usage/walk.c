// The walk over a checked program that finds its accesses to fields, each with the points that make it.
#include "lang/usage/walk.h"

#include <math.h>

// Keeps the walk within the stack. Depth is counted in terms, and a block takes the room of several.
enum { MAX_WALK_DEPTH = 4000, BLOCK_DEPTH = 4 };

typedef struct {
  const Program *program;
  const AccessVisitor *visitor;
  bool *is_entered; // by function id
  bool *is_applied; // by field id
  int step, depth;
  int loop_step; // or 0 outside loops
  bool has_data, is_too_deep;
} Walk;

static void walk_block(Walk *walk, Site site, const Block *block);

static void note_write(Walk *walk, const Site *site, const FieldAccess *target, const Term *value) {
  if (walk->visitor->write) walk->visitor->write(walk->visitor->context, site, target, value);
}

static Site over_interior(const Walk *walk, Site site, int level, Centring centring) {
  site.points = interior_points(&walk->program->domain, level, centring);
  return site;
}

// ---- Terms

static void enter(Walk *walk, Site site, const Function *function) {
  if (walk->is_entered[function->id]) return;
  walk->is_entered[function->id] = true;

  site.function = function;
  site.dirichlet_side = NO_SIDE;
  site.guard = NULL;
  site.points.level = NO_LEVEL;
  site.is_in_initialiser |= function->is_initialiser || function == walk->program->init_fields;
  walk_block(walk, site, &function->body);
}

static void serve(Walk *walk, Site site, const Term *term) {
  const Program *program = walk->program;
  const FieldGroup *group = program_group_of(program, term);
  for (int i = 0; group && i < group->fields.count; i++) {
    Field *field = group->fields.items[i];
    Site everywhere = over_interior(walk, site, field->level, field->centring);
    note_write(walk, &everywhere, &(FieldAccess){.field = field}, NULL);
  }

  Service service = term->service;
  walk->has_data |= service == SERVICE_FIELDS_READY;
  for (int id = 0; id < program->fields.count && service == SERVICE_ZERO_FIELDS; id++) {
    Field *field = program->fields.items[id];
    site.points = (Points){field->level, field->centring, field_nodes(&program->domain, field, PART_GHOSTS)};
    for (int slot = 0; slot < field->slots; slot++)
      note_write(walk, &site, &(FieldAccess){field, .slot = slot}, &(Term){.kind = TERM_CONSTANT});
  }
}

// The operand of `term` that decides whether operand `index` matters, if there is one.
static Guard guard_of(const Term *term, int index, const Guard *outer) {
  Operation operation = term->kind == TERM_OPERATION ? term->operation : OPERATION_COUNT;
  if (operation == OP_MULTIPLY || operation == OP_AND || operation == OP_OR)
    return (Guard){term->operands.items[1 - index], operation != OP_OR, outer};
  if (operation == OP_SELECT && index > 0) return (Guard){term->operands.items[0], index == 1, outer};
  return (Guard){0};
}

static void walk_term(Walk *walk, Site *site, const Term *term) {
  if (!term) return;
  walk->is_too_deep |= walk->depth > MAX_WALK_DEPTH;
  if (walk->is_too_deep) return;
  walk->depth++;

  const Guard *outer = site->guard;
  for (int i = 0; i < term->operands.count && term->kind != TERM_SUM; i++) {
    Guard guard = guard_of(term, i, outer);
    if (guard.term) site->guard = &guard;
    walk_term(walk, site, term->operands.items[i]);
    site->guard = outer;
  }

  if (term->kind == TERM_SUM) {
    Site sum = over_interior(walk, *site, term->level, term->centring);
    sum.guard = NULL;
    sum.dirichlet_side = NO_SIDE;
    walk_term(walk, &sum, term->operands.items[0]);
  }
  if (term->kind == TERM_FIELD && walk->visitor->read)
    walk->visitor->read(walk->visitor->context, site, term);
  if (term->kind == TERM_CALL) enter(walk, *site, term->function);
  if (term->kind == TERM_SERVICE) serve(walk, *site, term);
  walk->depth--;
}

// ---- Statements

static void apply_boundary(Walk *walk, Site site, Field *field) {
  if (walk->is_applied[field->id]) return;
  walk->is_applied[field->id] = true;
  const Domain *domain = &walk->program->domain;
  site.purpose = field;
  site.is_boundary = true;
  site.guard = NULL;

  for (int side = 0; side < SIDES; side++) {
    if (!field->dirichlet[side]) continue;
    Site on_side = site;
    on_side.points = (Points){field->level, field->centring, side_nodes(domain, field, side, PART_BOUNDARY)};
    on_side.dirichlet_side = side;
    walk_term(walk, &on_side, field->dirichlet[side]);
    on_side.points.box = side_nodes(domain, field, side, PART_GHOSTS);
    note_write(walk, &on_side, &(FieldAccess){.field = field}, field->dirichlet[side]);
  }

  site.points.level = NO_LEVEL;
  walk_block(walk, site, &field->boundary_code);
}

static void walk_solve(Walk *walk, Site site, const Statement *statement) {
  const Domain *domain = &walk->program->domain;
  const LocalSolve *solve = statement->solve;
  bool is_in_loop = site.points.level != NO_LEVEL;
  if (!is_in_loop) site = over_interior(walk, site, statement->level, statement->centring);
  walk_term(walk, &site, solve->relaxation);

  // An unknown on the boundary is left alone, and its equation with it.
  for (int i = 0; i < solve->equations.count; i++) {
    const FieldAccess *unknown = &solve->equations.items[i].unknown;
    Site inside = site;
    inside.points.box =
        points_meeting(domain, unknown, site.points, field_nodes(domain, unknown->field, PART_INTERIOR));
    walk_term(walk, &inside, solve->equations.items[i].residual);
    note_write(walk, &inside, unknown, solve->equations.items[i].residual);
  }

  for (int i = 0; i < solve->equations.count && !is_in_loop; i++)
    apply_boundary(walk, site, solve->equations.items[i].unknown.field);
}

// Such a store is a boundary condition, wherever it stands.
static bool stores_outside(const Walk *walk, const Site *site, const FieldAccess *target) {
  const Domain *domain = &walk->program->domain;
  Box inside = common_nodes(nodes_met(domain, target, site->points),
                            field_nodes(domain, target->field, PART_INTERIOR));
  return box_is_empty(&inside);
}

// The site of a statement's own terms and of its body.
static Site site_within(const Walk *walk, Site site, const Statement *statement) {
  site.step = walk->step;
  site.loop_step = walk->loop_step ? walk->loop_step : walk->step;
  if (statement->kind == STATEMENT_LOOP) site.points = loop_points(&walk->program->domain, statement);
  if (statement->kind == STATEMENT_STORE && stores_outside(walk, &site, &statement->target)) {
    site.purpose = statement->target.field;
    site.is_boundary = true;
  }
  if (statement->kind != STATEMENT_ASSIGN_FIELD) return site;

  const Field *target = statement->target.field;
  if (statement->value == target->initial) site.purpose = target;
  return over_interior(walk, site, target->level, target->centring);
}

static void walk_statement(Walk *walk, Site site, const Statement *statement) {
  StatementKind kind = statement->kind;
  int outer_loop = walk->loop_step;
  walk->step++;
  if (!outer_loop && (kind == STATEMENT_REPEAT || kind == STATEMENT_WHILE || kind == STATEMENT_LOOP))
    walk->loop_step = walk->step;
  site = site_within(walk, site, statement);
  site.is_initial = site.is_in_initialiser || !walk->has_data;

  // A colour's condition belongs to the points of the statements in it.
  if (kind != STATEMENT_COLOUR) walk_term(walk, &site, statement->condition);
  Guard guard = {statement->condition, true, site.guard};
  if (statement->condition) site.guard = &guard;
  site.is_conditional |= kind == STATEMENT_IF;
  walk_term(walk, &site, statement->value);
  for (int i = 0; i < statement->arguments.count; i++) walk_term(walk, &site, statement->arguments.items[i]);

  if (kind == STATEMENT_STORE || kind == STATEMENT_ASSIGN_FIELD)
    note_write(walk, &site, &statement->target, statement->value);
  if (kind == STATEMENT_ASSIGN_FIELD || kind == STATEMENT_APPLY_BC)
    apply_boundary(walk, site, statement->target.field);
  if (kind == STATEMENT_SOLVE) walk_solve(walk, site, statement);
  if (kind == STATEMENT_ADVANCE && walk->visitor->advance)
    walk->visitor->advance(walk->visitor->context, &site, statement->target.field);

  walk_block(walk, site, &statement->body);
  guard.is_nonzero = false;
  walk_block(walk, site, &statement->otherwise);
  walk->loop_step = outer_loop;
}

static void walk_block(Walk *walk, Site site, const Block *block) {
  walk->is_too_deep |= walk->depth > MAX_WALK_DEPTH;
  walk->depth += BLOCK_DEPTH;
  for (int i = 0; i < block->count && !walk->is_too_deep; i++) walk_statement(walk, site, block->items[i]);
  walk->depth -= BLOCK_DEPTH;
}

const bool *walk_accesses(Arena *arena, const Program *program, const Block *start, const FunctionList *later,
                          const AccessVisitor *visitor) {
  Walk walk = {.program = program,
               .visitor = visitor,
               .is_entered = NEW_ARRAY(arena, bool, program->functions.count),
               .is_applied = NEW_ARRAY(arena, bool, program->fields.count)};
  Site outside = {.points.level = NO_LEVEL, .dirichlet_side = NO_SIDE};
  enter(&walk, outside, program->init_globals);
  walk_block(&walk, outside, start);

  // A host may call these in any order and as often as it likes, as if they stood in a loop.
  walk.has_data = true;
  walk.loop_step = ++walk.step;
  for (int i = 0; i < later->count; i++) enter(&walk, outside, later->items[i]);
  return walk.is_too_deep ? NULL : walk.is_entered;
}

// ---- Guards

// NaN stands for a value that depends on more than the indices.
static double value_at_point(const Domain *domain, const Term *term, const int point[AXES], long *work) {
  ++*work;
  if (term->kind == TERM_MEASURE)
    return domain_measure(domain, (Measure){term->measure, term->level, term->axis});
  if (term->kind == TERM_INDEX) return point[term->axis];
  if (term->kind == TERM_CONSTANT) return term->imaginary == 0 ? term->real : NAN;
  if (term->kind != TERM_OPERATION && term->kind != TERM_CONVERT) return NAN;

  double values[3] = {0};
  for (int i = 0; i < term->operands.count; i++)
    values[i] = value_at_point(domain, term->operands.items[i], point, work);
  double a = values[0], b = values[1];
  if (term->kind == TERM_CONVERT) return term->type == TYPE_INT ? trunc(a) : a;

  // One known operand may settle the result.
  Operation operation = term->operation;
  if (operation == OP_SELECT) return isnan(a) ? NAN : values[a != 0 ? 1 : 2];
  if ((operation == OP_MULTIPLY || operation == OP_AND) && (a == 0 || b == 0)) return 0;
  if (operation == OP_DIVIDE && a == 0) return 0;
  if (operation == OP_OR && (a == 1 || b == 1)) return 1;
  if (isnan(a) || isnan(b) || ((operation == OP_QUOTIENT || operation == OP_REMAINDER) && b == 0)) return NAN;
  return operation_apply(operation, a, b, values[2]);
}

bool guard_may_hold(const Domain *domain, const Guard *guard, const int index[AXES], double negligible,
                    long *work) {
  for (; guard; guard = guard->outer) {
    double value = value_at_point(domain, guard->term, index, work);
    if (!isnan(value) && (fabs(value) > negligible) != guard->is_nonzero) return false;
  }
  return true;
}

// The built-in functions that hand whole fields to the runtime: direct solves, and connected regions.
// Those are no stencils, so they are no sweeps. Each service gets the number of a group of fields.
#include "lang/check/checker.h"

#include "runtime/solver_parts.h"

#include <stdlib.h>
#include <string.h>

static const Evaluated DONE = {0};

typedef LIST(Field *) FieldList;

static bool add_whole_field(Checker *c, const Expr *call, const Expr *name, FieldList *fields) {
  FieldAccess access;
  if (!field_target(c, name, &access)) return false;

  const char *fault = NULL;
  if (c->scope.point != NO_LEVEL) fault = "cannot stand inside a loop over points";
  if (access.is_part || access.slot || access.slot_is_absolute || !is_origin(access.offset))
    fault = "takes whole fields, without an offset or a slot";
  for (int i = 0; i < fields->count; i++) {
    if (fields->items[i] == access.field) fault = "takes each field once";
    if (fields->items[i]->level != access.field->level) fault = "takes fields of one level";
  }
  if (fault) fail(c, name->at, "'%s' %s", call->name, fault);
  PUSH(c->arena, *fields, access.field);
  return !fault;
}

static bool read_fields(Checker *c, const Expr *call, int count, FieldList *fields) {
  for (int i = 0; i < count; i++)
    if (!add_whole_field(c, call, call->arguments.items[i], fields)) return false;
  return true;
}

static int group_of(Checker *c, FieldList fields) {
  for (int number = 0; number < c->program->groups.count; number++) {
    const FieldGroup *group = &c->program->groups.items[number];
    if (group->fields.count == fields.count &&
        memcmp((const void *)group->fields.items, (const void *)fields.items,
               sizeof(Field *) * (size_t)fields.count) == 0)
      return number;
  }
  PUSH(c->arena, c->program->groups, (FieldGroup){.fields = {fields.items, fields.count, fields.count}});
  return c->program->groups.count - 1;
}

static Term *group_service(Checker *c, Location at, Service service, const char *text, FieldList fields) {
  return make_service(c, at, service, text, make_constant(c, at, TYPE_INT, group_of(c, fields)));
}

static void apply_boundaries(Checker *c, Location at, FieldList fields, int count) {
  for (int i = 0; i < count; i++) emit(c, (Statement){STATEMENT_APPLY_BC, at, .target = {fields.items[i]}});
}

static void emit_group_service(Checker *c, Location at, Service service, const char *text, FieldList fields) {
  emit(c, (Statement){STATEMENT_EVALUATE, at, .value = group_service(c, at, service, text, fields)});
}

static void assign(Checker *c, Location at, Field *field, Term *value) {
  emit(c, (Statement){STATEMENT_ASSIGN_FIELD, at, .target = {field}, .value = value});
}

// ---- Direct solves

static void widen_reach(const Term *term, FieldGroup *group) {
  for (int i = 0; i < term->operands.count; i++)
    if (has(term->operands.items[i], READS_NEIGHBOURS)) widen_reach(term->operands.items[i], group);
  for (int i = 0; i < group->fields.count && term->kind == TERM_FIELD; i++)
    for (int axis = 0; axis < AXES && group->fields.items[i] == term->access.field; axis++)
      group->reach[axis] = larger_int(group->reach[axis], abs(term->access.offset[axis]));
}

// Offsets count indices, which differ from points by the centring. And a condition may read further in than
// the equation beside it does.
static void note_reach(Checker *c, FieldList fields, const TermList *images) {
  FieldGroup found = {.fields = {fields.items, fields.count, fields.count}};
  bool reaches_further = false;
  for (int i = 0; i < fields.count; i++) {
    widen_reach(images->items[i], &found);
    reaches_further |= fields.items[i]->centring != fields.items[0]->centring || fields.items[i]->coded_sides;
  }

  int number = group_of(c, fields);
  FieldGroup *group = &c->program->groups.items[number];
  group->is_factorized = true;
  for (int axis = 0; axis < AXES; axis++)
    group->reach[axis] = larger_int(group->reach[axis], found.reach[axis] + reaches_further);
}

// A field like this one, without a boundary condition.
static Field *spare_field(Checker *c, Field *model) {
  FieldState *state = NEW(c->arena, FieldState);
  state->shape = state_of(model)->shape;
  state->symbol = state_of(model)->symbol;
  state->field = (Field){arena_printf(c->arena, SOLVER_PREFIX "image'%d", c->program->fields.count),
                         model->at,
                         c->program->fields.count,
                         model->level,
                         model->type,
                         model->rows,
                         model->columns,
                         model->centring,
                         .slots = 1,
                         .precision = model->precision,
                         .is_generated = true};
  PUSH(c->arena, c->program->fields, &state->field);
  return &state->field;
}

// All images are computed before any replaces its probe.
static void replace_by_images(Checker *c, Location at, FieldList fields, TermList images) {
  for (int i = 0; i < fields.count && fields.count > 1; i++) {
    Field *spare = spare_field(c, fields.items[i]);
    assign(c, at, spare, images.items[i]);
    images.items[i] = make_field(c, at, (FieldAccess){.field = spare});
  }
  for (int i = 0; i < fields.count; i++) assign(c, at, fields.items[i], images.items[i]);
}

static Term *value_for(Checker *c, const Expr *expr, const Field *field) {
  c->scope.point = field->level;
  Term *value = convert_for_field(c, expr->at, finish(c, evaluate_term(c, expr)), field);
  c->scope.point = NO_LEVEL;
  return value;
}

static Evaluated factorize(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->at;
  FieldList fields = {0};
  TermList images = {0};
  for (int i = 0; i < call->arguments.count; i++) {
    const Expr *pair = call->arguments.items[i];
    if (pair->kind != EXPR_PAIR)
      return value_of(fail(c, pair->at, "a pair such as 'x => A * x' is needed here"));
    if (!add_whole_field(c, call, pair->left, &fields)) return DONE;
    PUSH(c->arena, images, value_for(c, pair->right, fields.items[i]));
  }
  note_reach(c, fields, &images);

  emit_group_service(c, at, SERVICE_BEGIN_FACTORS, "this grid is too fine for a direct solve", fields);
  Statement loop = {STATEMENT_WHILE, at, .condition = group_service(c, at, SERVICE_NEXT_PROBE, NULL, fields)};
  Block *outer = c->place.block;
  c->place.block = &loop.body;
  apply_boundaries(c, at, fields, fields.count);
  replace_by_images(c, at, fields, images);
  c->place.block = outer;

  emit(c, loop);
  apply_boundaries(c, at, fields, fields.count);
  return DONE;
}

static Evaluated solve_factorized(Checker *c, const Expr *call, int code) {
  FieldList fields = {0};
  if (!read_fields(c, call, call->arguments.count, &fields)) return DONE;
  emit_group_service(c, call->at, code, "'factorize' has not been called for these fields in this order",
                     fields);
  apply_boundaries(c, call->at, fields, fields.count);
  note_solving(c);
  return DONE;
}

// ---- Regions

static bool are_plain_and_alike(Checker *c, const Expr *call, FieldList fields) {
  for (int i = 0; i < fields.count; i++) {
    const Field *field = fields.items[i];
    if (field->type == TYPE_REAL && field->precision == PRECISION_DOUBLE && field_entries(field) == 1 &&
        field->centring == fields.items[0]->centring)
      continue;
    fail(c, call->arguments.items[i]->at,
         "'%s' takes fields of single Real numbers, in double precision and on one centring", call->name);
    return false;
  }
  return true;
}

// A bit for each point before this one that either equation couples to the other.
static Term *links_of(Checker *c, Location at, const Stencil *matrix) {
  Term *zero = make_constant(c, at, TYPE_REAL, 0), *links = zero;
  for (int link = 0; link < REGION_LINKS; link++) {
    int there[AXES] = {link % 3 - 1, link / 3 % 3 - 1, link / 9 - 1},
        back[AXES] = {-there[0], -there[1], -there[2]};
    Term *is_cut =
        both(c, at, binary(c, at, OP_EQUAL, coefficient_at(c, at, matrix, there), zero),
             binary(c, at, OP_EQUAL, sample(c, coefficient_at(c, at, matrix, back), 0, there), zero));
    links =
        binary(c, at, OP_ADD, links, choose(c, at, is_cut, zero, make_constant(c, at, TYPE_REAL, 1 << link)));
  }
  return links;
}

static Evaluated label_regions(Checker *c, const Expr *call, int code) {
  FieldList fields = {0};
  if (!read_fields(c, call, 1, &fields) || !are_plain_and_alike(c, call, fields)) return DONE;
  c->scope.point = fields.items[0]->level;
  const Stencil *matrix = scalar_operator(c, call, call->arguments.items[1], c->scope.point, true);
  if (matrix) assign(c, call->at, fields.items[0], finish(c, links_of(c, call->at, matrix)));
  c->scope.point = NO_LEVEL;

  emit_group_service(c, call->at, code, NULL, fields);
  apply_boundaries(c, call->at, fields, 1);
  return DONE;
}

static Evaluated sum_over_regions(Checker *c, const Expr *call, int code) {
  FieldList fields = {0};
  if (!read_fields(c, call, 2, &fields) || !are_plain_and_alike(c, call, fields)) return DONE;
  emit_group_service(
      c, call->at, code,
      arena_printf(c->arena, "'%s' does not hold what 'labelRegions' gives", fields.items[1]->name), fields);
  apply_boundaries(c, call->at, fields, 1);
  return DONE;
}

const Builtin GROUP_BUILTINS[] = {
    {"factorize", 1, MAX_LOCAL_UNKNOWNS, factorize, 0, true},
    {"solveFactorized", 1, MAX_LOCAL_UNKNOWNS, solve_factorized, SERVICE_SOLVE_FACTORED, true},
    {"labelRegions", 2, 2, label_regions, SERVICE_LABEL_REGIONS, true},
    {"sumOverRegions", 2, 2, sum_over_regions, SERVICE_SUM_REGIONS, true},
    {0},
};

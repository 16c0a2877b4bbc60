// Lowers `solve locally`. Every case is Newton's method on the residuals, which for a linear equation is
// exact after one step. A complex unknown counts as two real ones.
#include "compiler/lower/solve.h"

#include "compiler/lower/algebra.h"
#include "lang/limits.h"

// Frozen values keep the unknown's old value through all steps.
static const Value *take_iterate(Rewrite *rewrite, const Value *value) {
  const System *system = rewrite->context;
  for (int i = 0; value->kind == VALUE_LOAD && i < system->unknowns.count; i++)
    if (place_equal(system->unknowns.items[i].place, value->place)) return system->unknowns.items[i].result;
  return value->kind == VALUE_FROZEN ? value : NULL;
}

static const Value *thaw(Rewrite *rewrite, const Value *value) {
  return value->kind == VALUE_FROZEN ? value_rewrite(rewrite, value->operands[0]) : NULL;
}

Rewrite thawing_rewrite(ValuePool *pool) { return (Rewrite){pool, USES_FROZEN, thaw, NULL, {0}}; }

const Value **local_matrix(const System *system) {
  const LocalSolve *solve = system->statement->solve;
  ValuePool *pool = system->lowerer->values;
  int size = system->unknowns.count;
  const Value **matrix = NEW_ARRAY(pool->arena, const Value *, size *size);
  for (int row = 0; row < size; row++)
    for (int column = 0; column < size; column++) {
      const LocalUnknown *equation = &system->unknowns.items[row];
      Place place = system->unknowns.items[column].place, same_number = place;
      if (system->lowerer->ir->fields.items[place.field].is_complex)
        same_number.component += equation->place.component % 2 - place.component % 2;
      bool is_dropped = solve->is_decoupled && !place_equal(same_number, equation->place);
      const Value *load = value_load(pool, place), *slope = value_real(pool, 0);
      if (!is_dropped)
        slope = value_binary(pool, OP_ADD, differentiate(pool, equation->residual, load, solve->is_picard),
                             slope_through_ghosts(system, equation->residual, load));

      // Outside, the equation is that the unknown does not change.
      const Value *entry = value_is(slope, 0) ? slope : value_unary(pool, OP_NEGATE, slope);
      if (equation->is_inside)
        entry = value_select(pool, equation->is_inside, entry, value_real(pool, row == column));
      matrix[row * size + column] = entry;
    }
  return matrix;
}

// Adds one Newton step to `changes`.
static void newton_step(System *system, const Value *const *matrix, bool is_first, const Value **changes) {
  ValuePool *pool = system->lowerer->values;
  int size = system->unknowns.count;
  const Value **entries = NEW_ARRAY(pool->arena, const Value *, size *size),
              **step = NEW_ARRAY(pool->arena, const Value *, size);
  Rewrite iterate = {pool, is_first ? 0 : USES_LOAD, take_iterate, system, {0}},
          thawing = thawing_rewrite(pool);
  for (int i = 0; i < size * size; i++)
    entries[i] = value_rewrite(&thawing, value_rewrite(&iterate, matrix[i]));
  for (int i = 0; i < size; i++) {
    const LocalUnknown *unknown = &system->unknowns.items[i];
    step[i] = is_first && unknown->stored_residual
                  ? unknown->stored_residual
                  : value_rewrite(&thawing, value_rewrite(&iterate, unknown->residual));
    if (unknown->is_inside) step[i] = value_select(pool, unknown->is_inside, step[i], value_real(pool, 0));
  }
  map_free(&iterate.done);
  map_free(&thawing.done);
  const Value *is_singular = system->steady ? solve_in_order(pool, size, system->steady, entries, step)
                                            : solve_linear(pool, size, entries, step);
  Symbolic *symbolic = system->lowerer->symbolic;
  // A matrix that turns out singular under a condition on the point is left to give infinities.
  if (!symbolic || is_singular->kind == VALUE_CONSTANT || value_is_uniform(symbolic->predicate))
    require_nonzero(
        system->lowerer, system->statement->at, is_singular,
        size == 1
            ? "the local solve has a zero diagonal: the equation does not depend on its unknown at this point"
            : "the local system is singular");
  for (int i = 0; i < size; i++) changes[i] = value_binary(pool, OP_ADD, changes[i], step[i]);
}

typedef struct {
  const System *system;
  bool is_linear;
} Linearity;

// Puts zero in the place of the unknowns, and notes whether they only ever stand in sums and multiples.
static const Value *drop_unknowns(Rewrite *rewrite, const Value *value) {
  Linearity *linearity = (Linearity *)rewrite->context;
  for (int i = 0; value->kind == VALUE_LOAD && i < linearity->system->unknowns.count; i++)
    if (place_equal(linearity->system->unknowns.items[i].place, value->place))
      return value_real(rewrite->pool, 0);
  if (value->kind != VALUE_OPERATION) return value;
  bool depends[3] = {false};
  for (int i = 0; i < value_operand_count(value); i++)
    depends[i] = value_rewrite(rewrite, value->operands[i]) != value->operands[i];
  switch (value->operation) {
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_NEGATE: break;
  case OP_MULTIPLY: linearity->is_linear &= !depends[0] || !depends[1]; break;
  case OP_DIVIDE: linearity->is_linear &= !depends[1]; break;
  case OP_SELECT: linearity->is_linear &= !depends[0]; break;
  default: linearity->is_linear &= !depends[0] && !depends[1] && !depends[2];
  }
  return NULL;
}

// From a guess of zero, one step solves a linear system just the same, and spares the terms in the old
// values.
static bool solve_from_zero(System *system, const Value *const *matrix, const Value **solution) {
  ValuePool *pool = system->lowerer->values;
  if (system->statement->solve->is_decoupled || system->unknowns.items[0].stored_residual) return false;
  if (system->ghosts.count || system->unknowns.items[0].is_inside) return false;
  System at_zero = {.lowerer = system->lowerer, .statement = system->statement};
  Linearity linearity = {system, true};
  Rewrite rewrite = {pool, USES_LOAD, drop_unknowns, &linearity, {0}};
  for (int i = 0; i < system->unknowns.count; i++)
    PUSH(pool->arena, at_zero.unknowns,
         (LocalUnknown){.residual = value_rewrite(&rewrite, system->unknowns.items[i].residual)});
  map_free(&rewrite.done);
  if (!linearity.is_linear) return false;
  newton_step(&at_zero, matrix, true, solution);
  const Value *kept = value_binary(pool, OP_SUBTRACT, value_real(pool, 1), system->relaxation);
  for (int i = 0; i < system->unknowns.count; i++) {
    const Value *old =
        value_binary(pool, OP_MULTIPLY, kept, value_load(pool, system->unknowns.items[i].place));
    system->unknowns.items[i].result =
        value_binary(pool, OP_ADD, old, value_binary(pool, OP_MULTIPLY, system->relaxation, solution[i]));
  }
  return true;
}

void solve_system(System *system) {
  ValuePool *pool = system->lowerer->values;
  int size = system->unknowns.count, steps = system->statement->solve->newton_steps;
  const Value **matrix = local_matrix(system), **changes = NEW_ARRAY(pool->arena, const Value *, size);
  for (int i = 0; i < size; i++) changes[i] = value_real(pool, 0);
  if (solve_from_zero(system, matrix, changes)) return;
  for (int step = 1; step == 1 || step <= steps; step++) {
    newton_step(system, matrix, step == 1, changes);
    for (int i = 0; i < size; i++) {
      const Value *change =
          step >= steps ? value_binary(pool, OP_MULTIPLY, system->relaxation, changes[i]) : changes[i];
      system->unknowns.items[i].result =
          value_binary(pool, OP_ADD, value_load(pool, system->unknowns.items[i].place), change);
    }
  }
}

bool lower_system(Lowerer *lowerer, const Statement *statement, int nodes, System *system) {
  const LocalSolve *solve = statement->solve;
  *system = (System){.lowerer = lowerer, .statement = statement};
  system->relaxation =
      solve->relaxation ? lower_term(lowerer, solve->relaxation).real : value_real(lowerer->values, 1);
  lowerer->symbolic->is_solving = true;
  Sharing outer = begin_statement(lowerer);
  lowerer->epoch++;
  for (int i = 0; i < solve->equations.count; i++) {
    const LocalEquation *equation = &solve->equations.items[i];
    Number residual = lower_term(lowerer, equation->residual);
    for (int part = 0; part < type_parts(equation->unknown.field->type); part++)
      PUSH(lowerer->arena, system->unknowns,
           (LocalUnknown){.place = place_of(lowerer, &equation->unknown, part),
                          .residual = number_part(lowerer->values, residual, part)});
    if (solve->sees_walls) lower_ghosts(system, &equation->unknown);
  }
  end_statement(lowerer, outer);
  lowerer->symbolic->is_solving = false;
  lowerer->epoch++;
  double unknowns = (double)system->unknowns.count * nodes;
  if (unknowns <= MAX_LOCAL_UNKNOWNS) return !lowerer->symbolic->failed;
  report_error(lowerer->diagnostics, statement->at,
               "this local solve has %.0f real unknowns; the limit is %d", unknowns, MAX_LOCAL_UNKNOWNS);
  return false;
}

// Solves for the unknowns that are inside throughout the zone, and makes that the result there.
static void solve_in_zone(System *all, Zone zone) {
  Lowerer *lowerer = all->lowerer;
  System some = {
      .lowerer = lowerer, .statement = all->statement, .relaxation = all->relaxation, .ghosts = all->ghosts};
  for (int i = 0; i < all->unknowns.count; i++)
    if (zone.inside >> i & 1) PUSH(lowerer->arena, some.unknowns, all->unknowns.items[i]);
  if (some.unknowns.count == 0) return;

  solve_system(&some);
  for (int i = 0, solved = 0; i < all->unknowns.count; i++) {
    if (!(zone.inside >> i & 1)) continue;
    const Value **result = &all->unknowns.items[i].result, *here = some.unknowns.items[solved++].result;
    *result = *result ? value_select(lowerer->values, zone.condition, here, *result) : here;
  }
}

static void solve_in_zones(System *system) {
  ZoneList zones = find_zones(system);
  for (int i = 0; i < zones.count && zones.count <= MAX_ZONES; i++) solve_in_zone(system, zones.items[i]);
  if (zones.count > MAX_ZONES)
    report_error(system->lowerer->diagnostics, system->statement->at,
                 "the unknowns of this local solve meet the boundary in more than %d ways", MAX_ZONES);
}

static const Value *forward_store(Rewrite *rewrite, const Value *value) {
  return value->kind == VALUE_LOAD ? symbolic_load((Lowerer *)rewrite->context, value->place) : NULL;
}

void symbolic_solve(Lowerer *lowerer, const Statement *statement) {
  Symbolic *symbolic = lowerer->symbolic;
  System system;
  if (statement->solve->tile[0]) {
    report_error(lowerer->diagnostics, statement->at,
                 "a solve with tiles covers the whole field, and cannot stand in a loop");
    return;
  }
  if (!lower_system(lowerer, statement, 1, &system)) return;
  if (!solve_staggered(&system)) solve_in_zones(&system);
  Rewrite forwarding = {
      lowerer->values, symbolic->sweep->stores.count ? USES_LOAD : 0, forward_store, lowerer, {0}};
  for (int i = 0; i < system.unknowns.count; i++)
    if (system.unknowns.items[i].result)
      system.unknowns.items[i].result = value_rewrite(&forwarding, system.unknowns.items[i].result);
  map_free(&forwarding.done);
  for (int i = 0; i < system.unknowns.count; i++) {
    Place place = system.unknowns.items[i].place;

    int slots = lowerer->ir->fields.items[place.field].slots;
    // In a point loop, Jacobi writes the next slot where there is one, as layer 4 expects.
    if (statement->solve->is_jacobi && slots > 1 && !symbolic->loop->is_whole_field)
      place.slot = (place.slot + 1) % slots;
    else if (statement->solve->is_jacobi)
      symbolic->order = UPDATE_FROM_COPY;
    if (system.unknowns.items[i].result)
      symbolic_store(lowerer, place, system.unknowns.items[i].result, unknown_is_inside(lowerer, place));
  }
  emit_wrapped_stores(&system);
}

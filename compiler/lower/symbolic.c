// Executes the body of a point loop symbolically. Variables become values, branches become selects, and
// a load after a store takes the stored value, so that all that is left is one set of guarded stores.
#include "compiler/lower/context.h"

enum { MAX_INLINED_CALLS = 32, MAX_UNROLLED_PASSES = 64, MAX_STEPS = 20000, MAX_STORES = 256 };

void symbolic_begin(Lowerer *lowerer, Symbolic *symbolic, const PointLoop *loop, Activation *activation) {
  Sweep *sweep = NEW(lowerer->arena, Sweep);
  const Value *always = value_bool(lowerer->values, true);
  *sweep = (Sweep){.at = loop->at,
                   .level = loop->level,
                   .centring = loop->centring,
                   .region = loop->region,
                   .condition = always,
                   .is_cold = loop->is_cold,
                   .is_backward = loop->is_backward};
  *activation = (Activation){.has_returned = value_bool(lowerer->values, false)};
  *symbolic = (Symbolic){
      .loop = loop, .sweep = sweep, .order = loop->order, .predicate = always, .activation = activation};
  lowerer->symbolic = symbolic;
  lowerer->epoch++;
}

void symbolic_end(Lowerer *lowerer) {
  map_free(&lowerer->symbolic->activation->bindings);
  lowerer->symbolic = NULL;
  lowerer->epoch++;
}

static Number *binding_of(const Lowerer *lowerer, const Variable *variable) {
  const MapEntry *entry = map_find(&lowerer->symbolic->activation->bindings, variable);
  return entry ? entry->pointer : NULL;
}

static void bind(Lowerer *lowerer, const Variable *variable, Number number) {
  if (variable->type == TYPE_COMPLEX) number.imaginary = number_part(lowerer->values, number, 1);
  map_insert(&lowerer->symbolic->activation->bindings, variable)->pointer =
      arena_copy(lowerer->arena, &number, sizeof number);
  lowerer->epoch++;
}

Number symbolic_variable(Lowerer *lowerer, const Variable *variable) {
  const Number *bound = binding_of(lowerer, variable);
  if (!bound) return read_scalars(lowerer, variable_scalar(lowerer, variable), variable->type);
  if (!lowerer->symbolic->is_solving || lowerer->symbolic->call_depth > 0) return *bound;
  return (Number){value_frozen(lowerer->values, bound->real),
                  bound->imaginary ? value_frozen(lowerer->values, bound->imaginary) : NULL};
}

// Whether the statement that is being executed takes effect.
static const Value *is_running(Lowerer *lowerer) {
  const Symbolic *symbolic = lowerer->symbolic;
  return value_binary(lowerer->values, OP_AND, symbolic->predicate,
                      value_unary(lowerer->values, OP_NOT, symbolic->activation->has_returned));
}

static Number choose(Lowerer *lowerer, const Value *condition, Number then, Number otherwise) {
  return number_operation(lowerer->values, OP_SELECT, (Number){condition, NULL}, then, otherwise);
}

static bool is_reduced(const Symbolic *symbolic, const Variable *variable) {
  for (int i = 0; i < symbolic->loop->reduction_count; i++)
    if (symbolic->loop->reductions[i].variable == variable) return symbolic->call_depth == 0;
  return false;
}

void symbolic_set(Lowerer *lowerer, const Variable *variable, Number number) {
  Symbolic *symbolic = lowerer->symbolic;
  // A variable that has scalars was declared outside the loop.
  bool is_outer = variable->is_global || (symbolic->call_depth == 0 && map_find(&lowerer->scalars, variable));
  if (is_outer && !is_reduced(symbolic, variable))
    symbolic->failed = true;
  else if (!is_outer && !binding_of(lowerer, variable))
    bind(lowerer, variable, number);
  else
    bind(lowerer, variable,
         choose(lowerer, is_running(lowerer), number, symbolic_variable(lowerer, variable)));
}

static Store *store_at(const Symbolic *symbolic, Place place) {
  for (int i = 0; i < symbolic->sweep->stores.count; i++)
    if (place_equal(symbolic->sweep->stores.items[i].place, place)) return &symbolic->sweep->stores.items[i];
  return NULL;
}

// A slot by number may or may not be the one that was stored to by name, or the other way round.
static void check_slots_differ(Symbolic *symbolic, Place place) {
  for (int i = 0; i < symbolic->sweep->stores.count; i++) {
    Place stored = symbolic->sweep->stores.items[i].place;
    symbolic->failed |= stored.field == place.field && stored.slot_is_absolute != place.slot_is_absolute;
  }
}

const Value *symbolic_load(Lowerer *lowerer, Place place) {
  const Value *load = value_load(lowerer->values, place);
  if (lowerer->symbolic->is_solving) return load;
  check_slots_differ(lowerer->symbolic, place);
  const Store *store = store_at(lowerer->symbolic, place);
  return store ? value_select(lowerer->values, store->guard, store->value, load) : load;
}

void symbolic_store(Lowerer *lowerer, Place place, const Value *value, const Value *guard) {
  Symbolic *symbolic = lowerer->symbolic;
  guard = value_binary(lowerer->values, OP_AND, is_running(lowerer), guard);
  lowerer->epoch++;
  if (value_is(guard, 0)) return;
  check_slots_differ(symbolic, place);
  symbolic->failed |= symbolic->sweep->stores.count >= MAX_STORES;
  // Kernels store on their own level only, and the stores of neighbouring points to a finer one may overlap.
  symbolic->failed |= ir_scale(lowerer->ir, symbolic->sweep, place) != 0;
  Store *store = store_at(symbolic, place);
  if (store)
    *store = (Store){place, value_select(lowerer->values, guard, value, store->value),
                     value_binary(lowerer->values, OP_OR, store->guard, guard)};
  else
    PUSH(lowerer->arena, symbolic->sweep->stores, (Store){place, value, guard});
}

static void run_branch(Lowerer *lowerer, const Value *condition, const Block *block) {
  Symbolic *symbolic = lowerer->symbolic;
  const Value *outer = symbolic->predicate;
  symbolic->predicate = value_binary(lowerer->values, OP_AND, outer, condition);
  if (!value_is(symbolic->predicate, 0)) symbolic_block(lowerer, block);
  symbolic->predicate = outer;
  lowerer->epoch++;
}

static void run_repeat(Lowerer *lowerer, const Statement *statement) {
  const Value *count = lower_term(lowerer, statement->value).real;
  if (count->kind != VALUE_CONSTANT || !(count->constant <= MAX_UNROLLED_PASSES)) {
    lowerer->symbolic->failed = true;
    return;
  }
  const Variable *counter = statement->variable;
  if (counter) symbolic_set(lowerer, counter, (Number){value_int(lowerer->values, 0), NULL});
  for (int pass = 1; pass <= count->constant; pass++) {
    symbolic_block(lowerer, &statement->body);
    if (counter) symbolic_set(lowerer, counter, (Number){value_int(lowerer->values, pass), NULL});
  }
}

static void run_return(Lowerer *lowerer, const Statement *statement) {
  Symbolic *symbolic = lowerer->symbolic;
  Activation *activation = symbolic->activation;
  symbolic->failed |= symbolic->call_depth == 0;
  if (statement->value) {
    Number *numbers = lower_matrix(lowerer, statement->value);
    for (int i = 0; activation->result && i < entry_count(statement->value->shape); i++)
      numbers[i] = choose(lowerer, is_running(lowerer), numbers[i], activation->result[i]);
    activation->result = numbers;
  }
  activation->has_returned =
      value_binary(lowerer->values, OP_OR, activation->has_returned, symbolic->predicate);
}

static void run_statement(Lowerer *lowerer, Statement *const *group, int count) {
  const Statement *statement = group[0];
  Symbolic *symbolic = lowerer->symbolic;
  ValuePool *pool = lowerer->values;
  Number number;
  switch (statement->kind) {
  case STATEMENT_SET: lower_assignments(lowerer, group, count); break;
  case STATEMENT_STORE: lower_store(lowerer, statement); break;
  case STATEMENT_SOLVE:
    if (symbolic->call_depth == 0)
      symbolic_solve(lowerer, statement);
    else
      symbolic->failed = symbolic->met_sweep = true;
    break;
  case STATEMENT_COLOUR:
  case STATEMENT_IF:
    number = lower_term(lowerer, statement->condition);
    run_branch(lowerer, number.real, &statement->body);
    run_branch(lowerer, value_unary(pool, OP_NOT, number.real), &statement->otherwise);
    break;
  case STATEMENT_REPEAT: run_repeat(lowerer, statement); break;
  case STATEMENT_RETURN: run_return(lowerer, statement); break;
  case STATEMENT_EVALUATE: lower_term(lowerer, statement->value); break;
  case STATEMENT_ASSIGN_FIELD:
  case STATEMENT_LOOP:
  case STATEMENT_APPLY_BC:
  case STATEMENT_ADVANCE: symbolic->failed = symbolic->met_sweep = true; break;
  default: symbolic->failed = true;
  }
}

void symbolic_block(Lowerer *lowerer, const Block *block) {
  Symbolic *symbolic = lowerer->symbolic;
  const Value *predicate = symbolic->predicate;
  for (int i = 0, count = 0; i < block->count && !symbolic->failed; i += count) {
    // Checks that the statement leaves behind must not fire once the function has returned.
    symbolic->predicate = is_running(lowerer);
    if (value_is(symbolic->predicate, 0)) break;
    count = group_length(block, i);
    Sharing outer = begin_statement(lowerer);
    run_statement(lowerer, block->items + i, count);
    end_statement(lowerer, outer);
    symbolic->failed |= ++symbolic->steps > MAX_STEPS;
  }
  symbolic->predicate = predicate;
}

void symbolic_call(Lowerer *lowerer, const Function *function, Number *arguments, Number *result) {
  Symbolic *symbolic = lowerer->symbolic;
  Activation activation = {.has_returned = value_bool(lowerer->values, false)},
             *caller = symbolic->activation;
  symbolic->activation = &activation;
  symbolic->failed |= ++symbolic->call_depth > MAX_INLINED_CALLS;
  lowerer->epoch++;
  for (int i = 0; i < function->parameters.count; i++)
    bind(lowerer, function->parameters.items[i], arguments[i]);
  symbolic_block(lowerer, &function->body);
  for (int i = 0; i < function->parameters.count && !symbolic->failed; i++)
    arguments[i] = symbolic_variable(lowerer, function->parameters.items[i]);
  symbolic->call_depth--;
  symbolic->activation = caller;
  map_free(&activation.bindings);
  lowerer->epoch++;
  for (int i = 0; i < entry_count(function->result_shape); i++)
    result[i] = activation.result ? activation.result[i] : (Number){value_real(lowerer->values, 0), NULL};
}

typedef struct {
  const Value *total;
  Operation operation;
  bool is_malformed;
} Extraction;

// `if (x > peak) { peak = x }` and its mirror image.
static const Value *as_extremum(ValuePool *pool, const Value *select) {
  const Value *test = select->operands[0], *a = select->operands[1], *b = select->operands[2];
  if (!value_is_operation(test, OP_LESS) && !value_is_operation(test, OP_LESS_EQUAL)) return select;
  if (test->operands[0] == a && test->operands[1] == b) return value_binary(pool, OP_MIN, a, b);
  return test->operands[0] == b && test->operands[1] == a ? value_binary(pool, OP_MAX, a, b) : select;
}

// Given the variable's value after one point, gives what that point contributes.
static const Value *extract_contribution(Rewrite *rewrite, const Value *value) {
  Extraction *extraction = (Extraction *)rewrite->context;
  ValuePool *pool = rewrite->pool;
  Operation operation = extraction->operation;
  if (value == extraction->total) return value_real(pool, reduction_identity(operation));
  if (value_is_operation(value, OP_SELECT)) value = as_extremum(pool, value);
  bool carries[3] = {false};
  const Value *operands[3] = {0};
  for (int i = 0; i < value_operand_count(value); i++) {
    carries[i] = value_contains(value->operands[i], extraction->total);
    operands[i] = carries[i] ? value_rewrite(rewrite, value->operands[i]) : value->operands[i];
  }
  if (value_is_operation(value, OP_SELECT) ? !carries[0] && carries[1] && carries[2]
      : value_is_operation(value, operation)
          ? carries[0] != carries[1]
          : value_is_operation(value, OP_SUBTRACT) && operation == OP_ADD && carries[0] && !carries[1])
    return value_operation(pool, value->operation, operands[0], operands[1], operands[2]);
  extraction->is_malformed = true;
  return value;
}

void symbolic_find_reductions(Lowerer *lowerer) {
  Symbolic *symbolic = lowerer->symbolic;
  Sweep *sweep = symbolic->sweep;
  for (int i = 0; i < symbolic->loop->reduction_count && !symbolic->failed; i++) {
    const Reduction *reduction = &symbolic->loop->reductions[i];
    const Number *after = binding_of(lowerer, reduction->variable);
    int scalar = variable_scalar(lowerer, reduction->variable);
    Number before = read_scalars(lowerer, scalar, reduction->variable->type);
    for (int part = 0; after && part < type_parts(reduction->variable->type); part++) {
      Extraction extraction = {number_part(lowerer->values, before, part), reduction->operation, false};
      const Value *value = number_part(lowerer->values, *after, part);
      if (value == extraction.total) continue;
      Rewrite rewrite = {lowerer->values, USES_SCALAR, extract_contribution, &extraction, {0}};
      symbolic->failed |= !value_contains(value, extraction.total);
      PUSH(lowerer->arena, sweep->accumulations,
           (Accumulation){scalar + part, reduction->operation, value_rewrite(&rewrite, value)});
      symbolic->failed |= extraction.is_malformed;
      map_free(&rewrite.done);
    }
  }
  if (symbolic->failed || sweep->accumulations.count == 0) return;
  // A point that reads a running total depends on all points before it.
  sweep_analyse(lowerer->ir, sweep);
  for (int i = 0; i < sweep->scalars.count; i++)
    for (int k = 0; k < sweep->accumulations.count; k++)
      symbolic->failed |= sweep->scalars.items[i]->number == sweep->accumulations.items[k].scalar;
}

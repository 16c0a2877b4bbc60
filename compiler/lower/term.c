// Lowers terms to values. Calls, sums and services become statements that run first and leave a scalar.
#include "compiler/lower/context.h"

// Later passes recurse on values, so a deeper one makes a loop run point by point.
enum { MAX_SYMBOLIC_DEPTH = 4000 };

typedef struct {
  int epoch;
  Number number;
} Lowered;

static Number real_number(const Value *value) { return (Number){value, NULL}; }

static Number zero_of(Lowerer *lowerer, Type type) {
  const Value *zero = value_real(lowerer->values, 0);
  return (Number){zero, type == TYPE_COMPLEX ? zero : NULL};
}

// The stand-in is no constant, so that it sets off no error about zeros.
static Number give_up(Lowerer *lowerer, const Term *term) {
  lowerer->symbolic->failed = true;
  return read_scalars(lowerer, 0, term->type);
}

static void fill(const Term *term, Number number, Number *out) {
  for (int i = 0; i < entry_count(term->shape); i++) out[i] = number;
}

void require_nonzero(Lowerer *lowerer, Location at, const Value *is_zero, const char *message) {
  Symbolic *symbolic = lowerer->symbolic;
  if (symbolic && symbolic->failed) return;
  const Value *fails =
      symbolic ? value_binary(lowerer->values, OP_AND, symbolic->predicate, is_zero) : is_zero;
  if (value_is(fails, 0)) return;
  if (value_is(is_zero, 1) && (!symbolic || symbolic->call_depth == 0 || value_is(fails, 1)))
    report_error(lowerer->diagnostics, at, "%s", message);
  else if (symbolic && !value_is_uniform(fails))
    symbolic->failed = true;
  else
    emit_statement(
        lowerer,
        (IrStatement){.kind = IR_CHECK, .value = fails, .text = ir_fault_text(lowerer->arena, at, message)});
}

// The index as the language counts it.
static const Value *point_index(Lowerer *lowerer, int axis) {
  ValuePool *pool = lowerer->values;
  if (axis >= lowerer->ir->domain.dimensions) return value_int(pool, 0);
  const Value *point = lowerer->symbolic ? value_index(pool, axis) : lowerer->serial->index[axis];
  return value_binary(pool, OP_SUBTRACT, point,
                      value_int(pool, is_centred(current_loop(lowerer)->centring, axis)));
}

static bool is_at_a_point(Lowerer *lowerer, const Term *term) {
  if (lowerer->symbolic || lowerer->serial) return true;
  report_error(lowerer->diagnostics, term->at,
               "this needs a grid point, but stands outside any loop or field statement");
  return false;
}

static const Value *lies_on_coarser_grid(Lowerer *lowerer, const int offset[AXES]) {
  ValuePool *pool = lowerer->values;
  const Value *all = value_bool(pool, true);
  for (int axis = 0; axis < lowerer->ir->domain.dimensions && axis < AXES; axis++) {
    // The added even number keeps the dividend positive in ghost layers.
    const Value *shifted = value_binary(pool, OP_ADD, point_index(lowerer, axis), value_int(pool, 1024));
    const Value *ratio = ir_measure(lowerer->ir, MEASURE_RATIO, current_loop(lowerer)->level - 1, axis);
    const Value *parity =
        value_select(pool, value_binary(pool, OP_EQUAL, ratio, value_int(pool, 2)),
                     value_binary(pool, OP_REMAINDER, shifted, value_int(pool, 2)), value_int(pool, 0));
    all = value_binary(pool, OP_AND, all,
                       value_binary(pool, OP_EQUAL, parity, value_int(pool, offset[axis] & 1)));
  }
  return all;
}

static Number lower_field(Lowerer *lowerer, const Term *term) {
  if (!is_at_a_point(lowerer, term)) return zero_of(lowerer, term->type);
  const Field *field = term->access.field;
  int level = current_loop(lowerer)->level;
  if (field->level < level - 1 || field->level > level + 1) {
    report_error(lowerer->diagnostics, term->at, "'%s' is on level %d, which a loop on level %d cannot read",
                 field->name, field->level, level);
    return zero_of(lowerer, term->type);
  }
  bool may_miss = field->level < level && !term->access.rounds_down;
  const Value *exists = may_miss ? lies_on_coarser_grid(lowerer, term->access.offset) : NULL;
  // A transfer for any ratio also reads, with a weight of zero, what only the larger ratio has.
  bool may_be_outside = may_miss || (field->level > level && lowerer->ir->domain.is_open);
  const Value *parts[2] = {0};
  for (int part = 0; part < type_parts(field->type); part++) {
    Place place = place_of(lowerer, &term->access, part);
    parts[part] = lowerer->symbolic ? symbolic_load(lowerer, place)
                                    : serial_load(lowerer, place, may_be_outside ? NULL : &term->at);
    if (exists)
      parts[part] = value_select(lowerer->values, exists, parts[part], value_real(lowerer->values, 0));
  }
  return (Number){parts[0], parts[1]};
}

// Lowers an operand that is only evaluated if `condition` holds.
static void lower_guarded(Lowerer *lowerer, const Value *condition, const Term *term, Number *out) {
  if (value_is(condition, 0)) {
    fill(term, zero_of(lowerer, term->type), out);
    return;
  }

  int shared = lowerer->shared.count;
  Symbolic *symbolic = lowerer->symbolic;
  if (symbolic) {
    const Value *outer = symbolic->predicate;
    symbolic->predicate = value_binary(lowerer->values, OP_AND, outer, condition);
    int statements = lowerer->block->count;
    lower_entries(lowerer, term, out);
    symbolic->predicate = outer;
    lowerer->epoch += lowerer->block->count != statements;
  } else {
    IrBlock effects = {0}, *outer = lowerer->block;
    lowerer->block = &effects;
    lower_entries(lowerer, term, out);
    lowerer->block = outer;
    lowerer->epoch += effects.count > 0;
    if (effects.count > 0)
      emit_statement(lowerer, (IrStatement){.kind = IR_IF, .value = condition, .body = effects});
  }
  lowerer->shared.count = shared;
}

static void lower_conditional(Lowerer *lowerer, const Term *term, Number *out) {
  ValuePool *pool = lowerer->values;
  Term *const *operands = term->operands.items;
  const Value *condition = lower_term(lowerer, operands[0]).real;
  // The guarded operands may call functions that change what the condition reads.
  if (!lowerer->symbolic) condition = settled_number(lowerer, TYPE_BOOL, real_number(condition)).real;

  const Value *opposite = value_unary(pool, OP_NOT, condition);
  Number one = {0}, *third = is_shaped(term->shape) ? new_numbers(lowerer, term->shape) : &one;
  lower_guarded(lowerer, term->operation == OP_OR ? opposite : condition, operands[1], out);
  if (term->operation == OP_SELECT) lower_guarded(lowerer, opposite, operands[2], third);
  for (int i = 0; i < entry_count(term->shape); i++)
    out[i] = number_operation(pool, term->operation, real_number(condition), out[i], third[i]);
}

static Number lower_operation(Lowerer *lowerer, const Term *term) {
  Operation operation = term->operation;
  ValuePool *pool = lowerer->values;
  Number operands[3] = {{0}};
  for (int i = 0; i < term->operands.count && i < 3; i++)
    operands[i] = lower_term(lowerer, term->operands.items[i]);
  if (operation == OP_QUOTIENT || operation == OP_REMAINDER)
    require_nonzero(lowerer, term->at, value_binary(pool, OP_EQUAL, operands[1].real, value_int(pool, 0)),
                    "integer division by zero");
  if (operation == OP_DIVIDE && lowerer->symbolic && value_is(number_part(pool, operands[1], 0), 0) &&
      value_is(number_part(pool, operands[1], 1), 0))
    require_nonzero(
        lowerer, term->at, value_bool(pool, true),
        "division by zero at every point; if this is an operator's diagonal, that diagonal is zero");
  return number_operation(pool, operation, operands[0], operands[1], operands[2]);
}

// As with symbolic_call, `arguments` end as the last values of the parameters that are passed back.
static void emit_call(Lowerer *lowerer, const Function *function, Number *arguments, Number *result) {
  IrFunction *callee = function_of(lowerer, function);
  Variable *const *parameters = function->parameters.items;
  for (int i = 0, scalar = callee->first_argument; i < function->parameters.count;
       scalar += type_parts(parameters[i++]->type))
    write_scalars(lowerer, scalar, parameters[i]->type, arguments[i]);
  emit_statement(lowerer, (IrStatement){.kind = IR_CALL, .callee = callee});
  lowerer->epoch++;

  for (int i = 0, scalar = callee->first_argument; i < function->parameters.count;
       scalar += type_parts(parameters[i++]->type))
    arguments[i] = read_scalars(lowerer, scalar, parameters[i]->type);

  Type type = function->result;
  for (int i = 0; i < entry_count(function->result_shape); i++)
    result[i] =
        type == TYPE_NONE
            ? zero_of(lowerer, TYPE_REAL)
            : settled_number(lowerer, type,
                             read_scalars(lowerer, callee->first_result + i * type_parts(type), type));
}

static void take_back_arguments(Lowerer *lowerer, const Term *call, const Number *arguments) {
  for (int i = 0; i < call->operands.count; i++) {
    const Term *argument = call->operands.items[i];
    if (call->function->parameters.items[i]->is_passed_back && argument->kind == TERM_VARIABLE &&
        !argument->variable->is_constant)
      assign_variable(lowerer, argument->variable, arguments[i]);
  }
}

static bool may_run_beforehand(const Symbolic *symbolic) {
  return symbolic->loop->is_whole_field && symbolic->call_depth == 0;
}

static void lower_call(Lowerer *lowerer, const Term *term, Number *out) {
  Number *arguments = NEW_ARRAY(lowerer->arena, Number, term->operands.count);
  bool is_uniform = true;
  for (int i = 0; i < term->operands.count; i++) {
    arguments[i] = lower_term(lowerer, term->operands.items[i]);
    is_uniform &= value_is_uniform(arguments[i].real) &&
                  value_is_uniform(number_part(lowerer->values, arguments[i], 1));
  }
  Symbolic *symbolic = lowerer->symbolic;
  int statements = lowerer->block->count;
  bool must_call = !symbolic;
  if (symbolic && !symbolic->failed) {
    symbolic_call(lowerer, term->function, arguments, out);
    must_call = symbolic->failed && symbolic->met_sweep && is_uniform && may_run_beforehand(symbolic);
    if (must_call) symbolic->failed = symbolic->met_sweep = false;
  }

  if (must_call) {
    lowerer->block->count = statements;
    emit_call(lowerer, term->function, arguments, out);
  }
  if (symbolic && symbolic->failed)
    fill(term, give_up(lowerer, term), out);
  else
    take_back_arguments(lowerer, term, arguments);
}

// The statement `total = total + summand`.
static Statement *accumulation(Arena *arena, Location at, Variable *total, Term *summand) {
  Term *so_far =
      arena_copy(arena, &(Term){.kind = TERM_VARIABLE, .type = total->type, .variable = total}, sizeof(Term));
  Term *next = arena_copy(arena, &(Term){.kind = TERM_OPERATION, .type = total->type, .operation = OP_ADD},
                          sizeof(Term));
  PUSH(arena, next->operands, so_far);
  PUSH(arena, next->operands, summand);
  Statement step = {.kind = STATEMENT_SET, .at = at, .variable = total, .value = next, .group = 1};
  return arena_copy(arena, &step, sizeof step);
}

static void lower_sum(Lowerer *lowerer, const Term *term, Number *out) {
  Symbolic *symbolic = lowerer->symbolic;
  if (symbolic && !may_run_beforehand(symbolic)) {
    symbolic->met_sweep = true;
    fill(term, give_up(lowerer, term), out);
    return;
  }

  Arena *arena = lowerer->arena;
  int count = entry_count(term->shape);
  Term *const *summands =
      is_shaped(term->shape) ? term->operands.items[0]->operands.items : term->operands.items;
  Reduction *reductions = NEW_ARRAY(arena, Reduction, count);
  PointLoop loop = interior_loop(lowerer, term->at, term->level, term->centring, NULL);
  for (int i = 0; i < count; i++) {
    Variable *total = arena_copy(arena, &(Variable){.name = "sum", .type = term->type}, sizeof(Variable));
    reductions[i] = (Reduction){total, OP_ADD};
    PUSH(arena, loop.body, accumulation(arena, term->at, total, summands[i]));
    write_scalars(lowerer, variable_scalar(lowerer, total), term->type, zero_of(lowerer, term->type));
    out[i] = read_scalars(lowerer, variable_scalar(lowerer, total), term->type);
  }
  loop.reductions = reductions;
  loop.reduction_count = count;

  const Colour *colour = lowerer->colour;
  lowerer->colour = NULL;
  lower_points(lowerer, &loop);
  lowerer->colour = colour;
}

static Number lower_service(Lowerer *lowerer, const Term *term) {
  if (lowerer->symbolic) return give_up(lowerer, term);
  const Value *number = term->operands.count ? lower_term(lowerer, term->operands.items[0]).real : NULL;
  int result = term->type == TYPE_NONE ? -1 : new_scalars(lowerer, NULL, term->type);
  const IrGroup *group =
      number && service_takes_group(term->service) ? &lowerer->ir->groups.items[(int)number->constant] : NULL;
  if (term->service == SERVICE_PRINT_FIELD && number && number->kind == VALUE_CONSTANT)
    lowerer->ir->fields.items[(int)number->constant].is_observed = true;
  const char *text = term->service == SERVICE_FAIL || (group && term->text)
                         ? ir_fault_text(lowerer->arena, term->at, term->text)
                         : term->text;
  emit_statement(lowerer, (IrStatement){.kind = IR_SERVICE,
                                        .service = term->service,
                                        .group = group,
                                        .scalar = result,
                                        .value = number,
                                        .text = text});
  lowerer->epoch++;
  return result < 0 ? zero_of(lowerer, TYPE_REAL) : read_scalars(lowerer, result, term->type);
}

static Number lower_conversion(Lowerer *lowerer, const Term *term) {
  ValuePool *pool = lowerer->values;
  const Term *from = term->operands.items[0];
  Number number = lower_term(lowerer, from);
  if (term->type == TYPE_COMPLEX) return (Number){number.real, number_part(pool, number, 1)};
  if (term->type == TYPE_INT && from->type == TYPE_REAL)
    return real_number(value_unary(pool, OP_TRUNC, number.real));
  return number;
}

static Number lower_leaf(Lowerer *lowerer, const Term *term) {
  ValuePool *pool = lowerer->values;
  switch (term->kind) {
  case TERM_VARIABLE:
    if (lowerer->symbolic) return symbolic_variable(lowerer, term->variable);
    return read_scalars(lowerer, variable_scalar(lowerer, term->variable), term->variable->type);
  case TERM_FIELD: return lower_field(lowerer, term);
  case TERM_MEASURE: return real_number(ir_measure(lowerer->ir, term->measure, term->level, term->axis));
  case TERM_INDEX:
    return is_at_a_point(lowerer, term) ? real_number(point_index(lowerer, term->axis))
                                        : zero_of(lowerer, TYPE_INT);
  default:
    return (Number){value_constant(pool,
                                   term->type == TYPE_BOOL  ? IR_BOOL
                                   : term->type == TYPE_INT ? IR_INT
                                                            : IR_REAL,
                                   term->real),
                    term->type == TYPE_COMPLEX ? value_real(pool, term->imaginary) : NULL};
  }
}

static Number lower_single(Lowerer *lowerer, const Term *term) {
  ValuePool *pool = lowerer->values;
  Term *const *operands = term->operands.items;
  Number number = {0};
  switch (term->kind) {
  case TERM_OPERATION: return lower_operation(lowerer, term);
  case TERM_CONVERT: return lower_conversion(lowerer, term);
  case TERM_COMPLEX:
    number.real = lower_term(lowerer, operands[0]).real;
    number.imaginary = lower_term(lowerer, operands[1]).real;
    return number;
  case TERM_REAL_PART:
  case TERM_IMAGINARY_PART:
    return real_number(
        number_part(pool, lower_term(lowerer, operands[0]), term->kind == TERM_IMAGINARY_PART));
  case TERM_FROZEN:
    number = lower_term(lowerer, operands[0]);
    if (!lowerer->symbolic || !lowerer->symbolic->is_solving) return number;
    return (Number){value_frozen(pool, number.real),
                    number.imaginary ? value_frozen(pool, number.imaginary) : NULL};
  case TERM_ENTRY: return lower_shared(lowerer, operands[0])[term->entry];
  case TERM_DETERMINANT: return lower_determinant(lowerer, term);
  case TERM_CHECKED:
    require_nonzero(lowerer, term->at, value_unary(pool, OP_NOT, lower_term(lowerer, operands[1]).real),
                    term->text);
    return lower_term(lowerer, operands[0]);
  case TERM_SERVICE: return lower_service(lowerer, term);
  default: return lower_leaf(lowerer, term);
  }
}

void lower_into(Lowerer *lowerer, const Term *term, Number *out) {
  Operation operation = term->kind == TERM_OPERATION ? term->operation : OPERATION_COUNT;
  if (operation == OP_AND || operation == OP_OR || operation == OP_SELECT)
    lower_conditional(lowerer, term, out);
  else if (term->kind == TERM_CALL)
    lower_call(lowerer, term, out);
  else if (term->kind == TERM_SUM)
    lower_sum(lowerer, term, out);
  else if (term->kind == TERM_SOLUTION)
    lower_solution(lowerer, term, out);
  else
    out[0] = lower_single(lowerer, term);
}

Number lower_term(Lowerer *lowerer, const Term *term) {
  if (term->operands.count == 0 && term->kind != TERM_CALL && term->kind != TERM_SERVICE)
    return lower_leaf(lowerer, term);
  const MapEntry *entry = map_find(&lowerer->terms, term);
  Lowered *known = entry ? entry->pointer : NULL;
  if (known && known->epoch == lowerer->epoch) return known->number;
  int epoch = lowerer->epoch;
  Number number = zero_of(lowerer, TYPE_REAL);
  if (term->is_shared)
    number = lower_shared(lowerer, term)[0];
  else
    lower_into(lowerer, term, &number);
  if (term->type == TYPE_COMPLEX) number.imaginary = number_part(lowerer->values, number, 1);
  if (lowerer->symbolic && number.real->depth > MAX_SYMBOLIC_DEPTH) return give_up(lowerer, term);
  if (!known) map_insert(&lowerer->terms, term)->pointer = known = NEW(lowerer->arena, Lowered);
  *known = (Lowered){epoch, number};
  return number;
}

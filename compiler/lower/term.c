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
static Number lower_guarded(Lowerer *lowerer, const Value *condition, const Term *term) {
  if (value_is(condition, 0)) return zero_of(lowerer, term->type);
  Symbolic *symbolic = lowerer->symbolic;
  if (symbolic) {
    const Value *outer = symbolic->predicate;
    symbolic->predicate = value_binary(lowerer->values, OP_AND, outer, condition);
    int statements = lowerer->block->count;
    Number number = lower_term(lowerer, term);
    symbolic->predicate = outer;
    lowerer->epoch += lowerer->block->count != statements;
    return number;
  }
  IrBlock effects = {0}, *outer = lowerer->block;
  lowerer->block = &effects;
  Number number = lower_term(lowerer, term);
  lowerer->block = outer;
  if (effects.count == 0) return number;
  lowerer->epoch++;
  emit_statement(lowerer, (IrStatement){.kind = IR_IF, .value = condition, .body = effects});
  return number;
}

static Number lower_conditional(Lowerer *lowerer, const Term *term) {
  ValuePool *pool = lowerer->values;
  Term *const *operands = term->operands.items;
  const Value *condition = lower_term(lowerer, operands[0]).real;
  if (!lowerer->symbolic && condition->uses) {
    // The guarded operands may call functions that change what the condition reads.
    int kept = new_scalars(lowerer, NULL, TYPE_BOOL);
    emit_set(lowerer, kept, condition);
    condition = read_scalars(lowerer, kept, TYPE_BOOL).real;
  }
  const Value *opposite = value_unary(pool, OP_NOT, condition);
  Number second = lower_guarded(lowerer, term->operation == OP_OR ? opposite : condition, operands[1]);
  Number third = term->operation == OP_SELECT ? lower_guarded(lowerer, opposite, operands[2]) : (Number){0};
  return number_operation(pool, term->operation, real_number(condition), second, third);
}

static Number lower_operation(Lowerer *lowerer, const Term *term) {
  Operation operation = term->operation;
  if (operation == OP_AND || operation == OP_OR || operation == OP_SELECT)
    return lower_conditional(lowerer, term);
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

static Number keep_in_scalars(Lowerer *lowerer, Type type, Number number) {
  int scalar = new_scalars(lowerer, NULL, type);
  write_scalars(lowerer, scalar, type, number);
  return read_scalars(lowerer, scalar, type);
}

static Number emit_call(Lowerer *lowerer, const Function *function, const Number *arguments) {
  IrFunction *callee = function_of(lowerer, function);
  int scalar = callee->first_argument;
  for (int i = 0; i < function->parameters.count; i++) {
    write_scalars(lowerer, scalar, function->parameters.items[i]->type, arguments[i]);
    scalar += type_parts(function->parameters.items[i]->type);
  }
  emit_statement(lowerer, (IrStatement){.kind = IR_CALL, .callee = callee});
  lowerer->epoch++;
  if (function->result == TYPE_NONE) return zero_of(lowerer, TYPE_REAL);
  return keep_in_scalars(lowerer, function->result,
                         read_scalars(lowerer, callee->first_result, function->result));
}

static bool may_run_beforehand(const Symbolic *symbolic) {
  return symbolic->loop->is_whole_field && symbolic->call_depth == 0;
}

static Number lower_call(Lowerer *lowerer, const Term *term) {
  Number *arguments = NEW_ARRAY(lowerer->arena, Number, term->operands.count);
  bool is_uniform = true;
  for (int i = 0; i < term->operands.count; i++) {
    arguments[i] = lower_term(lowerer, term->operands.items[i]);
    is_uniform &= value_is_uniform(arguments[i].real) &&
                  value_is_uniform(number_part(lowerer->values, arguments[i], 1));
  }
  Symbolic *symbolic = lowerer->symbolic;
  if (!symbolic) return emit_call(lowerer, term->function, arguments);
  if (symbolic->failed) return give_up(lowerer, term);
  int statements = lowerer->block->count;
  Number result = symbolic_call(lowerer, term->function, arguments);
  if (!symbolic->failed) return result;
  if (!symbolic->met_sweep || !is_uniform || !may_run_beforehand(symbolic)) return give_up(lowerer, term);
  symbolic->failed = symbolic->met_sweep = false;
  lowerer->block->count = statements;
  return emit_call(lowerer, term->function, arguments);
}

static Number lower_sum(Lowerer *lowerer, const Term *term) {
  Symbolic *symbolic = lowerer->symbolic;
  if (symbolic && !may_run_beforehand(symbolic)) {
    symbolic->met_sweep = true;
    return give_up(lowerer, term);
  }
  Arena *arena = lowerer->arena;
  Variable *total = arena_copy(arena, &(Variable){.name = "sum", .type = term->type}, sizeof(Variable));
  Term *so_far =
      arena_copy(arena, &(Term){.kind = TERM_VARIABLE, .type = term->type, .variable = total}, sizeof(Term));
  Term *next = arena_copy(arena, &(Term){.kind = TERM_OPERATION, .type = term->type, .operation = OP_ADD},
                          sizeof(Term));
  PUSH(arena, next->operands, so_far);
  PUSH(arena, next->operands, term->operands.items[0]);
  Statement step = {.kind = STATEMENT_SET, .at = term->at, .variable = total, .value = next}, *steps = &step;
  write_scalars(lowerer, variable_scalar(lowerer, total), term->type, zero_of(lowerer, term->type));

  const Colour *colour = lowerer->colour;
  lowerer->colour = NULL;
  PointLoop loop = interior_loop(lowerer, term->at, term->level, term->centring, &steps);
  loop.reductions = &(Reduction){total, OP_ADD};
  loop.reduction_count = 1;
  lower_points(lowerer, &loop);
  lowerer->colour = colour;
  return read_scalars(lowerer, variable_scalar(lowerer, total), term->type);
}

static Number lower_service(Lowerer *lowerer, const Term *term) {
  if (lowerer->symbolic) return give_up(lowerer, term);
  const Value *number = term->operands.count ? lower_term(lowerer, term->operands.items[0]).real : NULL;
  int result = term->type == TYPE_NONE ? -1 : new_scalars(lowerer, NULL, term->type);
  if (term->service == SERVICE_PRINT_FIELD && number && number->kind == VALUE_CONSTANT)
    lowerer->ir->fields.items[(int)number->constant].is_observed = true;
  const char *text =
      term->service == SERVICE_FAIL ? ir_fault_text(lowerer->arena, term->at, term->text) : term->text;
  emit_statement(
      lowerer,
      (IrStatement){
          .kind = IR_SERVICE, .service = term->service, .scalar = result, .value = number, .text = text});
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

static Number lower_afresh(Lowerer *lowerer, const Term *term) {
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
  case TERM_CALL: return lower_call(lowerer, term);
  case TERM_SERVICE: return lower_service(lowerer, term);
  case TERM_SUM: return lower_sum(lowerer, term);
  default: return lower_leaf(lowerer, term);
  }
}

Number lower_term(Lowerer *lowerer, const Term *term) {
  if (term->operands.count == 0 && term->kind != TERM_CALL && term->kind != TERM_SERVICE)
    return lower_leaf(lowerer, term);
  const MapEntry *entry = map_find(&lowerer->terms, term);
  Lowered *known = entry ? entry->pointer : NULL;
  if (known && known->epoch == lowerer->epoch) return known->number;
  int epoch = lowerer->epoch;
  Number number = lower_afresh(lowerer, term);
  if (term->type == TYPE_COMPLEX) number.imaginary = number_part(lowerer->values, number, 1);
  if (lowerer->symbolic && number.real->depth > MAX_SYMBOLIC_DEPTH) return give_up(lowerer, term);
  if (!known) map_insert(&lowerer->terms, term)->pointer = known = NEW(lowerer->arena, Lowered);
  *known = (Lowered){epoch, number};
  return number;
}

// Lowers statements outside sweeps. Short counted loops are unrolled, so that their passes can fuse.
#include "compiler/lower/context.h"

enum { MAX_UNROLLED_PASSES = 8, MAX_UNROLLED_STATEMENTS = 400 };

static IrBlock lower_nested(Lowerer *lowerer, const Block *block) {
  IrBlock nested = {0}, *outer = lowerer->block;
  lowerer->block = &nested;
  lower_block(lowerer, block);
  lowerer->block = outer;
  return nested;
}

static void append(Lowerer *lowerer, const IrBlock *block) {
  for (int i = 0; i < block->count; i++) PUSH(lowerer->arena, *lowerer->block, block->items[i]);
}

static UpdateOrder in_place_order(const Lowerer *lowerer, const Statement *statement) {
  return lowerer->colour && !statement->is_sequential ? UPDATE_BY_COLOUR : UPDATE_IN_PLACE;
}

static void lower_field_assignment(Lowerer *lowerer, const Statement *statement) {
  Statement store = {
      .kind = STATEMENT_STORE, .at = statement->at, .target = statement->target, .value = statement->value};
  Statement *body = &store;
  const Field *field = statement->target.field;
  PointLoop loop = interior_loop(lowerer, statement->at, field->level, field->centring, &body);
  loop.condition = statement->condition;
  loop.order = UPDATE_FROM_COPY;
  lower_points(lowerer, &loop);
  lower_boundary_condition(lowerer, &statement->target, statement->at);
}

static void lower_field_solve(Lowerer *lowerer, const Statement *statement) {
  const LocalSolve *solve = statement->solve;
  Statement *body = (Statement *)statement;
  PointLoop loop = interior_loop(lowerer, statement->at, statement->level, statement->centring, &body);
  loop.order = solve->is_jacobi ? UPDATE_FROM_COPY : in_place_order(lowerer, statement);
  if (solve->tile[0])
    lower_tiled_solve(lowerer, statement);
  else
    lower_points(lowerer, &loop);

  for (int i = 0; i < solve->equations.count; i++) {
    const FieldAccess *unknown = &solve->equations.items[i].unknown;
    int first = 0;
    while (solve->equations.items[first].unknown.field != unknown->field) first++;
    if (first == i) lower_boundary_condition(lowerer, unknown, statement->at);
  }
}

static bool breaks_out(const IrBlock *block) {
  for (int i = 0; i < block->count; i++) {
    const IrStatement *statement = block->items[i];
    if (statement->kind == IR_BREAK) return true;
    if (statement->kind == IR_IF && (breaks_out(&statement->body) || breaks_out(&statement->otherwise)))
      return true;
  }
  return false;
}

static void count_up(Lowerer *lowerer, int scalar) {
  ValuePool *pool = lowerer->values;
  emit_set(lowerer, scalar,
           value_binary(pool, OP_ADD, value_scalar(pool, IR_INT, scalar), value_int(pool, 1)));
}

static void lower_repeat(Lowerer *lowerer, const Statement *statement) {
  ValuePool *pool = lowerer->values;
  const Value *count = lower_term(lowerer, statement->value).real;
  int counter = statement->variable ? variable_scalar(lowerer, statement->variable) : -1;
  if (count->kind == VALUE_CONSTANT && !(count->constant >= 1)) {
    if (counter >= 0) emit_set(lowerer, counter, value_int(pool, 0));
    return;
  }
  IrBlock body = lower_nested(lowerer, &statement->body), *outer = lowerer->block;
  if (count->kind == VALUE_CONSTANT && count->constant <= MAX_UNROLLED_PASSES && !breaks_out(&body) &&
      count->constant * ir_block_size(&body, MAX_UNROLLED_STATEMENTS) <= MAX_UNROLLED_STATEMENTS) {
    if (counter >= 0) emit_set(lowerer, counter, value_int(pool, 0));
    for (int pass = 0; pass < count->constant; pass++) {
      append(lowerer, &body);
      if (counter >= 0) count_up(lowerer, counter);
    }
    return;
  }
  int left = new_scalars(lowerer, "left", TYPE_INT);
  const Value *passes_left = value_scalar(pool, IR_INT, left);
  emit_set(lowerer, left, count);
  if (counter >= 0) emit_set(lowerer, counter, value_int(pool, 0));
  lowerer->block = &emit_statement(lowerer, (IrStatement){.kind = IR_LOOP})->body;
  emit_break_unless(lowerer, value_binary(pool, OP_LESS, value_int(pool, 0), passes_left));
  emit_set(lowerer, left, value_binary(pool, OP_SUBTRACT, passes_left, value_int(pool, 1)));
  append(lowerer, &body);
  if (counter >= 0) count_up(lowerer, counter);
  lowerer->block = outer;
}

static void lower_while(Lowerer *lowerer, const Statement *statement) {
  IrBlock *outer = lowerer->block;
  lowerer->block = &emit_statement(lowerer, (IrStatement){.kind = IR_LOOP})->body;
  emit_break_unless(lowerer, lower_term(lowerer, statement->condition).real);
  lower_block(lowerer, &statement->body);
  lowerer->block = outer;
}

static void lower_if(Lowerer *lowerer, const Statement *statement) {
  const Value *condition = lower_term(lowerer, statement->condition).real;
  if (condition->kind == VALUE_CONSTANT) {
    lower_block(lowerer, condition->constant != 0 ? &statement->body : &statement->otherwise);
    return;
  }
  IrStatement *branch = emit_statement(lowerer, (IrStatement){.kind = IR_IF, .value = condition});
  branch->body = lower_nested(lowerer, &statement->body);
  branch->otherwise = lower_nested(lowerer, &statement->otherwise);
}

static void lower_colour(Lowerer *lowerer, const Statement *statement) {
  if (lowerer->serial) {
    lower_if(lowerer, statement);
    return;
  }
  Colour colour = {statement->condition, lowerer->colour};
  lowerer->colour = &colour;
  lower_block(lowerer, &statement->body);
  lowerer->colour = colour.outer;
}

static void emit_service(Lowerer *lowerer, Service service, const Value *number, const char *text) {
  emit_statement(
      lowerer,
      (IrStatement){.kind = IR_SERVICE, .service = service, .scalar = -1, .value = number, .text = text});
}

static void lower_print(Lowerer *lowerer, const Statement *statement) {
  for (int i = 0; i < statement->arguments.count; i++) {
    const Term *term = statement->arguments.items[i];
    if (term->kind == TERM_STRING) {
      emit_service(lowerer, SERVICE_PRINT_TEXT, NULL, term->text);
      continue;
    }
    Number number = lower_term(lowerer, term);
    emit_service(lowerer,
                 term->type == TYPE_COMPLEX ? SERVICE_PRINT_REAL_PART
                 : term->type == TYPE_REAL  ? SERVICE_PRINT_REAL
                                            : SERVICE_PRINT_INTEGER,
                 number.real, NULL);
    if (term->type == TYPE_COMPLEX)
      emit_service(lowerer, SERVICE_PRINT_IMAGINARY_PART, number.imaginary, NULL);
  }
  emit_service(lowerer, SERVICE_END_LINE, NULL, NULL);
}

static void lower_return(Lowerer *lowerer, const Statement *statement) {
  const Function *source = lowerer->sources.items[lowerer->function->id];
  const Number *numbers = statement->value ? lower_matrix(lowerer, statement->value) : NULL;
  for (int i = 0; numbers && source->result != TYPE_NONE && i < entry_count(source->result_shape); i++)
    write_scalars(lowerer, lowerer->function->first_result + i * type_parts(source->result), source->result,
                  numbers[i]);
  emit_return(lowerer);
}

static void lower_statement(Lowerer *lowerer, Statement *const *group, int count) {
  const Statement *statement = group[0];
  switch (statement->kind) {
  case STATEMENT_SET: lower_assignments(lowerer, group, count); break;
  case STATEMENT_STORE:
    if (lowerer->serial)
      lower_store(lowerer, statement);
    else
      report_error(lowerer->diagnostics, statement->at,
                   "this assigns to one point, but stands outside any loop");
    break;
  case STATEMENT_ASSIGN_FIELD: lower_field_assignment(lowerer, statement); break;
  case STATEMENT_LOOP:
    lower_points(lowerer, &(PointLoop){.at = statement->at,
                                       .level = statement->level,
                                       .centring = statement->centring,
                                       .region = statement->region,
                                       .condition = statement->condition,
                                       .body = statement->body,
                                       .reductions = statement->reductions.items,
                                       .reduction_count = statement->reductions.count,
                                       .order = in_place_order(lowerer, statement),
                                       .is_backward = statement->is_backward});
    break;
  case STATEMENT_SOLVE:
    if (lowerer->serial)
      serial_solve(lowerer, statement);
    else
      lower_field_solve(lowerer, statement);
    break;
  case STATEMENT_COLOUR: lower_colour(lowerer, statement); break;
  case STATEMENT_APPLY_BC: lower_boundary_condition(lowerer, &statement->target, statement->at); break;
  case STATEMENT_ADVANCE:
    if (statement->target.field->slots > 1)
      emit_statement(lowerer,
                     (IrStatement){.kind = IR_ADVANCE, .place = {.field = statement->target.field->id}});
    break;
  case STATEMENT_IF: lower_if(lowerer, statement); break;
  case STATEMENT_REPEAT: lower_repeat(lowerer, statement); break;
  case STATEMENT_WHILE: lower_while(lowerer, statement); break;
  case STATEMENT_BREAK: emit_statement(lowerer, (IrStatement){.kind = IR_BREAK}); break;
  case STATEMENT_RETURN: lower_return(lowerer, statement); break;
  case STATEMENT_EVALUATE: lower_term(lowerer, statement->value); break;
  case STATEMENT_PRINT: lower_print(lowerer, statement); break;
  }
}

void lower_block(Lowerer *lowerer, const Block *block) {
  for (int i = 0, count = 0; i < block->count; i += count) {
    lowerer->epoch++;
    count = group_length(block, i);
    Sharing outer = begin_statement(lowerer);
    lower_statement(lowerer, block->items + i, count);
    end_statement(lowerer, outer);
  }
  lowerer->epoch++;
}

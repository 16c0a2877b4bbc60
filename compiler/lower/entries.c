// Lowers what has several entries: matrices, and the calls, sums and solutions whose entries they are made
// of. Each entry of `f() * v` names the same call, which must be made once. So what such a term gives is kept
// until its statement ends, or until the end of the operand that a condition guards.
#include "compiler/lower/context.h"

Sharing begin_statement(Lowerer *lowerer) {
  Sharing outer = {lowerer->first_shared, lowerer->shared.count};
  lowerer->first_shared = lowerer->shared.count;
  return outer;
}

void end_statement(Lowerer *lowerer, Sharing outer) {
  lowerer->first_shared = outer.first;
  lowerer->shared.count = outer.count;
}

Number *new_numbers(Lowerer *lowerer, Shape shape) {
  Number *numbers = NEW_ARRAY(lowerer->arena, Number, entry_count(shape));
  for (int i = 0; i < entry_count(shape); i++) numbers[i].real = value_real(lowerer->values, 0);
  return numbers;
}

const Number *lower_shared(Lowerer *lowerer, const Term *term) {
  for (int i = lowerer->shared.count - 1; i >= lowerer->first_shared; i--)
    if (lowerer->shared.items[i].term == term) return lowerer->shared.items[i].numbers;

  Number *numbers = new_numbers(lowerer, term->shape);
  lower_into(lowerer, term, numbers);
  PUSH(lowerer->arena, lowerer->shared, (Shared){term, numbers});
  return numbers;
}

void lower_entries(Lowerer *lowerer, const Term *term, Number *out) {
  if (term->kind != TERM_MATRIX) {
    out[0] = lower_term(lowerer, term);
    return;
  }
  for (int i = 0; i < term->operands.count; i++) out[i] = lower_term(lowerer, term->operands.items[i]);
}

Number *lower_matrix(Lowerer *lowerer, const Term *term) {
  Number *numbers = new_numbers(lowerer, term->shape);
  lower_entries(lowerer, term, numbers);
  return numbers;
}

// ---- Statements

int group_length(const Block *block, int first) {
  int group = block->items[first]->group, length = 1;
  while (group && first + length < block->count && block->items[first + length]->group == group) length++;
  return length;
}

void lower_assignments(Lowerer *lowerer, Statement *const *group, int count) {
  Number one, *numbers = count > 1 ? NEW_ARRAY(lowerer->arena, Number, count) : &one;
  for (int i = 0; i < count; i++) numbers[i] = lower_term(lowerer, group[i]->value);

  // A value may read a variable that an earlier one of the group sets.
  for (int i = 1; i < count && !lowerer->symbolic; i++)
    numbers[i] = settled_number(lowerer, group[i]->variable->type, numbers[i]);
  for (int i = 0; i < count; i++) assign_variable(lowerer, group[i]->variable, numbers[i]);
}

void lower_store(Lowerer *lowerer, const Statement *statement) {
  const Term *value = statement->value;
  const Field *field = statement->target.field;
  const Number *numbers = lower_matrix(lowerer, value);
  Shape shape = statement->target.is_part ? value->shape : (Shape){field->rows, field->columns};

  for (int i = 0; i < entry_count(shape); i++) {
    FieldAccess target = statement->target;
    if (i > 0) target.entry += i / shape.columns * field->columns + i % shape.columns;
    Number number = numbers[is_shaped(value->shape) ? i : 0];
    for (int part = 0; part < type_parts(field->type); part++) {
      Place place = place_of(lowerer, &target, part);
      const Value *stored = number_part(lowerer->values, number, part);
      if (lowerer->symbolic)
        symbolic_store(lowerer, place, stored, value_bool(lowerer->values, true));
      else
        serial_store(lowerer, place, stored, statement->at);
    }
  }
}

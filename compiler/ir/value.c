// Makes, simplifies and walks values.
#include "compiler/ir/value.h"

#include <string.h>

int value_operand_count(const Value *value) {
  if (value->kind == VALUE_OPERATION) return operation_operands(value->operation);
  return value->kind == VALUE_FROZEN;
}

bool place_equal(Place a, Place b) { return memcmp(&a, &b, sizeof a) == 0; }

bool place_same_buffer(Place a, Place b) {
  return a.field == b.field && a.component == b.component && a.slot == b.slot &&
         a.slot_is_absolute == b.slot_is_absolute;
}

static uint64_t bits_of(double number) {
  uint64_t bits = 0;
  memcpy(&bits, &number, sizeof bits);
  return bits;
}

static uint64_t hash_of(const Value *value) {
  uint64_t hash = hash_mix(value->kind, (uint64_t)value->type << 8);
  switch (value->kind) {
  case VALUE_CONSTANT:
    return hash_mix(hash_mix(hash, bits_of(value->constant) >> 32), bits_of(value->constant));
  case VALUE_SCALAR:
  case VALUE_INDEX: return hash_mix(hash, (uint64_t)value->number);
  case VALUE_LOAD: return hash_bytes(hash, &value->place, sizeof value->place);
  default:
    for (int i = 0; i < 3; i++) hash = hash_mix(hash, value->operands[i] ? value->operands[i]->hash : 0);
    return hash_mix(hash, value->operation);
  }
}

static bool same_value(const Value *a, const Value *b) {
  if (a->hash != b->hash || a->kind != b->kind || a->type != b->type) return false;
  switch (a->kind) {
  case VALUE_CONSTANT: return bits_of(a->constant) == bits_of(b->constant);
  case VALUE_SCALAR:
  case VALUE_INDEX: return a->number == b->number;
  case VALUE_LOAD: return place_equal(a->place, b->place);
  default:
    return a->operation == b->operation && a->operands[0] == b->operands[0] &&
           a->operands[1] == b->operands[1] && a->operands[2] == b->operands[2];
  }
}

static void grow_pool(ValuePool *pool) {
  size_t capacity = pool->capacity ? 4 * pool->capacity : 4096;
  Value **buckets = NEW_ARRAY(pool->arena, Value *, capacity);
  for (size_t i = 0; i < pool->capacity; i++)
    for (Value *value = pool->buckets[i], *next = NULL; value; value = next) {
      next = value->next;
      value->next = buckets[value->hash & (capacity - 1)];
      buckets[value->hash & (capacity - 1)] = value;
    }
  pool->buckets = buckets;
  pool->capacity = capacity;
}

static const Value *intern(ValuePool *pool, Value *wanted) {
  if (pool->count >= pool->capacity) grow_pool(pool);
  wanted->hash = hash_of(wanted);
  Value **bucket = &pool->buckets[wanted->hash & (pool->capacity - 1)];
  for (const Value *value = *bucket; value; value = value->next)
    if (same_value(value, wanted)) return value;
  wanted->next = *bucket;
  wanted->id = (int)pool->count++;
  return *bucket = arena_copy(pool->arena, wanted, sizeof *wanted);
}

const Value *value_constant(ValuePool *pool, IrType type, double constant) {
  return intern(pool, &(Value){.kind = VALUE_CONSTANT, .type = type, .constant = constant});
}

const Value *value_scalar(ValuePool *pool, IrType type, int scalar) {
  return intern(pool, &(Value){.kind = VALUE_SCALAR, .type = type, .uses = USES_SCALAR, .number = scalar});
}

const Value *value_index(ValuePool *pool, int axis) {
  return intern(pool, &(Value){.kind = VALUE_INDEX, .type = IR_INT, .uses = 1U << axis, .number = axis});
}

const Value *value_load(ValuePool *pool, Place place) {
  return intern(pool, &(Value){.kind = VALUE_LOAD, .uses = USES_LOAD, .place = place});
}

const Value *value_frozen(ValuePool *pool, const Value *value) {
  if (!(value->uses & USES_LOAD)) return value;
  return intern(pool, &(Value){.kind = VALUE_FROZEN,
                               .uses = value->uses | USES_FROZEN,
                               .depth = value->depth + 1,
                               .operands = {value}});
}

static IrType result_type(Operation operation, const Value *a, const Value *b, const Value *c) {
  if (operation_gives_truth(operation)) return IR_BOOL;
  switch (operation) {
  case OP_QUOTIENT:
  case OP_REMAINDER: return IR_INT;
  case OP_SELECT: return b && c && c->type < b->type ? c->type : b ? b->type : IR_REAL;
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_MULTIPLY:
  case OP_NEGATE:
  case OP_MIN:
  case OP_MAX:
  case OP_ABS: return a->type == IR_REAL || (b && b->type == IR_REAL) ? IR_REAL : IR_INT;
  default: return IR_REAL;
  }
}

static const Value *simplify_product(ValuePool *pool, const Value *constant, const Value *other) {
  if (value_is(constant, 0)) return constant;
  if (value_is(constant, 1)) return other;
  return value_is(constant, -1) ? value_unary(pool, OP_NEGATE, other) : NULL;
}

// `absorbing` is the truth value that decides the result alone.
static const Value *simplify_logic(ValuePool *pool, const Value *a, const Value *b, bool absorbing) {
  if (value_is_operation(b, OP_NOT) && b->operands[0] == a) return value_bool(pool, absorbing);
  if (a->kind == VALUE_CONSTANT) return (a->constant != 0) == absorbing ? a : b;
  if (b->kind == VALUE_CONSTANT) return (b->constant != 0) == absorbing ? b : a;
  return a == b ? a : NULL;
}

static const Value *simplify(ValuePool *pool, Operation operation, const Value *a, const Value *b,
                             const Value *c) {
  switch (operation) {
  case OP_ADD: return value_is(a, 0) ? b : value_is(b, 0) ? a : NULL;
  case OP_SUBTRACT: return value_is(b, 0) ? a : value_is(a, 0) ? value_unary(pool, OP_NEGATE, b) : NULL;
  case OP_MULTIPLY:
    return a->kind == VALUE_CONSTANT ? simplify_product(pool, a, b) : simplify_product(pool, b, a);
  case OP_DIVIDE: return value_is(b, 1) ? a : NULL;
  case OP_NEGATE:
  case OP_NOT: return value_is_operation(a, operation) ? a->operands[0] : NULL;
  case OP_AND: return simplify_logic(pool, a, b, false);
  case OP_OR: return simplify_logic(pool, a, b, true);
  case OP_SELECT: return a->kind == VALUE_CONSTANT ? (a->constant != 0 ? b : c) : b == c ? b : NULL;
  default: return NULL;
  }
}

const Value *value_operation(ValuePool *pool, Operation operation, const Value *a, const Value *b,
                             const Value *c) {
  Value value = {.kind = VALUE_OPERATION,
                 .type = result_type(operation, a, b, c),
                 .operation = operation,
                 .operands = {a, b, c}};
  for (int i = 0; i < 3 && value.operands[i]; i++) {
    value.uses |= value.operands[i]->uses;
    if (value.depth <= value.operands[i]->depth) value.depth = value.operands[i]->depth + 1;
  }
  if (!value.uses)
    return value_constant(pool, value.type,
                          operation_apply(operation, a->constant, b ? b->constant : 0, c ? c->constant : 0));
  const Value *simpler = simplify(pool, operation, a, b, c);
  return simpler ? simpler : intern(pool, &value);
}

static const Value *rewrite_inside(Rewrite *rewrite, const Value *value) {
  int count = value_operand_count(value);
  if (count == 0) return value;
  const Value *operands[3] = {value_rewrite(rewrite, value->operands[0])};
  if (value->kind == VALUE_FROZEN) return value_frozen(rewrite->pool, operands[0]);
  if (value->operation == OP_SELECT && operands[0]->kind == VALUE_CONSTANT)
    return value_rewrite(rewrite, value->operands[operands[0]->constant != 0 ? 1 : 2]);
  for (int i = 1; i < count; i++) operands[i] = value_rewrite(rewrite, value->operands[i]);
  return value_operation(rewrite->pool, value->operation, operands[0], operands[1], operands[2]);
}

const Value *value_rewrite(Rewrite *rewrite, const Value *value) {
  if (!(value->uses & rewrite->mask)) return value;
  const MapEntry *done = map_find(&rewrite->done, value);
  if (done) return done->value;
  const Value *result = rewrite->replace(rewrite, value);
  if (!result) result = rewrite_inside(rewrite, value);
  map_insert(&rewrite->done, value)->value = result;
  return result;
}

void value_collect(Arena *arena, const Value *value, ValueKind kind, Map *seen, ValueList *found) {
  if (!(value->uses & (kind == VALUE_LOAD ? USES_LOAD : USES_SCALAR)) || map_find(seen, value)) return;
  map_insert(seen, value);
  if (value->kind == kind) PUSH(arena, *found, value);
  for (int i = 0; i < value_operand_count(value); i++)
    value_collect(arena, value->operands[i], kind, seen, found);
}

static bool search(const Value *value, const Value *leaf, Map *seen) {
  if (value == leaf) return true;
  if (!(value->uses & leaf->uses) || value->depth == 0 || map_find(seen, value)) return false;
  map_insert(seen, value);
  for (int i = 0; i < value_operand_count(value); i++)
    if (search(value->operands[i], leaf, seen)) return true;
  return false;
}

bool value_contains(const Value *value, const Value *leaf) {
  Map seen = {0};
  bool found = search(value, leaf, &seen);
  map_free(&seen);
  return found;
}

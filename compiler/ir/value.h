// Values are the IR's expressions: pure, real, immutable, and made only once, so equal values are one
// pointer. Complex numbers have been split into two values each.
#pragma once

#include "compiler/ir/map.h"
#include "runtime/operation.h"
#include "runtime/region.h"
#include "runtime/support/arena.h"

typedef enum { IR_REAL, IR_INT, IR_BOOL } IrType;

// One component of a field, at an offset from a sweep's point. On another level than the sweep's, finer_point
// and coarser_point of runtime/region.h say where that is.
typedef struct {
  int field, component, slot;
  int slot_is_absolute;
  int offset[AXES];
} Place;

typedef enum {
  VALUE_CONSTANT,
  VALUE_SCALAR, // number
  VALUE_INDEX,  // number: the axis
  VALUE_LOAD,   // place
  VALUE_OPERATION,
  VALUE_FROZEN, // operands[0]; exists only while a local solve is lowered
} ValueKind;

// What a value depends on. Bits 0 to 2 are the indices.
enum {
  USES_INDEX = 7,
  USES_LOAD = 8,
  USES_SCALAR = 16,
  USES_FROZEN = 32,
  USES_POINT = USES_INDEX | USES_LOAD
};

typedef struct Value Value;
struct Value {
  ValueKind kind;
  IrType type;
  unsigned uses;
  int depth;
  int id; // counts the values of a pool
  union {
    double constant;
    int number;
    Place place;
    struct {
      Operation operation;
      const Value *operands[3];
    };
  };
  uint64_t hash;
  Value *next; // in the pool
};

typedef LIST(const Value *) ValueList;

// A zeroed pool with an arena is ready for use.
typedef struct {
  Arena *arena;
  Value **buckets;
  size_t count, capacity;
} ValuePool;

const Value *value_constant(ValuePool *pool, IrType type, double constant);
const Value *value_scalar(ValuePool *pool, IrType type, int scalar);
const Value *value_index(ValuePool *pool, int axis);
const Value *value_load(ValuePool *pool, Place place);
const Value *value_frozen(ValuePool *pool, const Value *value);
// Folds constants and identities. A constant zero times anything is zero.
const Value *value_operation(ValuePool *pool, Operation operation, const Value *a, const Value *b,
                             const Value *c);

static inline const Value *value_real(ValuePool *pool, double constant) {
  return value_constant(pool, IR_REAL, constant);
}
static inline const Value *value_int(ValuePool *pool, double constant) {
  return value_constant(pool, IR_INT, constant);
}
static inline const Value *value_bool(ValuePool *pool, bool truth) {
  return value_constant(pool, IR_BOOL, truth);
}
static inline const Value *value_unary(ValuePool *pool, Operation operation, const Value *a) {
  return value_operation(pool, operation, a, NULL, NULL);
}
static inline const Value *value_binary(ValuePool *pool, Operation operation, const Value *a,
                                        const Value *b) {
  return value_operation(pool, operation, a, b, NULL);
}
static inline const Value *value_select(ValuePool *pool, const Value *condition, const Value *then,
                                        const Value *otherwise) {
  return value_operation(pool, OP_SELECT, condition, then, otherwise);
}

static inline bool value_is(const Value *value, double constant) {
  return value->kind == VALUE_CONSTANT && value->constant == constant;
}
static inline bool value_is_operation(const Value *value, Operation operation) {
  return value->kind == VALUE_OPERATION && value->operation == operation;
}
// The same at every point of a sweep.
static inline bool value_is_uniform(const Value *value) { return !(value->uses & USES_POINT); }
int value_operand_count(const Value *value);

bool place_equal(Place a, Place b);
bool place_same_buffer(Place a, Place b);

// Rebuilds values from the top down. `replace` returns what stands for a value, or NULL to look inside it.
// Values that use nothing in `mask` stay as they are. Free `done` afterwards.
typedef struct Rewrite Rewrite;
struct Rewrite {
  ValuePool *pool;
  unsigned mask;
  const Value *(*replace)(Rewrite *rewrite, const Value *value);
  const void *context;
  Map done;
};
const Value *value_rewrite(Rewrite *rewrite, const Value *value);

// Adds to `found` each value of this kind below `value` that `seen` does not hold yet.
void value_collect(Arena *arena, const Value *value, ValueKind kind, Map *seen, ValueList *found);
bool value_contains(const Value *value, const Value *leaf);

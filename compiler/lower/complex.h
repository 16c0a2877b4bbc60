// Arithmetic on numbers that may be complex, in terms of real values.
#pragma once

#include "compiler/ir/value.h"

// `imaginary` is NULL unless the number is complex.
typedef struct {
  const Value *real, *imaginary;
} Number;

Number number_operation(ValuePool *pool, Operation operation, Number a, Number b, Number c);

static inline const Value *number_part(ValuePool *pool, Number number, int part) {
  return part == 0 ? number.real : number.imaginary ? number.imaginary : value_real(pool, 0);
}

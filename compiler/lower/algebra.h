// The mathematics of local solves, on values: derivatives and small linear systems.
#pragma once

#include "compiler/ir/value.h"

// The derivative of `value` by the load `unknown`. Picard's version treats nonlinear factors as constants.
const Value *differentiate(ValuePool *pool, const Value *value, const Value *unknown, bool is_picard);

// Replaces `vector` by the solution of the system. `matrix` has `size` rows, one after the other.
// A matrix that is the same at all points is inverted apart from the vector, so that this happens only once.
// Returns whether the matrix is singular, or false where that can differ from point to point.
const Value *solve_linear(ValuePool *pool, int size, const Value *const *matrix, const Value **vector);
// The same without a search for the first `steady` pivots, which keeps the zeros of a sparse matrix.
const Value *solve_in_order(ValuePool *pool, int size, int steady, const Value *const *matrix,
                            const Value **vector);

// 1 / divisor as a choice among uniform values, if the divisor varies only by comparisons of indices. Else
// NULL.
const Value *reciprocal_by_cases(ValuePool *pool, const Value *divisor);

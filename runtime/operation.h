// The operations on single values, from the checked tree down to the machine.
// Below the tree every value is a double: integers are whole doubles, and truth is 0 or 1.
#pragma once

#include <stdbool.h>

// X(enumerator, printed name, operands)
#define OPERATIONS(X)                                                                                        \
  X(OP_ADD, "+", 2)                                                                                          \
  X(OP_SUBTRACT, "-", 2)                                                                                     \
  X(OP_MULTIPLY, "*", 2)                                                                                     \
  X(OP_DIVIDE, "/", 2)                                                                                       \
  X(OP_LESS, "<", 2)                                                                                         \
  X(OP_LESS_EQUAL, "<=", 2)                                                                                  \
  X(OP_EQUAL, "==", 2)                                                                                       \
  X(OP_AND, "&&", 2)                                                                                         \
  X(OP_OR, "||", 2)                                                                                          \
  X(OP_REMAINDER, "%", 2)  /* of integers, with the sign of the dividend */                                  \
  X(OP_QUOTIENT, "div", 2) /* of integers, rounded towards zero */                                           \
  X(OP_NEGATE, "-", 1)                                                                                       \
  X(OP_NOT, "!", 1)                                                                                          \
  X(OP_SELECT, "select", 3) /* condition, then, else */                                                      \
  X(OP_FMA, "fma", 3)                                                                                        \
  X(OP_POSITION, "position",                                                                                 \
    2)                /* an index, and a MEASURE_FIRST_POSITION; only a machine knows the result */          \
  X(OP_MIN, "min", 2) /* min and max pass a NaN on */                                                        \
  X(OP_MAX, "max", 2)                                                                                        \
  X(OP_ABS, "fabs", 1)                                                                                       \
  X(OP_SQRT, "sqrt", 1)                                                                                      \
  X(OP_FLOOR, "floor", 1)                                                                                    \
  X(OP_CEIL, "ceil", 1)                                                                                      \
  X(OP_TRUNC, "trunc", 1)                                                                                    \
  X(OP_ROUND, "round", 1)                                                                                    \
  X(OP_EXP, "exp", 1)                                                                                        \
  X(OP_LOG, "log", 1)                                                                                        \
  X(OP_LOG10, "log10", 1)                                                                                    \
  X(OP_SIN, "sin", 1)                                                                                        \
  X(OP_COS, "cos", 1)                                                                                        \
  X(OP_TAN, "tan", 1)                                                                                        \
  X(OP_SINH, "sinh", 1)                                                                                      \
  X(OP_COSH, "cosh", 1)                                                                                      \
  X(OP_TANH, "tanh", 1)                                                                                      \
  X(OP_ASIN, "asin", 1)                                                                                      \
  X(OP_ACOS, "acos", 1)                                                                                      \
  X(OP_ATAN, "atan", 1)                                                                                      \
  X(OP_ERF, "erf", 1)                                                                                        \
  X(OP_ATAN2, "atan2", 2)                                                                                    \
  X(OP_POW, "pow", 2)                                                                                        \
  X(OP_HYPOT, "hypot", 2)                                                                                    \
  X(OP_FMOD, "fmod", 2)

#define OPERATION_ENUMERATOR(enumerator, name, operands) enumerator,
typedef enum { OPERATIONS(OPERATION_ENUMERATOR) OPERATION_COUNT } Operation;

// From OP_ABS on, the name is also that of the C library's function.
const char *operation_name(Operation operation);
int operation_operands(Operation operation);
static inline bool operation_gives_truth(Operation operation) {
  return operation == OP_LESS || operation == OP_LESS_EQUAL || operation == OP_EQUAL || operation == OP_AND ||
         operation == OP_OR || operation == OP_NOT;
}
// Unused operands are ignored. The caller rules out an integer divisor of zero.
double operation_apply(Operation operation, double a, double b, double c);

// What each operation means, for constant folding and for both interpreters.
#include "runtime/operation.h"

#include <math.h>

#define OPERATION_ROW(enumerator, name, operands) {name, operands},
static const struct {
  const char *name;
  int operands;
} operations[] = {OPERATIONS(OPERATION_ROW)};

const char *operation_name(Operation operation) { return operations[operation].name; }

int operation_operands(Operation operation) { return operations[operation].operands; }

double operation_apply(Operation operation, double a, double b, double c) {
  switch (operation) {
  case OP_ADD: return a + b;
  case OP_SUBTRACT: return a - b;
  case OP_MULTIPLY: return a * b;
  case OP_DIVIDE: return a / b;
  case OP_LESS: return a < b;
  case OP_LESS_EQUAL: return a <= b;
  case OP_EQUAL: return a == b;
  case OP_AND: return a != 0 && b != 0;
  case OP_OR: return a != 0 || b != 0;
  // Adding zero turns -0, which no integer is, into 0.
  case OP_REMAINDER: return a - b * trunc(a / b) + 0.0;
  case OP_QUOTIENT: return trunc(a / b) + 0.0;
  case OP_NEGATE: return -a;
  case OP_NOT: return a == 0;
  case OP_SELECT: return a != 0 ? b : c;
  case OP_FMA: return fma(a, b, c);
  case OP_MIN: return a < b || isnan(a) ? a : b;
  case OP_MAX: return a > b || isnan(a) ? a : b;
  case OP_ABS: return fabs(a);
  case OP_SQRT: return sqrt(a);
  case OP_FLOOR: return floor(a);
  case OP_CEIL: return ceil(a);
  case OP_TRUNC: return trunc(a);
  case OP_ROUND: return round(a);
  case OP_EXP: return exp(a);
  case OP_LOG: return log(a);
  case OP_LOG10: return log10(a);
  case OP_SIN: return sin(a);
  case OP_COS: return cos(a);
  case OP_TAN: return tan(a);
  case OP_SINH: return sinh(a);
  case OP_COSH: return cosh(a);
  case OP_TANH: return tanh(a);
  case OP_ASIN: return asin(a);
  case OP_ACOS: return acos(a);
  case OP_ATAN: return atan(a);
  case OP_ERF: return erf(a);
  case OP_ATAN2: return atan2(a, b);
  case OP_POW: return pow(a, b);
  case OP_HYPOT: return hypot(a, b);
  case OP_FMOD: return fmod(a, b);
  case OP_POSITION:
  case OPERATION_COUNT: break;
  }
  return NAN;
}

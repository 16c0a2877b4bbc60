// Checks the numbers that a host passes in. Finiteness is read from the bits, since arithmetic on a bad
// value could trap, or raise a flag, in the host's floating-point mode.
#include "runtime/library/handle.h"

#include <math.h>
#include <string.h>

// The top bit of the result is set if all bits of the exponent are.
static inline uint64_t exponent_overflow(const double *value) {
  uint64_t bits;
  memcpy(&bits, value, sizeof bits);
  return (bits & UINT64_C(0x7ff0000000000000)) + UINT64_C(0x0010000000000000);
}

static bool all_finite(const double *values, size_t count) {
  uint64_t any = 0;
#pragma omp simd reduction(| : any)
  for (size_t i = 0; i < count; i++) any |= exponent_overflow(&values[i]);
  return !(any >> 63);
}

int library_check_finite(Library *library, const char *what, const double *values, size_t length,
                         bool is_complex) {
  size_t parts = is_complex ? 2 : 1;
  if (all_finite(values, length * parts)) return LIBRARY_OK;
  size_t index = 0;
  while (all_finite(values + index * parts, parts)) index++;
  return library_fail(library, LIBRARY_NOT_FINITE, "the value for '%s' at index %zu is not finite", what,
                      index);
}

int library_check_value(Library *library, const char *what, ValueType type, double real, double imaginary) {
  if (!all_finite((const double[]){real, imaginary}, 2))
    return library_fail(library, LIBRARY_NOT_FINITE, "the value for '%s' is not finite", what);
  const char *wanted = NULL;
  if (type != VALUE_COMPLEX && imaginary != 0) wanted = "a real number";
  double whole;
  if (type == VALUE_INT && (modf(real, &whole) != 0 || fabs(real) > 0x1p53)) wanted = "a whole number";
  if (type == VALUE_BOOL && real != 0 && real != 1) wanted = "0 or 1";
  return wanted ? library_fail(library, LIBRARY_BAD_VALUE, "'%s' takes %s", what, wanted) : LIBRARY_OK;
}

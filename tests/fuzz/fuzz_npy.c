// A .npy file is refused with a reason, or gives as many finite values as its shape says.
#include "runtime/files/npy.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  NpyArray array = {0};
  Text error = {0};
  if (npy_parse(data, size, &array, &error)) {
    size_t count = 1;
    for (int i = 0; i < array.shape.rank; i++) count *= array.shape.sizes[i];
    REQUIRE(count == array.count);
    for (size_t i = 0; i < count * (array.is_complex ? 2 : 1); i++) REQUIRE(isfinite(array.values[i]));
    free(array.values);
  } else {
    REQUIRE(error.length > 0);
  }
  text_free(&error);
  return 0;
}

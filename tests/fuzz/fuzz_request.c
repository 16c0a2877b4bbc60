// A line for `mgc serve` is refused with a reason, or gives a request whose files all have names.
#include "compiler/serve/request.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  Arena arena = {0};
  Request request = {0};
  Text error = {0};
  if (request_parse(&arena, (const char *)data, size, &request, &error)) {
    for (int i = 0; i < request.program.inputs.count; i++) REQUIRE(request.program.inputs.items[i].path);
    REQUIRE(request.threads >= 0 && request.repeat >= 0);
  } else {
    REQUIRE(error.length > 0);
  }
  text_free(&error);
  arena_free(&arena);
  return 0;
}

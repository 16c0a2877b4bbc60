// A checkpoint is refused with a reason, or read. Its checksum is compared last, so all of it is parsed.
#include "driver/store/checkpoint.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  SearchState state = {0};
  Text error = {0};
  bool is_read = checkpoint_parse((const char *)data, size, &state, &error);
  REQUIRE(is_read == (error.length == 0));
  search_state_free(&state);
  text_free(&error);
  return 0;
}

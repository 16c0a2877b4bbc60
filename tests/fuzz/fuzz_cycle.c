// A cycle file is refused with a reason, or gives a valid cycle that reads back as it prints.
#include "driver/cycle/cycle.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static Cycle cycle, again;
  Text error = {0}, printed = {0};
  if (cycle_parse_file("fuzz.cycle", (const char *)data, size, &cycle, &error)) {
    int at = 0;
    REQUIRE(cycle.shape != SHAPE_STEPS || !cycle_fault(&cycle, &at));
    cycle_print(&cycle, &printed);
    REQUIRE(cycle_parse("printed", text_string(&printed), &again, &error));
    REQUIRE(cycle_hash(&cycle) == cycle_hash(&again));
    cycle_expand(&cycle, 5, &again);
  } else {
    REQUIRE(error.length > 0);
  }
  text_free(&error);
  text_free(&printed);
  return 0;
}

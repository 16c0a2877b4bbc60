// The helpers for files, processes and JSON, in the cases that no command reaches easily.
#include "runtime/support/file.h"
#include "runtime/support/json.h"
#include "runtime/support/process.h"

#include <setjmp.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

static void reading_stops_at_the_limit(void **state) {
  (void)state;
  Text contents = {0}, error = {0};
  assert_false(file_read("/dev/zero", 100000, &contents, &error));
  assert_true(contents.length <= 100000);
  assert_non_null(strstr(text_string(&error), "limit of 100000 bytes"));
  text_free(&contents);
  text_free(&error);
}

static void arguments_reach_a_program_as_they_are(void **state) {
  (void)state;
  Text error = {0};
  assert_true(process_run((const char *[]){"test", "$((1)) *", "!=", "1 *", NULL}, &error));
  assert_false(process_run((const char *[]){"expr", "0", "*", "7", NULL}, &error));
  assert_string_equal(text_string(&error), "'expr' ended with status 1:\n0\n");
  text_free(&error);
}

static void a_missing_program_is_named(void **state) {
  (void)state;
  Text error = {0};
  assert_false(process_run((const char *[]){"./no such program", NULL}, &error));
  assert_non_null(strstr(text_string(&error), "cannot start './no such program'"));
  text_free(&error);
}

static void broken_text_keeps_its_good_characters(void **state) {
  (void)state;
  json_t *text = json_text("\xC3\xA9 \xE9 \xE2\x82");
  assert_string_equal(json_string_value(text), "\u00E9 \uFFFD \uFFFD\uFFFD");
  json_decref(text);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(reading_stops_at_the_limit),
      cmocka_unit_test(arguments_reach_a_program_as_they_are),
      cmocka_unit_test(a_missing_program_is_named),
      cmocka_unit_test(broken_text_keeps_its_good_characters),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

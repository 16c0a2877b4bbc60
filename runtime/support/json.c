// JSON values that can always be made.
#include "runtime/support/json.h"

#include <limits.h>
#include <math.h>
#include <string.h>

json_t *json_number_or_null(double value) { return isfinite(value) ? json_real(value) : json_null(); }

json_t *json_number_array(const double *values, int count) {
  json_t *array = json_array();
  for (int i = 0; i < count; i++) json_array_append_new(array, json_number_or_null(values[i]));
  return array;
}

// The length of the character that `text` starts with, or 0 if Jansson would refuse it.
static size_t character_length(const char *text) {
  unsigned char first = (unsigned char)*text;
  if (first < 0x80) return 1;
  size_t length = strnlen(text, first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4);
  json_t *probe = json_stringn(text, length);
  if (!probe) return 0;
  json_decref(probe);
  return length;
}

json_t *json_text(const char *text) {
  json_t *string = json_string(text);
  if (string) return string;
  Text clean = {0};
  while (*text) {
    size_t length = character_length(text);
    text_append_bytes(&clean, length ? text : "\xEF\xBF\xBD", length ? length : 3);
    text += length ? length : 1;
  }
  string = json_string(text_string(&clean));
  text_free(&clean);
  return string;
}

json_t *json_bytes(const char *bytes) {
  json_t *json = json_string(bytes);
  if (json) return json;

  json = json_array();
  for (; *bytes; bytes++) json_array_append_new(json, json_integer((unsigned char)*bytes));
  return json;
}

bool json_read_bytes(const json_t *json, Text *out) {
  if (json_is_string(json)) text_append(out, json_string_value(json));
  for (size_t i = 0; i < json_array_size(json); i++) {
    json_int_t value = json_integer_value(json_array_get(json, i));
    if (value < 1 || value > UCHAR_MAX) return false;
    text_append_bytes(out, &(unsigned char){(unsigned char)value}, 1);
  }
  return json_is_string(json) || json_array_size(json) > 0;
}

void json_print_line(const json_t *value) {
  json_dumpf(value, stdout, JSON_REAL_PRECISION(17));
  putchar('\n');
  fflush(stdout);
}

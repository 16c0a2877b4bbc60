// A growable string on the heap.
#include "runtime/support/text.h"

#include "runtime/support/arena.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void reserve(Text *text, size_t more) {
  if (text->data && text->length + more < text->capacity) return;
  text->capacity = 2 * (text->length + more) + 64;
  text->data = checked_realloc(text->data, text->capacity);
}

void text_append_bytes(Text *text, const void *bytes, size_t count) {
  reserve(text, count);
  if (count) memcpy(text->data + text->length, bytes, count);
  text->length += count;
  text->data[text->length] = '\0';
}

void text_append(Text *text, const char *string) { text_append_bytes(text, string, strlen(string)); }

void text_vprintf(Text *text, const char *format, va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  size_t count = (size_t)vsnprintf(NULL, 0, format, again);
  va_end(again);
  reserve(text, count);
  vsnprintf(text->data + text->length, count + 1, format, arguments);
  text->length += count;
}

void text_printf(Text *text, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  text_vprintf(text, format, arguments);
  va_end(arguments);
}

void text_append_number(Text *text, double value) {
  char digits[32];
  for (int precision = 15; precision <= 17; precision++) {
    snprintf(digits, sizeof digits, "%.*g", precision, value);
    if (strtod(digits, NULL) == value) break;
  }
  text_append(text, digits);
}

const char *text_string(const Text *text) { return text->data ? text->data : ""; }

void text_free(Text *text) {
  free(text->data);
  *text = (Text){0};
}

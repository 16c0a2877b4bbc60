// A growable string, for all text that the programs put together.
#pragma once

#include <stdarg.h>
#include <stddef.h>

// A zeroed Text is empty. Once anything has been appended, `data` ends with a NUL.
typedef struct {
  char *data;
  size_t length, capacity;
} Text;

void text_append_bytes(Text *text, const void *bytes, size_t count);
void text_append(Text *text, const char *string);
void text_printf(Text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_vprintf(Text *text, const char *format, va_list arguments) __attribute__((format(printf, 2, 0)));
// Appends the shortest decimal form that reads back as the same double.
void text_append_number(Text *text, double value);
// The contents, never NULL.
const char *text_string(const Text *text);
void text_free(Text *text);

// What mgc and mgsearch add to Jansson, which refuses numbers that are not finite and text that is not UTF-8.
#pragma once

#include "runtime/support/text.h"

#include <jansson.h>
#include <stdbool.h>

// null where the value is not finite.
json_t *json_number_or_null(double value);
json_t *json_number_array(const double *values, int count);
// Any bytes: those that are not UTF-8 become U+FFFD.
json_t *json_text(const char *text);
// Any bytes without loss, as for a path: a string if they are UTF-8, else a list of their values.
json_t *json_bytes(const char *bytes);
// Appends what either form holds. Returns false for any other JSON.
bool json_read_bytes(const json_t *json, Text *out);
// Prints one line on stdout, with 17 digits for reals, and flushes it.
void json_print_line(const json_t *value);

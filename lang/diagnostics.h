// Errors and warnings, each with file, line, column, the source line and a caret.
#pragma once

#include "runtime/support/text.h"

typedef struct {
  const char *name; // as messages show it
  const char *text; // UTF-8 with LF line ends
  size_t length;
  int layer; // 2 to 4 for .exa2 to .exa4, else 0
} SourceFile;

// Lines and columns count from 1, columns in characters. `file` is NULL where there is no place to show.
typedef struct {
  const SourceFile *file;
  int line, column;
} Location;

// A zeroed Diagnostics is ready for use. The caller prints and frees `messages`.
typedef struct {
  Text messages;
  int errors, warnings;
} Diagnostics;

// A place is reported once, however many levels find fault with it.
void report_error(Diagnostics *diagnostics, Location at, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void report_warning(Diagnostics *diagnostics, Location at, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

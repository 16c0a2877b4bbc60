// The linker puts __wrap_file_read in the place of file_read, so that an import stays in memory.
#include "tests/fuzz/source.h"

#include "runtime/support/file.h"

#include <string.h>

static const uint8_t *source;
static size_t source_size;

void serve_as_source(const uint8_t *data, size_t size) {
  source = data;
  source_size = size;
}

bool __wrap_file_read(const char *path, size_t limit, Text *out, Text *error) {
  bool exists = strncmp(path_name(path), "self.", strlen("self.")) == 0 && source_size <= limit;
  if (exists)
    text_append_bytes(out, source, source_size);
  else
    text_printf(error, "cannot read '%s'", path);
  return exists;
}

Program *check_source(Arena *arena, const FrontendRequest *request) {
  Diagnostics diagnostics = {0};
  Program *program = frontend_check(arena, request, &diagnostics);
  REQUIRE(program ? diagnostics.errors == 0 : diagnostics.errors > 0 && diagnostics.messages.length > 0);
  text_free(&diagnostics.messages);
  return program;
}

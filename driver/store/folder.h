// Writing one file of a search's folder.
#pragma once

#include "runtime/support/file.h"

// By rename, but without waiting for the disk: all other ranks are idle meanwhile. Frees `contents`.
static inline bool folder_write(const char *folder, const char *name, Text *contents, Text *error) {
  Text path = {0};
  OutputFile file;
  text_printf(&path, "%s/%s", folder, name);
  bool ok = output_file_open(&file, path.data, error);
  if (ok) fwrite(text_string(contents), 1, contents->length, file.stream);
  ok = ok && output_file_commit(&file, error);
  text_free(&path);
  text_free(contents);
  return ok;
}

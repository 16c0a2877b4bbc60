// Links the kernels, the runtime and a few generated lines of C in a temporary folder. mgc carries the
// runtime inside itself as one object, so that nothing has to be found on disk but `cc`.
#include "compiler/library/link.h"

#include "compiler/library/sources.h"
#include "runtime/support/embed.h"
#include "runtime/support/file.h"
#include "runtime/support/process.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

EMBED_FILE(embedded_runtime, "embedded/runtime.o");
EMBED_FILE(embedded_interface, "embedded/interface.h");

enum { KERNELS, RUNTIME, GLUE, EXPORTS, RESULT, FILE_COUNT };
static const char *const file_names[] = {"kernels.o", "runtime.o", "glue.c", "exports.map", "result.so"};

static bool write_inputs(const Design *design, const char *name, const Text *kernels,
                         const char *const *paths, Text *error) {
  Text glue = {0};
  write_source(design, name, SOURCE_HEADER, &glue);
  text_append(&glue, embedded_interface);
  write_source(design, name, SOURCE_GLUE, &glue);
  const char *exports = arena_printf(design->arena, "{ global: %s_*; local: *; };\n", name);
  bool is_written = file_write(paths[KERNELS], kernels->data, kernels->length, error) &&
                    file_write(paths[RUNTIME], embedded_runtime, EMBEDDED_SIZE(embedded_runtime), error) &&
                    file_write(paths[GLUE], glue.data, glue.length, error) &&
                    file_write(paths[EXPORTS], exports, strlen(exports), error);
  text_free(&glue);
  return is_written;
}

static bool run_linker(const Design *design, const char *name, const char *const *paths, Text *error) {
  const char *compiler = getenv("MGFORGE_CC");
  // With nodelete, dlclose leaves the OpenMP runtime mapped under its idle threads.
  // clang-format off
  const char *const argv[] = {
      compiler && *compiler ? compiler : "cc", "-std=c11", "-O1", "-fPIC", "-shared", "-o", paths[RESULT],
      paths[GLUE], paths[KERNELS], paths[RUNTIME],
      "-Xlinker", arena_printf(design->arena, "--version-script=%s", paths[EXPORTS]),
      arena_printf(design->arena, "-Wl,-soname,lib%s.so", name),
      "-Wl,-z,defs,-z,nodelete,-z,noexecstack,-z,now,-z,relro,--as-needed,--gc-sections,--discard-all",
      "-lgomp", "-lm", NULL};
  // clang-format on
  Text cause = {0};
  bool has_linked = process_run(argv, &cause);
  if (!has_linked)
    text_printf(error,
                "cannot link lib%s.so. This needs a C compiler with the C library's headers and libgomp "
                "(on Debian: gcc and libc6-dev); MGFORGE_CC names another than 'cc'.\n%s",
                name, text_string(&cause));
  text_free(&cause);
  return has_linked;
}

bool link_library(const Design *design, const char *name, const Text *kernels, Text *out, Text *error) {
  const char *parent = getenv("TMPDIR");
  if (!parent || parent[0] != '/') parent = "/tmp";
  char *folder = arena_printf(design->arena, "%s/mgforge-XXXXXX", parent);
  if (!mkdtemp(folder)) {
    text_printf(error, "cannot make a temporary folder in %s: %s", parent, strerror(errno));
    return false;
  }
  const char *paths[FILE_COUNT];
  for (int i = 0; i < FILE_COUNT; i++) paths[i] = arena_printf(design->arena, "%s/%s", folder, file_names[i]);
  bool has_linked = write_inputs(design, name, kernels, paths, error) &&
                    run_linker(design, name, paths, error) && file_read(paths[RESULT], INT32_MAX, out, error);
  for (int i = 0; i < FILE_COUNT; i++) unlink(paths[i]);
  rmdir(folder);
  return has_linked;
}

// Puts a data file into the program, so that nothing has to be found on disk at run time.
#pragma once

#include <stddef.h>

// At file scope, defines `const char name[]` with the file's bytes and a NUL after them. `path` is a string
// literal, relative to the root of the project or to build/generated. The compiler does not know that the
// object depends on the file, so a rules.mk says it: `$(BUILD)/obj/folder/user.o: folder/data`.
#define EMBED_FILE(name, path)                                                                               \
  __asm__(".pushsection .rodata\n.balign 16\n.globl " #name ", " #name "_end\n.hidden " #name ", " #name     \
          "_end\n" #name ":\n.incbin \"" path "\"\n" #name "_end:\n.byte 0\n.popsection\n");                 \
  extern const char name[], name##_end[]

// The number of bytes, without the NUL.
#define EMBEDDED_SIZE(name) ((size_t)(name##_end - name))

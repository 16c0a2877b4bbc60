// Links a shared object with the system's C compiler.
#pragma once

#include "compiler/library/variants.h"

// Appends the bytes of libNAME.so to `out`. `kernels` is the object that bundle_emit wrote, for
// the full `triple`. Returns false after appending a message to `error`.
bool link_library(const Variants *variants, const char *name, const char *triple, const Text *kernels,
                  Text *out, Text *error);

// What the rest of the compiler sees of LLVM, beside the Backend calls of compile.h.
#pragma once

#include "compiler/compile.h"
#include "compiler/kernel/code.h"

// In full, as in "aarch64-unknown-linux-gnu".
const char *backend_triple(const Backend *backend);
// Fills `kernels` with machine code in this process, compiling only codes that the back end has not seen.
bool backend_load(Backend *backend, const KernelCode *const *codes, const uint64_t *hashes, int count,
                  Kernel **kernels, Diagnostics *diagnostics);

typedef struct {
  const char *data;
  size_t bytes;
} PackedPlan;

// Only an object holds the plans; bundle_emit names its symbols.
bool backend_emit(Backend *backend, const KernelCode *const *codes, int count, const PackedPlan *plans,
                  int plan_count, OutputKind kind, Text *out, Diagnostics *diagnostics);

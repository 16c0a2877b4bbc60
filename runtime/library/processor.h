// The optional instruction sets that kernels can use, and whether this processor has them.
#pragma once

#include <stdint.h>

// As LLVM names it, or NULL past the last.
const char *processor_feature_name(int index);
// The name of one of `features` that is missing here, or NULL.
const char *processor_missing_feature(uint64_t features);

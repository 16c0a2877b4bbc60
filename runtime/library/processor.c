// Asks the C library which instruction sets both the processor and the operating system support.
#include "runtime/library/processor.h"

#include <stdbool.h>
#include <stddef.h>

// X(name in LLVM, name in the C library). mgc numbers the features of all architectures, wherever it runs.
// clang-format off
#define X86_FEATURES(X) \
  X("sse3", SSE3) X("ssse3", SSSE3) X("sse4.1", SSE4_1) \
  X("sse4.2", SSE4_2) X("sse4a", SSE4A) X("popcnt", POPCNT) \
  X("lzcnt", LZCNT) X("movbe", MOVBE) X("bmi", BMI1) \
  X("bmi2", BMI2) X("avx", AVX) X("avx2", AVX2) \
  X("f16c", F16C) X("fma", FMA) X("fma4", FMA4) \
  X("xop", XOP) X("gfni", GFNI) X("avx512f", AVX512F) \
  X("avx512vl", AVX512VL) X("avx512bw", AVX512BW) X("avx512dq", AVX512DQ) \
  X("avx512cd", AVX512CD) X("avx512vbmi", AVX512_VBMI) X("avx512vbmi2", AVX512_VBMI2)
#define ARM_FEATURES(X) \
  X("neon", getauxval(AT_HWCAP) & HWCAP_ASIMD) \
  X("sve", getauxval(AT_HWCAP) & HWCAP_SVE) \
  X("sve2", getauxval(AT_HWCAP2) & HWCAP2_SVE2)
// clang-format on

#define FEATURE_NAME(name, feature) name,
#define IS_ABSENT(name, feature) false,

#if defined(__x86_64__)
#include <sys/platform/x86.h>
#define IS_ACTIVE(name, feature) x86_cpu_active(x86_cpu_##feature),
#define FEATURE_STATES X86_FEATURES(IS_ACTIVE) ARM_FEATURES(IS_ABSENT)
#elif defined(__aarch64__)
#include <sys/auxv.h>
#define IS_ACTIVE(name, feature) (feature) != 0,
#define FEATURE_STATES X86_FEATURES(IS_ABSENT) ARM_FEATURES(IS_ACTIVE)
#else
#define FEATURE_STATES X86_FEATURES(IS_ABSENT) ARM_FEATURES(IS_ABSENT)
#endif

static const char *const names[] = {X86_FEATURES(FEATURE_NAME) ARM_FEATURES(FEATURE_NAME) NULL};

const char *processor_feature_name(int index) { return names[index]; }

const char *processor_missing_feature(uint64_t features) {
  const bool is_active[] = {FEATURE_STATES false};
  for (int i = 0; names[i]; i++)
    if ((features >> i & 1) && !is_active[i]) return names[i];
  return NULL;
}

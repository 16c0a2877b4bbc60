// Programs run with rounding to nearest and no traps, whatever the host has set, and kernels also flush
// denormals, which cost a hundred cycles each on some processors. The host's mode and flags come back after.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#if defined(__x86_64__)
#include <xmmintrin.h>

typedef unsigned FloatMode;

static inline FloatMode float_mode_enter(bool flush_denormals) {
  enum { ALL_MASKED = 0x1f80, FLUSH = 0x8040 };
  FloatMode previous = _mm_getcsr();
  _mm_setcsr(ALL_MASKED | (flush_denormals ? FLUSH : 0));
  return previous;
}

static inline void float_mode_leave(FloatMode previous) { _mm_setcsr(previous); }

#elif defined(__aarch64__)

// Unlike on x86, the mode and the flags have a register each.
typedef struct {
  uint64_t control, status;
} FloatMode;

static inline FloatMode float_mode_enter(bool flush_denormals) {
  enum { FLUSH = 1 << 24 };
  FloatMode previous;
  __asm__ volatile("mrs %0, fpcr\n\tmrs %1, fpsr"
                   : "=r"(previous.control), "=r"(previous.status)
                   :
                   : "memory");
  __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)(flush_denormals ? FLUSH : 0)) : "memory");
  return previous;
}

static inline void float_mode_leave(FloatMode previous) {
  __asm__ volatile("msr fpcr, %0\n\tmsr fpsr, %1" : : "r"(previous.control), "r"(previous.status) : "memory");
}

#else
#include <fenv.h>

typedef fenv_t FloatMode;

static inline FloatMode float_mode_enter(bool flush_denormals) {
  (void)flush_denormals;
  FloatMode previous;
  fegetenv(&previous);
  fesetenv(FE_DFL_ENV);
  return previous;
}

static inline void float_mode_leave(FloatMode previous) { fesetenv(&previous); }

#endif

// Reproducible random numbers (SplitMix64). The whole state is one integer, and any value is a good seed.
#pragma once

#include <stdint.h>

typedef struct {
  uint64_t state;
} Random;

static inline uint64_t random_bits(Random *random) {
  uint64_t bits = random->state += 0x9E3779B97F4A7C15;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
  return bits ^ bits >> 31;
}

// In [0, 1).
static inline double random_real(Random *random) { return (double)(random_bits(random) >> 11) * 0x1p-53; }

// In [0, count).
static inline int random_below(Random *random, int count) { return (int)(random_real(random) * count); }

// Folds `value` into a hash, or derives an independent seed from another.
static inline uint64_t random_mix(uint64_t hash, uint64_t value) {
  uint64_t scrambled = random_bits(&(Random){hash});
  return random_bits(&(Random){scrambled ^ value});
}

// A plan is mostly arrays of structures of small ints, and each structure resembles the one before it. So it
// is cut into blocks of eight words, and each block is stored as its differences from the words some way
// back:
//
//   distance   mask   difference ...
//
// The mask has a bit for each word that differs. A difference takes seven bits a byte, with its sign lowest.
// A general compressor does little better, and would be one more library for every host to load.
#include "runtime/library/packed_plan.h"

#include <stdlib.h>
#include <string.h>

enum {
  WORD_BYTES = sizeof(uint32_t),
  BLOCK_WORDS = 8,
  MOST_BLOCK_BYTES = 2 + 5 * BLOCK_WORDS,
  MAX_DISTANCE = 64, // words; the structures are shorter
  MORE_FOLLOWS = 0x80,
};

static size_t words_in(size_t bytes) { return (bytes + WORD_BYTES - 1) / WORD_BYTES; }

static uint32_t word_at(const void *words, size_t index) {
  uint32_t word;
  memcpy(&word, (const char *)words + index * WORD_BYTES, WORD_BYTES);
  return word;
}

// A distance of 0 predicts zeros.
static uint32_t predicted(const void *words, size_t index, size_t distance) {
  return distance ? word_at(words, index - distance) : 0;
}

size_t packed_plan_bound(const Plan *plan) {
  return (words_in((size_t)plan->bytes) / BLOCK_WORDS + 1) * MOST_BLOCK_BYTES;
}

static uint32_t plan_word(const Plan *plan, size_t index) {
  size_t start = index * WORD_BYTES, bytes = (size_t)plan->bytes;
  if (start + WORD_BYTES <= bytes) return word_at(plan, index);
  uint32_t word = 0;
  if (start < bytes) memcpy(&word, (const char *)plan + start, bytes - start);
  return word;
}

// The distance at which the fewest words of a block differ. The last block, which may be short, takes none.
static size_t best_distance(const Plan *plan, size_t first) {
  if ((first + BLOCK_WORDS) * WORD_BYTES > (size_t)plan->bytes) return 0;
  size_t best = 0;
  int fewest = BLOCK_WORDS + 1;
  for (size_t distance = 0; distance <= MAX_DISTANCE && distance <= first && fewest > 0; distance++) {
    int differing = 0;
    for (size_t i = 0; i < BLOCK_WORDS; i++)
      differing += word_at(plan, first + i) != predicted(plan, first + i, distance);
    if (differing >= fewest) continue;
    fewest = differing;
    best = distance;
  }
  return best;
}

size_t plan_pack(const Plan *plan, unsigned char *packed) {
  unsigned char *at = packed;
  for (size_t first = 0; first < words_in((size_t)plan->bytes); first += BLOCK_WORDS) {
    size_t distance = best_distance(plan, first);
    *at++ = (unsigned char)distance;
    unsigned char *mask = at++;
    *mask = 0;

    for (size_t i = 0; i < BLOCK_WORDS; i++) {
      uint32_t difference = plan_word(plan, first + i) - predicted(plan, first + i, distance);
      if (!difference) continue;
      *mask |= (unsigned char)(1U << i);
      uint32_t rest = difference << 1 ^ -(difference >> 31);
      for (; rest >= MORE_FOLLOWS; rest >>= 7) *at++ = (unsigned char)(rest | MORE_FOLLOWS);
      *at++ = (unsigned char)rest;
    }
  }
  return (size_t)(at - packed);
}

static uint32_t read_difference(const unsigned char **at) {
  uint32_t bits = 0;
  for (unsigned shift = 0, byte = MORE_FOLLOWS; byte & MORE_FOLLOWS; shift += 7) {
    byte = *(*at)++;
    bits |= (byte & (MORE_FOLLOWS - 1)) << shift;
  }
  return bits >> 1 ^ -(bits & 1);
}

static void unpack(const unsigned char *at, void *words, size_t count) {
  unsigned distance = 0, mask = 0;
  for (size_t i = 0; i < count; i++, mask >>= 1) {
    if (i % BLOCK_WORDS == 0) {
      distance = *at++;
      mask = *at++;
    }
    uint32_t word = predicted(words, i, distance) + (mask & 1 ? read_difference(&at) : 0);
    memcpy((char *)words + i * WORD_BYTES, &word, WORD_BYTES);
  }
}

Plan plan_unpack_header(const unsigned char *packed) {
  Plan header = {0};
  unpack(packed, &header, sizeof header / WORD_BYTES);
  return header;
}

Plan *plan_unpack(const unsigned char *packed) {
  size_t count = words_in((size_t)plan_unpack_header(packed).bytes);
  Plan *plan = calloc(count + 1, WORD_BYTES);
  if (plan) unpack(packed, plan, count);
  return plan;
}

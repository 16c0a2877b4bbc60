// Nearly every change to a program's bytes is a syntax error. So three mutations in four put one word, number
// or line of the program in the place of another, which gets past the parser to the checker and the compiler.
#include "tests/fuzz/fuzz.h"

#include <ctype.h>
#include <string.h>

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

typedef struct {
  size_t start, length;
} Span;

static int is_word(int character) { return isalnum(character) || character == '_'; }
static int is_number(int character) { return isdigit(character); }
static int is_sign(int character) { return character && strchr("+-*/%", character); }
static int is_line(int character) { return character != '\n'; }

// The first run of such characters from a random place on.
static Span find_span(const uint8_t *data, size_t size, int (*belongs)(int), unsigned *seed) {
  size_t start = (size_t)rand_r(seed) % size;
  while (start < size && !belongs(data[start])) start++;
  size_t end = start;
  while (start > 0 && belongs(data[start - 1])) start--;
  while (end < size && belongs(data[end])) end++;
  return (Span){start, end - start};
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed) {
  static int (*const KINDS[])(int) = {is_word, is_word, is_number, is_sign, is_line, is_line, NULL, NULL};
  int (*belongs)(int) = KINDS[(size_t)rand_r(&seed) % (sizeof KINDS / sizeof *KINDS)];
  if (!belongs || size == 0) return LLVMFuzzerMutate(data, size, max_size);
  Span old = find_span(data, size, belongs, &seed), new = find_span(data, size, belongs, &seed);
  uint8_t copy[256];
  if (new.length > sizeof copy || size - old.length + new.length > max_size)
    return LLVMFuzzerMutate(data, size, max_size);
  memcpy(copy, data + new.start, new.length);
  memmove(data + old.start + new.length, data + old.start + old.length, size - old.start - old.length);
  memcpy(data + old.start, copy, new.length);
  return size - old.length + new.length;
}

// Each fuzz_NAME.c is a libFuzzer target: it hands the bytes to one of our parsers and checks the answer.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                                   \
  do {                                                                                                       \
    if (condition) break;                                                                                    \
    fprintf(stderr, "%s:%d: this does not hold: %s\n", __FILE__, __LINE__, #condition);                      \
    abort();                                                                                                 \
  } while (0)

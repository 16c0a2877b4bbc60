// The size of one core's second cache, from which tiles, chains and the use of threads are worked out.
#pragma once

#include <stdlib.h>
#include <unistd.h>

// MGFORGE_CACHE_BYTES overrides it. A tiny value makes small grids take the paths of large ones.
static inline size_t cache_bytes(void) {
  const char *chosen = getenv("MGFORGE_CACHE_BYTES");
  long bytes = chosen ? strtol(chosen, NULL, 10) : 0;
#ifdef _SC_LEVEL2_CACHE_SIZE
  if (bytes <= 0) bytes = sysconf(_SC_LEVEL2_CACHE_SIZE);
#endif
  return bytes > 0 ? (size_t)bytes : 1 << 20;
}

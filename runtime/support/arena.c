// Arenas hand out pieces of large chunks. Pieces are zeroed as they go out, so the unused end of a
// chunk is never touched.
#include "runtime/support/arena.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CHUNK_BYTES = 96 * 1024 };

struct ArenaChunk {
  ArenaChunk *previous;
  max_align_t data[];
};

void *checked_realloc(void *memory, size_t bytes) {
  void *grown = realloc(memory, bytes ? bytes : 1);
  if (grown) return grown;
  fprintf(stderr, "error: out of memory (%zu more bytes needed)\n", bytes);
  exit(1);
}

void *arena_alloc(Arena *arena, size_t bytes) {
  bytes = (bytes + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
  if (!arena->next || bytes > (size_t)(arena->end - arena->next)) {
    size_t size = bytes > CHUNK_BYTES ? bytes : CHUNK_BYTES;
    ArenaChunk *chunk = checked_realloc(NULL, sizeof(ArenaChunk) + size);
    chunk->previous = arena->chunks;
    arena->chunks = chunk;
    arena->next = (char *)chunk->data;
    arena->end = arena->next + size;
  }
  void *piece = arena->next;
  arena->next += bytes;
  return memset(piece, 0, bytes);
}

void *arena_copy(Arena *arena, const void *data, size_t bytes) {
  void *copy = arena_alloc(arena, bytes);
  return bytes ? memcpy(copy, data, bytes) : copy;
}

char *arena_strndup(Arena *arena, const char *text, size_t length) {
  char *copy = arena_alloc(arena, length + 1);
  return length ? memcpy(copy, text, length) : copy;
}

char *arena_strdup(Arena *arena, const char *text) { return arena_strndup(arena, text, strlen(text)); }

char *arena_printf(Arena *arena, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
  va_end(arguments);
  char *text = arena_alloc(arena, size);
  va_start(arguments, format);
  vsnprintf(text, size, format, arguments);
  va_end(arguments);
  return text;
}

void arena_free(Arena *arena) {
  while (arena->chunks) {
    ArenaChunk *chunk = arena->chunks;
    arena->chunks = chunk->previous;
    free(chunk);
  }
  *arena = (Arena){0};
}

void *arena_grow_list(Arena *arena, void *items, int *capacity, size_t item_bytes) {
  size_t used = (size_t)*capacity * item_bytes;
  *capacity = *capacity ? 2 * *capacity : 4;
  void *grown = arena_alloc(arena, (size_t)*capacity * item_bytes);
  return used ? memcpy(grown, items, used) : grown;
}

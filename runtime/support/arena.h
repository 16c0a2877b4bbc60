// Memory that is freed all at once, and growable lists that live in it.
// Running out of memory here ends the process with a message, so shared objects never use an arena.
#pragma once

#include <stddef.h>

typedef struct ArenaChunk ArenaChunk;

// A zeroed Arena is ready for use.
typedef struct {
  ArenaChunk *chunks;
  char *next, *end;
} Arena;

// Returns zeroed memory, aligned for any type.
void *arena_alloc(Arena *arena, size_t bytes) __attribute__((returns_nonnull));
void *arena_copy(Arena *arena, const void *data, size_t bytes) __attribute__((returns_nonnull));
char *arena_strndup(Arena *arena, const char *text, size_t length) __attribute__((returns_nonnull));
char *arena_strdup(Arena *arena, const char *text) __attribute__((returns_nonnull));
char *arena_printf(Arena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3), returns_nonnull));
void arena_free(Arena *arena);

// realloc that ends the process with a message when it fails.
void *checked_realloc(void *memory, size_t bytes) __attribute__((returns_nonnull));

#define NEW(arena, T) ((T *)arena_alloc(arena, sizeof(T)))
#define NEW_ARRAY(arena, T, count) ((T *)arena_alloc(arena, sizeof(T) * (size_t)(count)))

// A zeroed LIST is empty.
#define LIST(T)                                                                                              \
  struct {                                                                                                   \
    __typeof__(T) *items;                                                                                    \
    int count, capacity;                                                                                     \
  }

void *arena_grow_list(Arena *arena, void *items, int *capacity, size_t item_bytes)
    __attribute__((returns_nonnull));

// The value is computed first, so computing it may itself push to the list.
#define PUSH(arena, list, ...)                                                                               \
  do {                                                                                                       \
    __typeof__(*(list).items) pushed_ = __VA_ARGS__;                                                         \
    if ((list).count == (list).capacity)                                                                     \
      (list).items = (__typeof__((list).items))arena_grow_list(arena, (void *)(list).items,                  \
                                                               &(list).capacity, sizeof pushed_);            \
    (list).items[(list).count++] = pushed_;                                                                  \
  } while (0)

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

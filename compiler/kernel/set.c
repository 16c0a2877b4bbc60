// Packs kernels into their flat form, and keeps one of each for a program.
#include "compiler/kernel/kernel.h"

#include <string.h>

int kernel_parts_row(Arena *arena, KernelParts *parts, KernelRow row) {
  for (int i = 0; i < parts->rows.count; i++)
    if (memcmp(&parts->rows.items[i], &row, sizeof row) == 0) return i;
  PUSH(arena, parts->rows, row);
  return parts->rows.count - 1;
}

void kernel_add_store(Arena *arena, KernelParts *parts, KernelStep store) {
  for (int i = 0; i < parts->effects.count; i++) {
    KernelStep *earlier = &parts->effects.items[i];
    if (earlier->kind != STEP_STORE || earlier->number != store.number || earlier->x != store.x ||
        earlier->phase != store.phase)
      continue;
    *earlier = store;
    return;
  }
  PUSH(arena, parts->effects, store);
}

static int add_code(KernelSet *set, const KernelCode *code) {
  uint64_t hash = hash_bytes(0, code, (size_t)code->bytes);
  MapEntry *entry = map_insert(&set->by_hash, map_key_of_hash(hash));
  if (!entry->number || !kernel_codes_equal(set->codes.items[entry->number - 1], code)) {
    PUSH(set->program->arena, set->codes, arena_copy(set->program->arena, code, (size_t)code->bytes));
    PUSH(set->program->arena, set->hashes, hash);
    entry->number = set->codes.count;
  }
  return entry->number - 1;
}

int kernel_set_add(KernelSet *set, const KernelParts *parts, const KernelCode *kind) {
  Text bytes = {0};
  KernelCode header = *kind;
  header.row_count = parts->rows.count;
  header.step_count = parts->steps.count + parts->effects.count;
  header.reduction_count = parts->reductions.count;
  text_append_bytes(&bytes, &header, sizeof header);
  text_append_bytes(&bytes, parts->rows.items, (size_t)parts->rows.count * sizeof(KernelRow));
  text_append_bytes(&bytes, parts->steps.items, (size_t)parts->steps.count * sizeof(KernelStep));
  text_append_bytes(&bytes, parts->effects.items, (size_t)parts->effects.count * sizeof(KernelStep));
  text_append_bytes(&bytes, parts->reductions.items,
                    (size_t)parts->reductions.count * sizeof(KernelReduction));
  KernelCode *code = (KernelCode *)(void *)bytes.data;
  code->bytes = (int)bytes.length;
  int number = add_code(set, code);
  text_free(&bytes);
  return number;
}

static Precision widened(Precision precision) {
  return precision == PRECISION_MIXED ? PRECISION_DOUBLE : precision;
}

int kernel_set_widened(KernelSet *set, int kernel) {
  if (kernel < 0) return kernel;
  const KernelCode *narrow = set->codes.items[kernel];
  bool is_mixed = narrow->precision == PRECISION_MIXED;
  for (int i = 0; i < narrow->row_count; i++) is_mixed |= kernel_rows(narrow)[i].precision == PRECISION_MIXED;
  for (int i = 0; i < narrow->step_count; i++) is_mixed |= kernel_steps(narrow)[i].kind == STEP_ROUND;
  if (!is_mixed) return kernel;

  KernelCode *code = arena_copy(set->program->arena, narrow, (size_t)narrow->bytes);
  KernelRow *rows = (KernelRow *)kernel_rows(code);
  KernelStep *steps = (KernelStep *)kernel_steps(code);
  code->precision = widened(code->precision);
  for (int i = 0; i < code->row_count; i++) rows[i].precision = widened(rows[i].precision);
  for (int i = 0; i < code->step_count; i++)
    if (steps[i].kind == STEP_ROUND) steps[i].number = (int)widened((Precision)steps[i].number);
  return add_code(set, code);
}

int kernel_set_skewed(KernelSet *set, int kernel, int skew) {
  if (kernel < 0 || !skew) return -1;
  KernelCode *code =
      arena_copy(set->program->arena, set->codes.items[kernel], (size_t)set->codes.items[kernel]->bytes);
  KernelStep *steps = (KernelStep *)kernel_steps(code);
  code->skew = skew;
  for (int i = 0; i < code->step_count; i++)
    if (steps[i].kind == STEP_OPERATION && steps[i].number == OP_POSITION) steps[i].x = UNEVEN_STRIDE;
  return add_code(set, code);
}

void kernel_set_release(KernelSet *set) {
  map_free(&set->by_hash);
  map_free(&set->bodies);
}

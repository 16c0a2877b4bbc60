// A method as words, such as `geometric fmg2 cg mixed halve-x@1`.
#include "driver/cycle/method.h"

#include "runtime/support/arena.h"
#include "runtime/support/random.h"

#include <stdio.h>
#include <string.h>

static const char *const HIERARCHIES[] = {"", "auto", "geometric", "algebraic"};
static const char *const KRYLOV_METHODS[] = {"", "plain", "cg", "bicgstab", "fgmres"};
static const char *const PRECISIONS[] = {"", "double", "mixed"};

uint64_t method_hash(const Method *method) {
  _Static_assert(_Alignof(Method) == 1, "a method has no padding");
  uint64_t hash = 1;
  for (size_t i = 0; i < sizeof *method; i++) hash = random_mix(hash, ((const uint8_t *)method)[i]);
  return hash;
}

int method_depth(const Method *method) {
  int depth = CHOOSING_LEVELS;
  while (depth && memcmp(&method->levels[depth - 1], &(LevelChoices){0}, sizeof(LevelChoices)) == 0) depth--;
  return depth;
}

void method_print(const Method *method, Text *out) {
  if (method->hierarchy) text_printf(out, " %s", HIERARCHIES[method->hierarchy]);
  if (method->fmg) text_printf(out, " fmg%d", method->fmg - FMG_NONE);
  if (method->krylov) text_printf(out, " %s", KRYLOV_METHODS[method->krylov]);
  if (method->precision == PRECISION_COARSE)
    text_printf(out, " single@%d", method->double_levels);
  else if (method->precision)
    text_printf(out, " %s", PRECISIONS[method->precision]);

  for (int depth = 1; depth <= CHOOSING_LEVELS; depth++) {
    LevelChoices level = method->levels[depth - 1];
    if (level.halved_axes) text_printf(out, " halve-%s@%d", axes_name(level.halved_axes), depth);
    if (level.is_constant) text_printf(out, " constant@%d", depth);
    if (level.is_linear) text_printf(out, " linear@%d", depth);
    if (level.is_collapsed) text_printf(out, " collapsed@%d", depth);
  }
}

static bool choose(const char *word, const char *const *words, int count, uint8_t *out) {
  for (int i = 1; i < count; i++) {
    if (strcmp(word, words[i]) != 0) continue;
    *out = (uint8_t)i;
    return true;
  }
  return false;
}

static bool parse_level_choice(const char *name, int depth, Method *method) {
  LevelChoices *level = &method->levels[depth - 1];
  if (skip_prefix(&name, "halve-")) return (level->halved_axes = (uint8_t)axes_parse(name)) != 0;
  if (strcmp(name, "single") == 0) {
    method->precision = PRECISION_COARSE;
    method->double_levels = (uint8_t)depth;
    return true;
  }

  bool *flag = strcmp(name, "constant") == 0    ? &level->is_constant
               : strcmp(name, "linear") == 0    ? &level->is_linear
               : strcmp(name, "collapsed") == 0 ? &level->is_collapsed
                                                : NULL;
  if (flag) *flag = true;
  return flag != NULL;
}

bool method_parse_word(const char *word, Method *method) {
  const char *rest = strchr(word, '@');
  if (rest) {
    char name[SMOOTHER_NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)(rest++ - word), word);
    int depth = read_count(&rest, CHOOSING_LEVELS);
    return depth >= 1 && !*rest && parse_level_choice(name, depth, method);
  }
  if (skip_prefix(&word, "fmg")) {
    int cycles = read_count(&word, MAX_FMG_CYCLES);
    method->fmg = (uint8_t)(FMG_NONE + cycles);
    return cycles >= 0 && !*word;
  }
  if (choose(word, PRECISIONS, COUNT_OF(PRECISIONS), &method->precision)) {
    method->double_levels = 0;
    return true;
  }
  return choose(word, HIERARCHIES, COUNT_OF(HIERARCHIES), &method->hierarchy) ||
         choose(word, KRYLOV_METHODS, COUNT_OF(KRYLOV_METHODS), &method->krylov);
}

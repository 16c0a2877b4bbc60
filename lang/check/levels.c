// What follows an `@`: a set of levels in a declaration or a level scope, one level anywhere else.
// A set is cut to the levels that exist, so one program serves any hierarchy.
#include "lang/check/checker.h"

static bool is_single(const Levels *levels) { return levels->kind < LEVELS_ALL; }

static bool is_relative(const Levels *levels) {
  return levels->kind == LEVELS_CURRENT || levels->kind == LEVELS_COARSER || levels->kind == LEVELS_FINER;
}

static long number_of(const Levels *levels, const Domain *domain, int current) {
  long offset = levels->offset;
  switch (levels->kind) {
  case LEVELS_COARSEST: return domain->coarsest + offset;
  case LEVELS_FINEST: return domain->finest + offset;
  case LEVELS_CURRENT: return current + offset;
  case LEVELS_COARSER: return current + offset - 1;
  case LEVELS_FINER: return current + offset + 1;
  default: return offset;
  }
}

static unsigned span(long first, long last, const Domain *domain) {
  unsigned set = 0;
  for (int level = domain->coarsest; level <= domain->finest; level++)
    if (first <= level && level <= last) set |= 1U << level;
  return set;
}

// `finest to coarsest` is a range written downwards, but `coarsest + 1 to finest` on one level is empty.
static bool runs_downwards(const Levels *from, const Levels *to) {
  if (from->kind == to->kind) return from->offset > to->offset;
  return from->kind == LEVELS_FINEST || to->kind == LEVELS_COARSEST;
}

static unsigned set_of(const Levels *levels, const Domain *domain, int current) {
  if (!levels || levels->kind == LEVELS_ALL) return span(0, MAX_LEVEL, domain);
  if (is_single(levels)) {
    long level = number_of(levels, domain, current);
    return span(level, level, domain);
  }
  const Levels *left = levels->left, *right = levels->right;
  if (levels->kind == LEVELS_UNION) return set_of(left, domain, current) | set_of(right, domain, current);
  if (levels->kind == LEVELS_BUT) return set_of(left, domain, current) & ~set_of(right, domain, current);
  long first = number_of(left, domain, current), last = number_of(right, domain, current);
  return runs_downwards(left, right) ? span(last, first, domain) : span(first, last, domain);
}

unsigned declared_levels(const Levels *levels, const Domain *domain) {
  return set_of(levels, domain, NO_LEVEL);
}

static bool is_well_formed(Checker *c, const Levels *levels) {
  if (!levels || !spend(c, levels->at, !is_single(levels))) return true;
  if (is_relative(levels) && c->scope.level == NO_LEVEL) {
    fail(c, levels->at, "there is no current level here; name one, such as '@finest'");
    return false;
  }
  if (levels->kind == LEVELS_RANGE && !(is_single(levels->left) && is_single(levels->right))) {
    fail(c, levels->at, "each end of a range must be one level");
    return false;
  }
  return is_well_formed(c, levels->left) && is_well_formed(c, levels->right);
}

unsigned level_set(Checker *c, const Levels *levels) {
  return is_well_formed(c, levels) ? set_of(levels, c->domain, c->scope.level) : 0;
}

bool single_level(Checker *c, const Levels *levels, int *level) {
  const Domain *domain = c->domain;
  if (!is_single(levels)) {
    fail(c, levels->at, "one level is needed here, not a set of levels");
    return false;
  }
  if (!is_well_formed(c, levels)) return false;
  long number = number_of(levels, domain, c->scope.level);
  if (number >= domain->coarsest && number <= domain->finest) {
    *level = (int)number;
    return true;
  }
  if (c->is_probing) return false;
  if (levels->kind == LEVELS_COARSER && levels->offset == 0)
    fail(c, levels->at,
         "'@coarser' is used on the coarsest level, %d; leave it out with '@(all but coarsest)'",
         domain->coarsest);
  else if (levels->kind == LEVELS_FINER && levels->offset == 0)
    fail(c, levels->at, "'@finer' is used on the finest level, %d; leave it out with '@(all but finest)'",
         domain->finest);
  else
    fail(c, levels->at, "there is no level %ld; the levels are %d to %d", number, domain->coarsest,
         domain->finest);
  return false;
}

bool level_of(Checker *c, const Expr *name, int *level) {
  *level = c->scope.level != NO_LEVEL ? c->scope.level : c->scope.point;
  if (!name->levels) return true;
  if (!single_level(c, name->levels, level)) return false;
  if (*level == c->scope.borrowed && !is_relative(name->levels)) *level = c->scope.level;
  return true;
}

// Prefers a finer level, since problems are stated on the finest.
int nearest_level(unsigned levels, int level) {
  for (int other = level < 0 ? 0 : level; other <= MAX_LEVEL; other++)
    if (levels >> other & 1) return other;
  for (int other = level - 1; other >= 0; other--)
    if (levels >> other & 1) return other;
  return NO_LEVEL;
}

const char *describe_levels(Checker *c, unsigned levels) {
  if (!levels) return "none of the levels in use";
  const char *text = levels & (levels - 1) ? "levels" : "level", *separator = "";
  for (int first = 0; first <= MAX_LEVEL; first++) {
    if (!(levels >> first & 1)) continue;
    int last = first;
    while (levels >> (last + 1) & 1) last++;
    text = arena_printf(c->arena, "%s%s %d", text, separator, first);
    if (last > first) text = arena_printf(c->arena, "%s to %d", text, last);
    separator = ",";
    first = last;
  }
  return text;
}

// The cycles or whole solvers that a search may make, and the ways of making them. Each production of the
// grammar has one state argument, so a derivation tree is a chain, and a subtree is the part of a walk before
// some point.
#pragma once

#include "driver/problem/offers.h"
#include "runtime/support/random.h"

enum { MAX_SMOOTHERS = 64, MAX_BLOCK_UNKNOWNS = 6, WEIGHT_COUNT = 37 };
// Of what the steps leave the coarse levels to.
enum { MOST_SWEEPS = 8, MOST_FMG_CYCLES = 3 };

// The likeliest comes first, and those by blocks, lines or wavefronts come after the others.
typedef struct {
  int count, point_count;
  Smoother items[MAX_SMOOTHERS];
} Smoothers;

// What may be used with one hierarchy.
typedef struct {
  Smoothers smoothers;
  Offer offer; // empty for a cycle
} Vocabulary;

typedef struct {
  int levels;    // searched, the one that `solve` works on included
  int max_steps; // beside `repeat`
  int dimensions;
  bool makes_solvers;
  Vocabulary geometric, algebraic;
  // Draws weights near 1 and smoothers that a cycle has already, and has small mutations beside the published
  // ones.
  bool is_guided;
} Grammar;

// `names` is a list with commas, in which `block` stands for all blocks; "" gives all that suit the problem.
bool grammar_choose_smoothers(Grammar *grammar, const Problem *problem, const char *names, Text *error);
// For whole solvers, after the smoothers.
bool grammar_choose_methods(Grammar *grammar, const Problem *problem, Server *server, Text *error);
void grammar_print(const Grammar *grammar, Text *out);
bool grammar_derives(const Grammar *grammar, const Cycle *cycle);

static inline const Vocabulary *grammar_vocabulary(const Grammar *grammar, const Method *method) {
  return method_is_algebraic(method) ? &grammar->algebraic : &grammar->geometric;
}
// Whether the options of `generate solver` can name it.
static inline bool smoother_is_option(Smoother smoother, bool is_algebraic) {
  return !smoother.tile[0] && !smoother.is_backward && is_algebraic == (smoother.order == ORDER_EXACT);
}
// The levels below the finest that make choices of their own.
static inline int grammar_choosing_levels(const Grammar *grammar) {
  return grammar->levels <= CHOOSING_LEVELS ? grammar->levels - 1 : CHOOSING_LEVELS;
}
// 0.10, 0.15, ..., 1.90
static inline double grammar_weight(int index) { return (2 + index) / 20.0; }
// The length of the shortest walk.
static inline int grammar_least_steps(const Grammar *grammar) { return 2 * grammar->levels - 3; }

// Given cycles that the grammar derives, these make only such cycles.
void cycle_grow(const Grammar *grammar, Random *random, Cycle *out);
void cycle_cross(const Grammar *grammar, Random *random, const Cycle *early, const Cycle *late, Cycle *out);
void cycle_mutate(const Grammar *grammar, Random *random, Cycle *cycle);
// One small change of structure.
void cycle_edit(const Grammar *grammar, Random *random, Cycle *cycle);

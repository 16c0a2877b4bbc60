// The cycles that a search may make, and the ways of making them. Each production of the grammar has one
// state argument, so a derivation tree is a chain, and a subtree is the part of a cycle before some point.
#pragma once

#include "driver/problem/problem.h"
#include "runtime/support/random.h"

enum { MAX_SMOOTHERS = 64, MAX_BLOCK_UNKNOWNS = 6, WEIGHT_COUNT = 37 };

typedef struct {
  int levels; // searched, the one that `solve` works on included
  int max_steps;
  int smoother_count, point_smoother_count; // the point smoothers come first
  Smoother smoothers[MAX_SMOOTHERS];
  // Draws weights near 1 and smoothers that a cycle has already, and has small mutations beside the published
  // ones.
  bool is_guided;
} Grammar;

// `names` is a list with commas, in which `block` stands for all blocks; "" gives all that suit the problem.
bool grammar_choose_smoothers(Grammar *grammar, const Problem *problem, const char *names, Text *error);
void grammar_print(const Grammar *grammar, Text *out);
bool grammar_derives(const Grammar *grammar, const Cycle *cycle);

// 0.10, 0.15, ..., 1.90
static inline double grammar_weight(int index) { return (2 + index) / 20.0; }
// The length of the shortest cycle.
static inline int grammar_least_steps(const Grammar *grammar) { return 2 * grammar->levels - 3; }

// Given cycles that the grammar derives, these make only such cycles.
void cycle_grow(const Grammar *grammar, Random *random, Cycle *out);
void cycle_cross(const Grammar *grammar, Random *random, const Cycle *early, const Cycle *late, Cycle *out);
void cycle_mutate(const Grammar *grammar, Random *random, Cycle *cycle);
// One small change of structure.
void cycle_edit(const Grammar *grammar, Random *random, Cycle *cycle);

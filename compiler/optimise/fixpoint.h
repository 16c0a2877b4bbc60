// The rounds that the data-flow passes share. A pass keeps a summary for each function and each loop, follows
// all functions until no summary changes, and then once more to act on what it has found.
#pragma once

#include "compiler/ir/ir.h"

typedef struct {
  bool changed;  // the pass sets this when a summary changes
  bool is_final; // the last round, in which it may edit the program
} Fixpoint;

typedef void FollowFunction(void *pass, IrFunction *function);

// Facts flow both to callers and to callees, so the rounds take the functions in either order by turns.
static inline void follow_to_fixpoint(IrProgram *program, Fixpoint *fixpoint, FollowFunction *follow,
                                      void *pass) {
  int count = program->functions.count;
  fixpoint->changed = true;
  for (int round = 0; fixpoint->changed; round++) {
    fixpoint->changed = false;
    for (int i = 0; i < count; i++) follow(pass, program->functions.items[round % 2 ? count - 1 - i : i]);
  }

  fixpoint->is_final = true;
  for (int i = 0; i < count; i++) follow(pass, program->functions.items[i]);
}

// Changes to what a whole solver is beside the steps of its cycle. Each may leave one that the grammar does
// not derive.
#pragma once

#include "driver/evolve/grammar.h"

// `out` gets a method, and no steps.
void draw_method(const Grammar *grammar, Random *random, Cycle *out);
void change_method(const Grammar *grammar, Random *random, Cycle *solver);

// Puts full multigrid in the place of the start, with the classical cycle `sweeps` on each level above
// `full`.
void start_with_full_multigrid(const Grammar *grammar, ClassicalCycle sweeps, Cycle *solver);
// Makes the cycle symmetric, as CG needs it: its second half becomes the first, backwards.
void mirror_cycle(Cycle *solver);

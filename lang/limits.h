// Limits on what a program may expand to. They are far above real programs; spec/limits.md lists them.
#pragma once

enum {

  MAX_REACH = 64, // of an offset, and ghost layers
  MAX_SLOTS = 64,
  MAX_NEUMANN_ORDER = 3,
  MAX_COLOURS = 4096,
  MAX_STENCIL_ENTRIES = 4096,
  MAX_MATRIX_ENTRIES = 256, // each is a variable or a buffer of its own
  MAX_LOCAL_UNKNOWNS = 64,
  MAX_NEWTON_STEPS = 16,
  MAX_TERM_DEPTH = 2000,       // later passes recurse on terms
  MAX_TERM_SIZE = 100000,      // operations in one expression, with shared parts written out
  MAX_CHECKED_NODES = 2000000, // terms and statements on all levels together
};

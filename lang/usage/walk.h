// Follows a program in the order in which it runs, and tells of each access to a field. A function is entered
// at its first call only, and both branches of an `if` are taken.
#pragma once

#include "lang/usage/regions.h"

// What must hold at a point for an access to matter there.
typedef struct Guard {
  const Term *term;
  bool is_nonzero; // else it must be zero
  const struct Guard *outer;
} Guard;

enum { NO_SIDE = -1 };

// Where in the program an access is made.
typedef struct {
  Points points;
  const Guard *guard;
  const Function *function;
  int step;            // counts the statements so far
  int loop_step;       // that of the outermost loop around this statement, else its own
  bool is_conditional; // under an `if`
  bool is_in_initialiser;
  bool is_initial;      // in an initialiser, or before the host's data arrives
  const Field *purpose; // the field whose initialiser or boundary condition this is, or NULL
  bool is_boundary;     // it is the boundary condition
  int dirichlet_side;   // of a Dirichlet value, whose `points` leave out the ghost nodes; else NO_SIDE
} Site;

// Any of the functions may be NULL.
typedef struct {
  void *context;
  void (*read)(void *context, const Site *site, const Term *field);
  // The `value` of a local solve is its residual.
  void (*write)(void *context, const Site *site, const FieldAccess *target, const Term *value);
  void (*advance)(void *context, const Site *site, const Field *field);
} AccessVisitor;

// Runs `start`, and then each of `later`. Returns which functions were entered, by id, or NULL if calls nest
// too deeply to follow.
const bool *walk_accesses(Arena *arena, const Program *program, const Block *start, const FunctionList *later,
                          const AccessVisitor *visitor);

// Whether the guards may all hold at a point. Only what depends on nothing but the indices can say no.
// A value no larger than `negligible` counts as zero.
bool guard_may_hold(const Domain *domain, const Guard *guard, const int index[AXES], double negligible,
                    long *work);

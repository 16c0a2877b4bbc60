// Warnings that need the whole program and the data that it is given: values that are read although nothing
// sets them, and a generated solver that nothing calls.
#pragma once

#include "lang/program.h"

// What comes from outside for one field, on the finest level that it is given for.
typedef enum {
  GIVEN_NOTHING,
  GIVEN_INTERIOR,
  GIVEN_NODES,      // the boundary nodes too
  GIVEN_IF_MISSING, // a host may give it, and is trusted to if the program has no values for it
} Given;

typedef struct {
  Block start;        // what runs after the globals have their values
  FunctionList later; // what a host may call then
  const Given *given; // by field id
} Usage;

void warn_of_unset_values(Arena *arena, const Program *program, const Usage *usage, Diagnostics *diagnostics);
// For a program whose Application is all that runs.
void warn_of_idle_solver(Arena *arena, const Program *program, Diagnostics *diagnostics);

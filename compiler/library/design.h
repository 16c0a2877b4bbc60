// How a checked program becomes a library: the entries that are added to it, and the description of them
// that the shared object carries. Each step below fills in its part of one Design.
#pragma once

#include "compiler/compile.h"
#include "runtime/library/steps.h"
#include "runtime/support/names.h"
#include "runtime/support/options.h"

typedef struct {
  const char *solve;            // the function that NAME_solve calls, or NULL to find it
  StringList fields, functions; // those that hosts see; empty for all
} LibraryChoices;

typedef struct {
  Arena *arena;
  Program *program;
  Diagnostics *diagnostics;
  CompileOptions *compile;
  LibraryDescription description;
  Block setup, solve;
  bool is_repeat; // of a program that has been searched for slips already, with other levels
} Design;

// Adds to the program and to `design->compile`. Returns false after reporting an error.
bool design_library(Design *design, const LibraryChoices *choices);

// split.c: fills in `setup` and `solve`.
bool split_application(Design *design, const char *solve_name);
// Appends `block` to `out`, with the bodies of plain calls in their place wherever `should_open` agrees.
void open_calls(Design *design, const Block *block, bool (*should_open)(Design *, Function *, void *),
                void *context, Block *out);
// follow.c: the steps of the set-up that can run again.
void design_steps(Design *design);
// The calls that bring the set-up up to date with `data`, for one who knows now what will be given.
Block steps_following(Design *design, DatumState *data);
// maps.c: the preconditioner and the operator.
void design_maps(Design *design);

// synthesis.c: new pieces of the checked tree.
Statement *synthesize_call(Design *design, Function *function);
Statement *synthesize_on_field(Design *design, StatementKind kind, Field *field);
Term *synthesize_zero(Design *design);
Function *add_function(Design *design, const Function *model);
// Both return the entry's number.
int add_entry(Design *design, const Function *function);
int add_block_entry(Design *design, const char *name, Block body);
// Lets each entry of a matrix assignment stand alone, by way of new variables.
void separate_entries(Design *design, Block *block);
// For memos that are keyed by a node of the tree.
const char *address_key(Design *design, const void *node);

static inline int datum_of(const Design *design, const Variable *variable) {
  return design->description.first_variable + variable->id;
}

// effects.c: what code reads, writes and calls, through all its calls and boundary conditions.
typedef struct {
  bool *reads, *writes;    // by datum. Applying a boundary condition does not count as writing.
  bool *applies;           // by datum: the fields whose boundary condition is applied
  bool *calls;             // by function id, for the functions that existed when the search began
  uint64_t *written_slots; // by field id: a bit for each, counted from the active one
  uint64_t services;       // bit for each Service
  bool repeats, returns;
  bool prolongates; // writes the finest level from a coarser one
} Effects;

Effects effects_of_block(Design *design, const Block *block);
Effects effects_of(Design *design, Statement *statement);
static inline bool uses_service(const Effects *effects, Service service) {
  return effects->services >> service & 1;
}
// The numbers of the data that are set, and then NO_DATUM.
const int *list_data(Design *design, const bool *set);

// given.c: what goes with a host's data. `preparation` gains what must run before data with a boundary.
HostField describe_given(Design *design, Field *field, const int *coarser, Block *preparation);
// Code that supplies the nodes that the data lacks.
Block complete_given(Design *design, Field *field, HostData data);
Effects effects_of_dirichlet_values(Design *design, const Field *field);
// Whether boundary code sets a Dirichlet side again, after a function for the whole boundary.
bool restores_dirichlet_side(const Field *field);

// rewrite.c: copies of code. Functions are copied too, if anything in them changes.
typedef struct {
  Design *design;
  Field **substitutes; // by field id, NULL for a field that stays; or NULL for none
  // By field id, the slots that the code writes, or NULL for none. They are work space, and go to the
  // substitute with the active one. Any other slot is data, such as the last time step, and stays.
  const uint64_t *work_slots;
  // Stores into substitutes lose their summands that do not depend on a substitute.
  bool drops_sources;
  // Writes to other fields and to other globals are left out. NO_DATUM keeps all.
  int only_target;
  bool only_ghosts;      // stores to other nodes than ghost nodes are left out
  const Statement *loop; // around the statement at hand, or NULL
  Names zeroed;          // the globals, by name, that read as zero and are not written
  Names copies, dependent;
} FunctionRewrite;

Block rewrite_block(FunctionRewrite *rewrite, const Block *block);

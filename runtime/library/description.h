// What `mgc build` knows of a program and a shared object needs at run time, beside the plan.
// Fields and global variables share one numbering, as "data": a field's id, or the number of fields plus
// a variable's id. Lists of such numbers end with NO_DATUM.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { NO_DATUM = -1, NO_ENTRY = -1 };

typedef enum { VALUE_NONE, VALUE_BOOL, VALUE_INT, VALUE_REAL, VALUE_COMPLEX } ValueType;

typedef struct {
  const char *name;
  int datum;
  bool is_complex;
  const int *coarser;     // the same field on the coarser levels where it is a coefficient
  const int *heirs;       // the solver's fields that share its Dirichlet values
  unsigned coded_sides;   // as in the checked program
  bool compares_boundary; // given Dirichlet values take the place of the declared ones only if they differ
  int preparation_entry;  // puts the declared ones in place first; or NO_ENTRY
} HostField;

typedef struct {
  const char *name;
  int datum;
  ValueType type;
  bool is_constant;
} HostVariable;

typedef struct {
  const char *name;
  int entry; // NO_ENTRY if it gives a vector or matrix
  int parameter_count;
  const ValueType *parameters;
  ValueType result;
  const int *writes;
} HostFunction;

// How much of a field a host has given. Each is a bit.
typedef enum { DATA_NONE = 0, DATA_INTERIOR = 1, DATA_ALL_NODES = 2 } HostData;

// A piece of the set-up that can run again when what it reads has changed.
typedef struct {
  int entry;
  int target; // what it computes, or NO_DATUM if it only applies a boundary condition
  int owner;  // it never runs once the host has taken this over; or NO_DATUM
  const int *reads;
  HostData completes; // it supplies what such data for `target` lacks; DATA_NONE for the program's own steps
} SetupStep;

// A map from one array for each unknown to another: the preconditioner, or the operator.
typedef struct {
  int entry;          // or NO_ENTRY
  const char *excuse; // why there is no entry
  const int *inputs, *outputs;
} HostMap;

typedef struct {
  int globals_entry, setup_entry, solve_entry;
  int prepare_entry; // for the preconditioner: before its first use, and again after any change
  int first_variable, datum_count;
  int field_count, variable_count, function_count, step_count;
  const HostField *fields;
  const HostVariable *variables;
  const HostFunction *functions;
  const SetupStep *steps;
  const int *unknowns; // in the order of the maps' arrays
  HostMap preconditioner, action;
} LibraryDescription;

typedef struct KernelCall KernelCall;

// The program as it was compiled for one number of levels.
typedef struct {
  const unsigned char *plan; // packed
  const LibraryDescription *description;
  const char *excuse; // the compiler's error, if those two are NULL
} LibraryVariant;

// All that a shared object holds. Every plan uses the same kernels.
typedef struct {
  void (*const *kernels)(KernelCall *);
  uint64_t features;           // that the kernels may use: bit i is processor_feature_name(i)
  const unsigned char *model;  // any of the plans, for the axes and the box that they all have
  LibraryVariant own;          // for the program's own grid
  int sized_count;             // 0 unless the host chooses the size
  const LibraryVariant *sized; // by finest level
} LibraryContents;

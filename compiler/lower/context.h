// The state of lowering, shared by its files.
// Code that runs at grid points is first executed symbolically, into one sweep. If it prints, loops on data
// or carries a variable from point to point, that fails, and it becomes ordinary nested loops instead.
#pragma once

#include "compiler/lower/complex.h"
#include "compiler/lower/lower.h"

// What to do about points that would see each other's stores.
typedef enum {
  UPDATE_IN_PLACE,  // lexicographic order
  UPDATE_BY_COLOUR, // odd rows, then even rows, if that keeps them apart
  UPDATE_FROM_COPY, // all read the values from before the statement
} UpdateOrder;

// Statements to run at each point of a region.
typedef struct {
  Location at;
  int level;
  Centring centring;
  Region region;
  const Term *condition; // or NULL
  Block body;
  const Reduction *reductions;
  int reduction_count;
  UpdateOrder order;
  bool is_whole_field; // then sums, and calls that sweep, are made once, beforehand
  bool is_cold, is_backward;
} PointLoop;

// The variables and the result of one symbolic activation of a function, or of the loop's own body.
typedef struct {
  Map bindings; // Variable to Number
  const Value *has_returned;
  Number *result; // one for each entry, or NULL before the first return
} Activation;

typedef struct {
  const PointLoop *loop;
  Sweep *sweep;
  UpdateOrder order;
  const Value *predicate; // whether the code that is being executed runs
  Activation *activation;
  int call_depth, steps;
  bool failed, met_sweep;
  bool is_solving; // loads are not forwarded from stores yet, and variables are frozen
} Symbolic;

// The loop that is being lowered point by point.
typedef struct {
  const PointLoop *loop;
  Region region;
  const Value *index[AXES];
  LIST(Place) copied; // with UPDATE_FROM_COPY: stores to the nth of these go to the nth temporary
} Serial;

// What a term gave that its statement computes only once.
typedef struct {
  const Term *term;
  const Number *numbers;
} Shared;

typedef struct {
  int first, count;
} Sharing;

typedef struct Colour Colour;
struct Colour {
  const Term *condition;
  const Colour *outer;
};

typedef struct {
  const Program *source;
  IrProgram *ir;
  ValuePool *values;
  Arena *arena;
  Diagnostics *diagnostics;
  IrFunction *functions;          // by id in the source
  LIST(const Function *) sources; // by id in the IR
  bool *runs_after_setup;         // by id in the source: whether anything but set-up calls it
  Map scalars;                    // Variable to its first scalar
  Map dirichlet;                  // Field to its IR_DIRICHLET for the active slot
  Map terms;                      // Term to what it was last lowered to
  int epoch;                      // counts the changes after which that no longer holds
  LIST(Shared) shared;            // from `first_shared` on, those of the statement at hand
  int first_shared;
  LIST(int) temporaries[MAX_LEVEL + 1][1 << AXES][PRECISION_MIXED + 1]; // by level, centring and precision

  IrFunction *function;
  IrBlock *block;
  const Colour *colour;
  Symbolic *symbolic;
  Serial *serial;
  bool is_setting_up; // stores do not count in IrField.is_written
} Lowerer;

// program.c
IrStatement *emit_statement(Lowerer *lowerer, IrStatement statement);
void emit_set(Lowerer *lowerer, int scalar, const Value *value);
void emit_break_unless(Lowerer *lowerer, const Value *condition);
// A complex value takes two scalars in a row.
int new_scalars(Lowerer *lowerer, const char *name, Type type);
int variable_scalar(Lowerer *lowerer, const Variable *variable);
Number read_scalars(Lowerer *lowerer, int scalar, Type type);
void write_scalars(Lowerer *lowerer, int scalar, Type type, Number number);
// A number that later assignments cannot change.
Number settled_number(Lowerer *lowerer, Type type, Number number);
// In a symbolic execution or outside one.
void assign_variable(Lowerer *lowerer, const Variable *variable, Number number);
// Returns from the function that is being lowered, whose results are in place.
void emit_return(Lowerer *lowerer);
IrFunction *function_of(Lowerer *lowerer, const Function *function);
// The first leaves the offset out. The second gives it from the point of the loop that is being lowered.
Place buffer_of(const FieldAccess *access, int part);
Place place_of(const Lowerer *lowerer, const FieldAccess *access, int part);
// A field of the compiler's own, with the points of `like`.
Place temporary_place(Lowerer *lowerer, Place like, int number);
const PointLoop *current_loop(const Lowerer *lowerer);
// A loop of one statement over a whole interior.
PointLoop interior_loop(const Lowerer *lowerer, Location at, int level, Centring centring, Statement **body);

// term.c
Number lower_term(Lowerer *lowerer, const Term *term);
// Lowers any term anew, one with a shape too.
void lower_into(Lowerer *lowerer, const Term *term, Number *out);
// Reports or checks that `is_zero` is false.
void require_nonzero(Lowerer *lowerer, Location at, const Value *is_zero, const char *message);

// entries.c
// What terms share lasts from the first of these to the second.
Sharing begin_statement(Lowerer *lowerer);
void end_statement(Lowerer *lowerer, Sharing outer);
// All zero.
Number *new_numbers(Lowerer *lowerer, Shape shape);
const Number *lower_shared(Lowerer *lowerer, const Term *term);
// These two take a TERM_MATRIX or a single number.
void lower_entries(Lowerer *lowerer, const Term *term, Number *out);
Number *lower_matrix(Lowerer *lowerer, const Term *term);
// How many statements from `first` on are lowered as one.
int group_length(const Block *block, int first);
void lower_assignments(Lowerer *lowerer, Statement *const *group, int count);
void lower_store(Lowerer *lowerer, const Statement *statement);

// elimination.c
void lower_solution(Lowerer *lowerer, const Term *term, Number *out);
Number lower_determinant(Lowerer *lowerer, const Term *term);

// statement.c
void lower_block(Lowerer *lowerer, const Block *block);

// boundary.c
void lower_boundary_condition(Lowerer *lowerer, const FieldAccess *target, Location at);

// symbolic.c
void symbolic_begin(Lowerer *lowerer, Symbolic *symbolic, const PointLoop *loop, Activation *activation);
void symbolic_end(Lowerer *lowerer);
void symbolic_block(Lowerer *lowerer, const Block *block);
Number symbolic_variable(Lowerer *lowerer, const Variable *variable);
void symbolic_set(Lowerer *lowerer, const Variable *variable, Number number);
// `arguments` end as the last values of the parameters.
void symbolic_call(Lowerer *lowerer, const Function *function, Number *arguments, Number *result);
const Value *symbolic_load(Lowerer *lowerer, Place place);
void symbolic_store(Lowerer *lowerer, Place place, const Value *value, const Value *guard);
// Turns the reduction variables into the sweep's accumulations, or fails.
void symbolic_find_reductions(Lowerer *lowerer);

// points.c
void lower_points(Lowerer *lowerer, const PointLoop *loop);
const Value *lower_point_condition(Lowerer *lowerer, const PointLoop *loop);
void emit_sweep(Lowerer *lowerer, Sweep *sweep, UpdateOrder order);
void emit_field_copy(Lowerer *lowerer, Location at, Place to, Place from);

// serial.c
void lower_serial_points(Lowerer *lowerer, const PointLoop *loop, const Region *region);
// Without `at`, a node outside the field reads as 0.
const Value *serial_load(Lowerer *lowerer, Place place, const Location *at);
void serial_store(Lowerer *lowerer, Place place, const Value *value, Location at);
void serial_solve(Lowerer *lowerer, const Statement *statement);

// solve.c
void symbolic_solve(Lowerer *lowerer, const Statement *statement);

// tiles.c
void lower_tiled_solve(Lowerer *lowerer, const Statement *statement);

// bounds.c
void check_bounds(Lowerer *lowerer, const Sweep *sweep);

static inline int type_parts(Type type) { return type == TYPE_COMPLEX ? 2 : type == TYPE_NONE ? 0 : 1; }

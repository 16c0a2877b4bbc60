// The IR: structured control flow over scalars, and sweeps over regions of points.
// All that the language leaves implicit (boundary conditions, Jacobi's copy, local solves) is spelt out.
#pragma once

#include "compiler/ir/value.h"
#include "lang/diagnostics.h"
#include "runtime/plan.h"
#include "runtime/service.h"

typedef struct {
  const char *name;
  int level, slots;
  int rows, columns; // of the vector or matrix at each point; both 1 for a single number
  int components;    // real ones: the entries row by row, with the parts of a complex number as neighbours
  int first_storage; // the (component, slot) pairs of all fields are numbered
  Centring centring;
  Precision precision;
  int ghost_layers[AXES]; // beyond the boundary points
  unsigned dirichlet_sides;
  bool is_complex, is_generated, is_observed, is_written;
  bool has_zero_boundary; // always; found by the optimiser
} IrField;

typedef struct {
  const char *name; // NULL for a temporary
  IrType type;
  int part; // -1 unless it is half of a complex variable
  bool is_global;
  bool is_measure; // of an open domain: the machine sets it, and it never changes
} IrScalar;

typedef struct {
  Place place;
  const Value *value, *guard;
} Store;

typedef struct {
  int scalar;
  Operation operation;
  const Value *value;
} Accumulation;

// The offsets at which a sweep loads, or stores, one buffer.
typedef struct {
  Place place; // its offset is 0
  bool is_store;
  int low[AXES], high[AXES];
} Footprint;

enum { PARITIES = 1 << AXES, ANY_PARITY = (1 << PARITIES) - 1 };

// At each point of the region where the condition holds, in lexicographic order or its reverse: compute all
// values, then store.
typedef struct {
  Location at;
  int level;
  Centring centring;
  Region region;
  const Value *condition;
  LIST(Store) stores;
  LIST(Accumulation) accumulations;
  bool is_cold; // runs too rarely to be worth a vector kernel
  bool is_backward;

  // Found by sweep_analyse.
  Box hull;            // of the region: exact, unless the domain is open
  Precision precision; // double if it has a sum, or a field that is
  ValueList loads, scalars;
  LIST(Footprint) footprints;
  int period[AXES];   // of the condition, the guards and coarser loads
  unsigned parities;  // bit x + 2 y + 4 z: whether a point with these remainders by 2 may be active
  bool is_sequential; // points read or write what other points write
  int line_axis;      // if only points of one line along this axis do so; else NO_LINES
} Sweep;

// The fields that a service reads and writes.
typedef struct {
  LIST(int) fields;
  int reach[AXES];
  bool is_factorized;
} IrGroup;

typedef struct IrStatement IrStatement;
typedef struct IrFunction IrFunction;
typedef struct Pipeline Pipeline;
typedef LIST(IrStatement *) IrBlock;

typedef enum {
  IR_SET,       // scalar = value
  IR_CHECK,     // fails with `text` if `value`
  IR_SWEEP,     // sweep
  IR_DIRICHLET, // `body` gives the Dirichlet sides of `place` their values, unless the host has pinned them
  IR_ADVANCE,   // place
  IR_PEEK,      // scalar = place at `node`; outside the field it fails with `text`, or without one gives 0
  IR_POKE,      // place at `node` = value
  IR_IF,        // value, body, otherwise
  IR_LOOP,      // `body`, until a break
  IR_BREAK,
  IR_RETURN,
  IR_CALL,     // callee; arguments and results pass through its scalars
  IR_SERVICE,  // scalar = service(value, text)
  IR_PIPELINE, // what the scheduler puts in the place of sweeps
} IrKind;

// Lowering may put one statement in several places. Inlining copies them, and later passes change them.
struct IrStatement {
  IrKind kind;
  int scalar;
  const Value *value, *node[AXES];
  const char *text;
  Place place;
  Service service;
  const IrGroup *group; // of a service that takes one; else NULL
  const Sweep *sweep;
  IrFunction *callee;
  Pipeline *pipeline;
  IrBlock body, otherwise;
  bool is_constant;    // IR_DIRICHLET: once is enough
  bool *is_dead_after; // IR_SWEEP: for each footprint, whether nothing reads those values again
};

struct IrFunction {
  const char *name;
  Location at;
  int level, id;
  int first_argument, argument_count, first_result, result_count; // scalars
  int first_local, local_count;
  IrBlock body;
};

typedef struct {
  Arena *arena;
  ValuePool values;
  Domain domain;
  LIST(IrField) fields; // those of the source first, with the same numbers

  int source_field_count, storage_count;
  LIST(IrScalar) scalars;
  LIST(PlanMeasure) measures; // each with its scalar
  LIST(int) global_scalars;   // by variable of the source; -1 for a local one
  LIST(IrGroup) groups;
  LIST(IrFunction *) functions;
  LIST(IrFunction *) entries;
} IrProgram;

int ir_add_field(IrProgram *program, IrField field);
// Only for a place whose slot is not absolute.
int ir_storage(const IrProgram *program, Place place);
// -1, 0 or 1: the level of the place, seen from the sweep's.
int ir_scale(const IrProgram *program, const Sweep *sweep, Place place);
// On one axis, where the place lies from a point of the sweep. The domain must have its real sizes.
int ir_point_reached(const IrProgram *program, const Domain *domain, const Sweep *sweep, Place place,
                     int axis, int point);
Region ir_interior(const IrProgram *program, Place place);
// A constant, or a scalar if the domain is open.
const Value *ir_measure(IrProgram *program, MeasureKind kind, int level, int axis);
const Value *ir_bound(IrProgram *program, int level, int axis, Bound bound);
// The value as seen from the point of `level` that lies `offset` further on. NULL if it reads a level whose
// ratio to this one is not known.
const Value *ir_shift(IrProgram *program, const Value *value, int level, const int offset[AXES]);
// Calls `visit` on each statement of the block, at any depth, outer ones first.
void ir_visit(const IrBlock *block, void (*visit)(void *context, IrStatement *statement), void *context);
// The number of statements at any depth, or more than `limit`.
int ir_block_size(const IrBlock *block, int limit);

// With stores and accumulations of its own.
Sweep *sweep_copy(Arena *arena, const Sweep *sweep);
// A copy, analysed, whose values have been through the rewrite. That is used up.
Sweep *sweep_rewritten(IrProgram *program, const Sweep *sweep, Rewrite *rewrite);
void sweep_analyse(IrProgram *program, Sweep *sweep);
// Whether points would see each other's stores if the sweep ran in place.
bool sweep_has_conflict(IrProgram *program, const Sweep *sweep);
// Whether these sweeps, which cover one region, touch each other's stores only within lines along the axis.
bool sweeps_keep_to_lines(IrProgram *program, const Sweep *const *sweeps, int count, int axis);
// Whether an active point of `from` may lie this far before an active point of `to`, by their parities.
bool sweeps_may_meet(const Sweep *from, const Sweep *to, const int distance[AXES]);
// The points that a footprint may touch, on its own level.
Region sweep_reach(const IrProgram *program, const Sweep *sweep, const Footprint *footprint);
bool sweep_touches_boundary(const IrProgram *program, const Sweep *sweep, const Footprint *footprint);
bool sweep_reads_finer(const IrProgram *program, const Sweep *sweep);
bool sweep_stores_only_zeros(const Sweep *sweep, Place place);
// Whether each point of the region stores to the place.
bool sweep_stores_everywhere(const Sweep *sweep, Place place);
// Whether the sweep certainly stores to all interior nodes of the place.
bool sweep_overwrites(const IrProgram *program, const Sweep *sweep, Place place);

void ir_print(const IrProgram *program, Text *out);
void ir_print_place(const IrProgram *program, Place place, Text *out);
void ir_print_region(const IrProgram *program, const Sweep *sweep, Text *out);
void ir_print_scalar(const IrProgram *program, int scalar, Text *out);
void ir_print_function_name(const IrFunction *function, Text *out);
// What leaves a sum, product, minimum or maximum as it is.
double reduction_identity(Operation operation);
// "file:line:column: message", for a fault that only shows when the program runs.
const char *ir_fault_text(Arena *arena, Location at, const char *message);

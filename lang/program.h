// The checked tree: what the front end hands to the compiler.
// Names, levels and types are resolved. Every field and function stands once for each level it is on.
// Operators, equations, `Expr`s, constants and virtual fields are expanded into terms, which may be shared.
#pragma once

#include "lang/diagnostics.h"
#include "runtime/operation.h"
#include "runtime/precision.h"
#include "runtime/region.h"
#include "runtime/service.h"
#include "runtime/support/arena.h"

typedef enum { TYPE_NONE, TYPE_BOOL, TYPE_INT, TYPE_REAL, TYPE_COMPLEX, TYPE_STRING, TYPE_MATRIX } Type;

// Of a vector or matrix, whose entries are counted row by row. A single number has {0, 0}.
typedef struct {
  int rows, columns;
} Shape;

static inline bool is_shaped(Shape shape) { return shape.rows > 0; }
static inline int entry_count(Shape shape) { return is_shaped(shape) ? shape.rows * shape.columns : 1; }
static inline bool same_shape(Shape a, Shape b) { return a.rows == b.rows && a.columns == b.columns; }

enum { NO_LEVEL = -1 };

typedef struct Term Term;
typedef struct Statement Statement;
typedef struct Function Function;
typedef LIST(Term *) TermList;
typedef LIST(Statement *) Block;
typedef LIST(const Function *) FunctionList;

// A vector or matrix has one of these for each entry, named like `m[0][1]`.
typedef struct {
  const char *name;
  Type type; // never a string
  int id;    // its index in Program.variables
  bool is_global, is_constant;
  bool is_passed_back; // a parameter whose last value goes to the argument, if that is a variable
} Variable;

typedef struct {
  const char *name;
  Location at;
  int id; // its index in Program.fields
  int level;
  Type type;         // of each entry: real or complex
  int rows, columns; // both 1 for single numbers; a field that is made without them has those too
  Centring centring;
  int slots;
  int ghost_layers[AXES]; // how far past its boundary points it may be read and written
  bool is_generated;      // a solver's work space, which hosts do not see
  Term *initial;          // or NULL
  // Applying the boundary condition first gives each Dirichlet side (index 2 * axis + is_upper), its
  // edges and ghost layers included, its value, and then runs `boundary_code`.
  Term *dirichlet[SIDES];
  Block boundary_code;   // refers to the active slot
  unsigned coded_sides;  // those that `boundary_code` computes, one bit each
  unsigned walled_sides; // those of them where it sets ghost cells so that the wall has a given value
  // For `with walls`: the summands of a side's first ghost cell or boundary node that read the field. Or
  // NULL.
  Term *side_rule[SIDES];
  // Of a solver's field that copies the Dirichlet values of another, that field's name. Else NULL.
  const char *boundary_owner;
  Precision precision;
} Field;

static inline int field_entries(const Field *field) { return field->rows ? field->rows * field->columns : 1; }

// Seen from index i of a loop on level L, this is index i + offset of a field on L. With the ratio r between
// two levels, it is index r i + offset of one on L + 1, and index i / r + offset / 2 of one on L - 1. Where
// the last is not whole on every axis, the value is 0, unless the access rounds down.
typedef struct {
  Field *field;
  int offset[AXES];
  int slot; // counted from the active one (1 is `next`), in [0, slots)
  bool slot_is_absolute;
  bool rounds_down;
  bool is_part; // of a field with several entries: only `entry`, or a matrix of them that starts there
  int entry;
} FieldAccess;

typedef enum {
  TERM_CONSTANT,  // real, imaginary
  TERM_STRING,    // text; only as an argument of STATEMENT_PRINT
  TERM_VARIABLE,  // variable
  TERM_FIELD,     // access, to one entry
  TERM_INDEX,     // axis: i0, i1 or i2 of the enclosing loop, whole-field statement or sum
  TERM_MEASURE,   // measure, level, axis: of a domain that is open
  TERM_CONVERT,   // operands[0] as `type`: bool to int to real to complex, or real to int by truncation
  TERM_OPERATION, // operation, operands; see below
  TERM_COMPLEX,   // from two reals
  TERM_REAL_PART,
  TERM_IMAGINARY_PART,
  TERM_FROZEN,  // operands[0], which a local solve treats as data
  TERM_CALL,    // function, operands of the parameters' types
  TERM_SERVICE, // service, text, at most one operand
  TERM_SUM,     // operands[0] summed over the interior of `level` with `centring`
  // Only a store, a field assignment, a return, an initial or Dirichlet value, and the terms that have a
  // `shape` or stand below take a TERM_MATRIX. A call, a sum, a select or a solution with a shape gives a
  // matrix of its type, and is only read through TERM_ENTRY.
  TERM_MATRIX,      // shape; operands: its entries, of one type
  TERM_ENTRY,       // entry, of operands[0]
  TERM_SOLUTION,    // the x for which operands[0] * x = operands[1]
  TERM_DETERMINANT, // of operands[0]
  TERM_CHECKED,     // operands[0], if the condition operands[1] holds; else the program fails with `text`
} TermKind;

// Operands of an operation may mix int, real and complex without conversion. Complex ones are allowed for
// + - * / == negation, select, abs (which is real), sqrt, exp, log, pow, sin, cos, tan, sinh, cosh and tanh.
struct Term {
  TermKind kind;
  Type type;
  Location at;
  double real, imaginary;
  const char *text;
  Variable *variable;
  FieldAccess access;
  int axis, level;
  Centring centring;
  MeasureKind measure;
  Operation operation;
  Service service;
  Function *function;
  Shape shape;
  int entry;
  bool is_shared; // a call, service or sum that is computed once, however often its statement has it
  TermList operands;
};

typedef struct {
  FieldAccess unknown;
  Term *residual; // right-hand side minus left-hand side
} LocalEquation;

typedef struct {
  LIST(LocalEquation) equations;
  Term *relaxation; // or NULL for 1
  bool is_jacobi;
  bool is_decoupled; // uses the diagonal of the local matrix alone
  bool is_picard;    // freezes nonlinear factors in place of differentiating them
  bool sees_walls;   // its matrix knows that ghost cells follow the unknowns
  int newton_steps;  // at least 1
  int tile[AXES];    // all 0, or block Jacobi with tiles of this size; `equations` are then those of one node
} LocalSolve;

typedef struct {
  Variable *variable;
  Operation operation; // OP_ADD, OP_MULTIPLY, OP_MIN or OP_MAX
} Reduction;

typedef enum {
  STATEMENT_SET,          // variable = value. Declarations are these too, with 0 where no value is given.
  STATEMENT_STORE,        // target = value, at the point of the enclosing loop
  STATEMENT_ASSIGN_FIELD, // target = value where `condition` (or NULL), then the boundary condition
  STATEMENT_LOOP,         // `body` for each point of `region` on `level` where `condition` (or NULL)
  STATEMENT_SOLVE,        // `solve`: in a loop at its point, else over the interior of `level`
  STATEMENT_COLOUR,   // one colour: `body`, with its loops, field assignments and solves kept to `condition`
  STATEMENT_APPLY_BC, // to target
  STATEMENT_ADVANCE,  // target
  STATEMENT_IF,       // condition, body, otherwise
  STATEMENT_REPEAT,   // `body`, `value` times; `variable` (or NULL) is set to 0 and counts up after each pass
  STATEMENT_WHILE,    // condition, body
  STATEMENT_BREAK,
  STATEMENT_RETURN,   // value, or NULL
  STATEMENT_EVALUATE, // value: a call or a service
  STATEMENT_PRINT,    // arguments, then a line end
} StatementKind;

// `x += e` arrives as `x = x + e`. A value has its target's type, or a narrower numeric one. A single
// number that goes to a whole field with entries goes to each.
struct Statement {
  StatementKind kind;
  Location at;
  Variable *variable;
  int group; // or 0. Neighbouring SETs of one group compute all their values before any variable changes.
  FieldAccess target;
  Term *value, *condition;
  Block body, otherwise;
  TermList arguments;
  int level;
  Centring centring; // of the points of a loop or a solve
  Region region;
  bool is_sequential, is_backward;
  LIST(Reduction) reductions;
  LocalSolve *solve;
};

struct Function {
  const char *name;
  Location at;
  int id;    // its index in Program.functions
  int level; // or NO_LEVEL
  Type result;
  Shape result_shape;
  bool is_generated;
  bool is_initialiser; // like Program.init_fields: its stores do not count in FieldInfo.is_written
  LIST(Variable *) parameters;
  Block body;
};

// The fields of one level that a service works on, as a whole.
typedef struct {
  LIST(Field *) fields;
  int reach[AXES]; // in points, of the operators that are factorised on them
  bool is_factorized;
} FieldGroup;

// What `generate solver` was asked for. Each name is a field on the finest level.
typedef struct {
  const char *unknown;         // of the problem
  const char *right_hand_side; // or NULL where the equation's source is not one plain field
  // The same for the equation that the cycle works on. They differ under an outer Krylov method.
  const char *cycle_unknown, *cycle_right_hand_side;
  Centring centring;
} SolverUnknown;

// The pieces of the smoother's `solve locally`, as text.
typedef struct {
  const char *base, *entries;
  const char *coupling; // the arguments of colorOf
  bool sees_walls, colours_meet;
} LocalSolveText;

// An option that the program names, and its value as it is spelt.
typedef struct {
  const char *name, *value;
} NamedOption;

typedef struct {
  LIST(SolverUnknown) unknowns; // empty without `generate solver`
  bool is_nonlinear;            // the cycle is FAS
  bool has_algebraic_hierarchy; // it can do without coefficients on the coarser levels
  bool has_preconditioner;      // hosts get SOLVER_PRECONDITION, and not the cycle itself
  bool is_preconditioner;       // the cycle runs inside a Krylov method
  bool has_slopes;              // it could relax lines
  bool has_given_cells;         // and no level says how fine the grid is
  bool is_customised;           // by modifiers or smoother stages
  int parts;                    // the entries of all unknowns
  LocalSolveText local_solve;
  LIST(NamedOption) method_options;
  int named_option_count; // the first of those; the generator has filled in the others
} SolverInfo;

typedef struct {
  Domain domain;
  LIST(Variable *) variables;
  LIST(Field *) fields;
  LIST(Function *) functions;
  LIST(FieldGroup) groups;
  Function *init_globals; // runs before all else
  Function *init_fields;  // one STATEMENT_ASSIGN_FIELD for each initialiser, then SERVICE_FIELDS_READY
  Function *application;  // or NULL
  SolverInfo solver;
} Program;

// The fields that a term hands to a service, or NULL.
const FieldGroup *program_group_of(const Program *program, const Term *term);
const char *type_name(Type type);
// As a program spells it, such as "[1, 0]".
const char *describe_offset(Arena *arena, int dimensions, const int offset[AXES]);
// Unlike `is_generated`, this also holds where a printed program has the solver as its own text.
bool is_solver_name(const char *name);
// Finds `name` on `level`, or without a level. Returns NULL if there is none.
Function *program_find_function(const Program *program, const char *name, int level);
Field *program_find_field(const Program *program, const char *name, int level);

// All that a solver is beside its steps: what the options of `generate solver` choose, and what each level
// does.
#pragma once

#include "driver/cycle/step.h"

enum { MAX_SWEEPS = 99, MAX_FMG_CYCLES = 9, CHOOSING_LEVELS = 6 };

typedef enum {
  SHAPE_OWN,   // the problem's own cycle, with no steps
  SHAPE_STEPS, // as listed
  SHAPE_V,     // the classical ones reach the coarsest level, and have their smoother as their one step
  SHAPE_F,
  SHAPE_W,
} CycleShape;

typedef struct {
  CycleShape shape; // SHAPE_OWN if there is none
  int pre, post;
  Step sweep;
} ClassicalCycle;

// In each of these, 0 leaves the problem's own choice.
enum { HIERARCHY_AUTOMATIC = 1, HIERARCHY_GEOMETRIC, HIERARCHY_ALGEBRAIC };
enum { KRYLOV_NONE = 1, KRYLOV_CG, KRYLOV_BICGSTAB, KRYLOV_FGMRES };
enum { PRECISION_DOUBLE = 1, PRECISION_MIXED, PRECISION_COARSE };
enum { FMG_NONE = 1 }; // each cycle on a level adds 1

// How a level is made from the next finer one. All zero is as the hierarchy has it.
typedef struct {
  uint8_t halved_axes;
  bool is_constant;  // its corrections are copied, not interpolated
  bool is_linear;    // they are interpolated without regard to the matrix
  bool is_collapsed; // its matrix has only the entries along the axes
} LevelChoices;

typedef struct {
  uint8_t hierarchy, krylov, precision, fmg;
  uint8_t double_levels;                // with PRECISION_COARSE
  LevelChoices levels[CHOOSING_LEVELS]; // from the first below the finest
} Method;

static inline bool method_is_algebraic(const Method *method) {
  return method->hierarchy == HIERARCHY_ALGEBRAIC;
}

// CG may be wrapped around any geometric cycle, which is rarely symmetric. The algebraic one can be.
static inline bool method_needs_symmetry(const Method *method) {
  return method_is_algebraic(method) && method->krylov == KRYLOV_CG;
}

static inline void method_set_precision(Method *method, int precision) {
  method->precision = (uint8_t)precision;
  method->double_levels = precision == PRECISION_COARSE;
}

uint64_t method_hash(const Method *method);
// The depth of the deepest level that makes a choice, or 0.
int method_depth(const Method *method);
// Each word comes after a space.
void method_print(const Method *method, Text *out);
// Returns false if it is none of the words.
bool method_parse_word(const char *word, Method *method);

// Turns a problem and its options into the variables and tables that the templates of lang/std read.
#pragma once

#include "lang/check/check.h"
#include "lang/generate/problem.h"
#include "lang/generate/template.h"

// The steps that a program builds a solver from.
typedef struct {
  bool has_iteration, has_algebraic_cycle, interpolates_constantly;
  unsigned line_axes;  // along which it relaxes lines of the geometric hierarchy
  int lowest_smoothed; // by its algebraic cycle
} OwnParts;

typedef struct {
  Expansion expansion;
  Diagnostics *diagnostics;
  const Knowledge *knowledge; // with every solver option
  const Decl *solver;
  SolverProblem problem;
  OwnParts own;
  bool has_application;
  bool has_own_cycle; // it replaces the cycle or the smoother
  bool chooses_smoother, chooses_sweeps, chooses_lines, chooses_outer,
      chooses_cycle;                 // the program has left these to us
  bool is_automatic;                 // and all else too
  bool has_geometric, has_algebraic; // the hierarchies that it carries
  bool uses_parts;                   // the program calls or reads the parts of the geometric cycle
  bool refines, mixes_algebraic;     // either hierarchy works in mixed precision
  bool is_even;                      // the couplings are certainly constant and alike
} Generator;

// Reports options that do not go together.
void set_variables(Generator *generator);

static inline bool is_exaslang(const Generator *generator) { return generator->solver->at.file->layer != 0; }
bool option_is_on(const Generator *generator, const char *name);
bool has_outer_method(const Generator *generator);

// ---- What the files that set the variables share

// Before the options have their defaults. Reports what does not go with the hierarchy. Gives false, and
// reports nothing, if that needs all axes halved on each level.
bool choose_hierarchies(Generator *generator, const SyntaxTree *tree, bool may_choose);
bool asks_for_lines(const Generator *generator);
bool asks_for_axis(const Generator *generator, int axis);
double cells_on(const Domain *domain, int level);
// About that of a compact stencil on the level, in cells.
double band_width_on(const Domain *domain, int level);
// The template of `solver_outer`, or "".
const char *outer_template(const Generator *generator);
bool outer_is_cg(const Generator *generator);

void find_own_parts(Generator *generator, const SyntaxTree *tree);
// The smoother's local solve, for a client that writes smoothers of its own.
LocalSolveText describe_local_solve(Generator *generator);
bool option_names_method(const char *name);
bool has_slopes(const Generator *generator);

void set_own_parts(Generator *generator);
void set_hierarchies(Generator *generator);
void set_algebraic(Generator *generator);
void set_precision(Generator *generator);
void set_offsets(Generator *generator);
void set_smoother(Generator *generator);
void set_unknowns(Generator *generator);

const Setting *option_of(const Generator *generator, const char *name);
int option_choice(const Generator *generator, const char *name);
Location place_of_option(const Generator *generator, const char *name);
// The problem is nonlinear, and the cycle is FAS.
bool treats_as_nonlinear(const Generator *generator);
// The equations are integrals over volumes, as with finite volumes and elements.
bool has_integral_form(const Generator *generator);

void set_text(Generator *generator, const char *name, const char *value);
void set_flag(Generator *generator, const char *name, bool value);
void set_number(Generator *generator, const char *name, double value);
TemplateTable *add_table(Generator *generator, const char *name);

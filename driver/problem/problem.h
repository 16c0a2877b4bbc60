// A problem as the driver knows it: its stand-alone text, and what the compiler says about it.
#pragma once

#include "driver/cycle/emit.h"
#include "driver/problem/server.h"

// A grid on which the problem can be solved. Below the target it is coarser or, with data from files, a
// piece.
typedef struct {
  int coarsest, finest;
  int place[AXES]; // of a piece: in halves of the way from the lower side to the upper
} LevelSpan;

// From the command line. The last three lists are for a program without `generate solver`.
typedef struct {
  StringList files, definitions;
  StringList inputs; // FIELD=FILE. A field that is named again starts another sample
  LevelRange levels;
  CellCounts cells;
  StringList unknowns, right_hand_sides, operators;
} ProblemRequest;

typedef struct {
  Arena arena;
  json_t *description; // all that another rank needs to make the same Problem
  const char *name, *source;
  const char *open_source; // without a cycle on the finest level
  const char *bare_source; // also without the options that name a method
  json_t *method_options;  // those, as they are spelt
  const json_t *samples;   // for each, the files by their fields; empty without any
  LevelSpan target;
  int dimensions;
  const json_t *cells; // for each level from 0 to the target's finest, per axis
  StringList unknowns;
  int parts; // the entries of all unknowns
  LocalSolve local_solve;
  bool is_nonlinear, is_preconditioner;
  bool has_given_cells, is_stretched, lies_off_nodes, has_source_fields;
  bool has_slopes;          // each equation holds its own unknown, as lines and the algebraic hierarchy need
  bool lacks_coarse_levels; // its coefficients do, which rules out the geometric hierarchy
  bool is_customised;       // by modifiers or smoother stages
  // The program has an iteration of its own around the cycle, of which the driver sees only the calls.
  bool is_adopted;
  const char *given_source, *adoption; // of such a program: its own text, and what was added to it
} Problem;

// `problem` starts zeroed, and is to be freed whatever these return.
bool problem_load(Problem *problem, const ProblemRequest *request, Server *server, Text *error);
// Takes over `description`.
void problem_from_description(Problem *problem, json_t *description);
void problem_free(Problem *problem);

// A new request for `operation` on a program that is given as text.
json_t *text_request(const char *operation, const char *text);

static inline int grid_levels(LevelSpan grid) { return grid.finest - grid.coarsest + 1; }
// Unknowns on one level, roughly. It may be finer than the target.
double problem_size(const Problem *problem, int level);
// Whether each iteration is one cycle and so, in the long run, reduces the residual by the same factor.
static inline bool problem_is_stationary(const Problem *problem) {
  return !problem->is_preconditioner && !problem->is_adopted;
}
// Of the grid on which a level's problem is solved.
void problem_cells(const Problem *problem, int level, int cells[AXES]);
static inline int problem_sample_count(const Problem *problem) {
  return json_array_size(problem->samples) ? (int)json_array_size(problem->samples) : 1;
}
static inline bool problem_has_files(const Problem *problem) { return json_array_size(problem->samples) > 0; }
// Whether a piece of its data is a problem too. Not so if they are on several levels, or the cells differ in
// size.
bool problem_can_be_cut(const Problem *problem);
// As it is spelt, or NULL if the problem does not name it.
const char *problem_option(const Problem *problem, const char *name);

// The parts of a generated solver that code outside lang/std relies on: libraries, the search and the checks.
// The templates must declare each with this meaning; a hand-written solver offers one by declaring the name.
// The names are text, so that they can be spliced into programs. Users see them, so they never change.
#pragma once

// No other name begins like this.
#define SOLVER_PREFIX "gen_"

// ---- Functions on the finest level

// The whole solve, from the unknowns' present values.
#define SOLVER_SOLVE "gen_solve"
// Puts the operator, applied to the unknowns, into the residuals.
#define SOLVER_APPLY_OPERATOR "gen_applyOperator"

// These work out what a cycle relies on, in this order. Only the solvers that need them have them.
#define SOLVER_MAKE_LINEAR "gen_makeLinear"
#define SOLVER_WEIGH_BOUNDARY "gen_weighBoundary"
#define SOLVER_FIND_NULL_SPACE "gen_findNullSpace"
#define SOLVER_SET_UP "gen_setUp"

// With an algebraic hierarchy or mixed precision: one cycle, from gen_rhs to gen_z.
#define SOLVER_PRECONDITION "gen_precondition"

// ---- Functions on each level

#define SOLVER_CYCLE "gen_mgCycle" // one cycle from here down; on the coarsest level, that level's solver
#define SOLVER_DOWN "gen_down"     // sets up the next coarser problem
#define SOLVER_UP "gen_up"         // (weight : Real) adds the correction from the next coarser level

// ---- The steps of a whole solver. spec/own-solvers.md says what each does.

#define SOLVER_ITERATE "gen_iterate"
#define SOLVER_DOWN_GOES_ON "gen_downGoesOn"
#define SOLVER_RESUME "gen_resume"
#define SOLVER_GUESS_NORM "gen_guessNorm"
#define SOLVER_FULL_MULTIGRID "gen_fullMultigrid"
#define SOLVER_DROP "gen_drop"
#define SOLVER_LIFT "gen_lift"
#define SOLVER_UP_CONSTANT "gen_upConstant"
#define SOLVER_ZEBRA_ALONG "gen_zebra_" // an axis follows

// On the algebraic hierarchy.
#define SOLVER_CYCLE_START "gen_cycleStart"
#define SOLVER_CYCLE_MIDDLE "gen_cycleMiddle"
#define SOLVER_CYCLE_END "gen_cycleEnd"
#define SOLVER_FORTH "gen_forth" // by points; or by lines, if "_" and an axis follow
#define SOLVER_BACK "gen_back"
#define SOLVER_RELAX_FORTH "gen_relaxForth"
#define SOLVER_RELAX_BACK "gen_relaxBack"
#define SOLVER_DOWN_AFTER "gen_downAfter_" // "points" or an axis follows
#define SOLVER_UP_BEFORE "gen_upBefore_"
#define SOLVER_LINE_AXES "gen_lineAxes"
#define SOLVER_IS_LINEAR "gen_isLinear"
#define SOLVER_IS_COLLAPSED "gen_isCollapsed"

// ---- Global variables that steer a solve

#define SOLVER_TOLERANCE "gen_tolerance"          // Real: the reduction of the residual that ends it
#define SOLVER_MAX_ITERATIONS "gen_maxIterations" // Int

// Real, of a system that has been solved: the largest ratio of an equation's residual to its own goal.
#define SOLVER_CLOSENESS "gen_closeness"

// ---- One for each unknown, whose name follows

#define SOLVER_ITERATE_OF "gen_x_"         // the field that a cycle improves
#define SOLVER_EQUATION_OF "gen_eq_"       // the equation that it is to fulfil
#define SOLVER_RESIDUAL_OF "gen_residual_" // the field of the last residual
#define SOLVER_SHIFT_OF "gen_shift_" // the variable that solver_projectRhs takes off the right-hand side

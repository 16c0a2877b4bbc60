// Finds what the compiler would refuse in words that a user of the driver would not understand, or not
// notice.
#include "driver/problem/suits.h"

bool problem_takes_smoother(const Problem *problem, Smoother smoother, Text *error) {
  for (int axis = problem->dimensions; axis < AXES; axis++) {
    if (smoother.tile[axis] <= 1 && !(smoother.line_axes >> axis)) continue;
    text_printf(error, "'%s' has more axes than this problem in %dD", smoother_name(smoother).text,
                problem->dimensions);
    return false;
  }
  return true;
}

const char *obstacle_to_methods(const Problem *problem) {
  const char *stops_early = problem_option(problem, "solver_stopAtDiscretizationError");
  if (problem->is_adopted) return "it has an iteration of its own";
  if (problem->is_customised) return "its solver has modifiers or smoother stages";
  return stops_early && *stops_early == 't' ? "it stops at the discretisation error" : NULL;
}

bool solver_has_krylov(const Problem *problem, const Cycle *cycle) {
  if (cycle->method.hierarchy == HIERARCHY_AUTOMATIC) return false;
  return cycle->method.krylov ? cycle->method.krylov != KRYLOV_NONE : problem->is_preconditioner;
}

bool solver_is_stationary(const Problem *problem, const Cycle *cycle) {
  if (!cycle->has_method) return problem_is_stationary(problem);
  return cycle->method.krylov == KRYLOV_NONE;
}

bool solver_lifts(const Problem *problem, const Cycle *cycle) {
  const Method *method = &cycle->method;
  if (cycle_first_repeated(cycle)) return cycle_lifts(cycle);
  if (method->fmg) return method->fmg > FMG_NONE;

  const char *own = problem_option(problem, "solver_useFMG");
  return own && *own == 't' && method->hierarchy != HIERARCHY_AUTOMATIC && !method_is_algebraic(method);
}

static const char *algebraic_misfit(const Cycle *cycle, bool has_krylov) {
  if (!has_krylov) return "steps on the algebraic hierarchy need cg, bicgstab or fgmres";
  if (cycle_first_repeated(cycle) > 1) return "the algebraic hierarchy takes no start";
  int bottom = cycle_levels(cycle) - 2;
  for (int at = 0, depth = 0; at < cycle->count; depth += step_descent(cycle->steps[at++]))
    if (cycle->steps[at].kind == STEP_SOLVE && depth != bottom)
      return "on the algebraic hierarchy every 'solve' must be on the deepest level of the steps";
  return method_depth(&cycle->method) > bottom + 1
             ? "on the algebraic hierarchy only the levels that the steps reach can choose"
             : NULL;
}

// Under a Krylov method the steps on the finest level work on a correction, and not on the unknowns.
static bool start_ends_with_lift(const Cycle *cycle) {
  int end = cycle_first_repeated(cycle) - 1, at = 0, depth = 0;
  while (at < end && (!at || depth)) depth += step_descent(cycle->steps[at++]);
  return end <= 0 || (cycle_lifts(cycle) && at == end);
}

const char *steps_misfit(const Cycle *cycle, bool has_krylov) {
  const Method *method = &cycle->method;
  bool is_algebraic = method_is_algebraic(method);
  for (int i = 0; i < CHOOSING_LEVELS; i++) {
    LevelChoices level = method->levels[i];
    if ((level.is_linear || level.is_collapsed) && !(is_algebraic && cycle->shape == SHAPE_STEPS))
      return "'linear' and 'collapsed' need 'algebraic' and a list of steps";
    if (level.is_constant && (is_algebraic || cycle->shape != SHAPE_STEPS))
      return "'constant' needs the geometric hierarchy and a list of steps";
  }
  for (int at = 0; at < cycle->count; at++)
    if (cycle->steps[at].kind == STEP_SMOOTH &&
        !smoother_suits_hierarchy(cycle->steps[at].smoother, is_algebraic))
      return is_algebraic ? "the algebraic hierarchy smooths with forth, back, colours and colours-back"
                          : "forth, back and colours-back need the word 'algebraic'";

  if (cycle->shape != SHAPE_STEPS) return NULL;
  if (is_algebraic) return algebraic_misfit(cycle, has_krylov);
  return has_krylov && !start_ends_with_lift(cycle)
             ? "under a Krylov method a start is full multigrid, and ends as it reaches the finest level"
             : NULL;
}

static const char *method_misfit(const Problem *problem, const Cycle *cycle) {
  const Method *method = &cycle->method;
  ClassicalCycle classical = cycle_of_options(cycle);
  Smoother smoother = classical.sweep.smoother;
  bool is_algebraic = method_is_algebraic(method);
  if (method->hierarchy == HIERARCHY_AUTOMATIC &&
      (cycle->shape != SHAPE_OWN || method->krylov || method->fmg))
    return "'auto' chooses its own cycle, start and Krylov method";
  if (problem->lacks_coarse_levels && !is_algebraic &&
      (cycle->shape != SHAPE_OWN || method->hierarchy == HIERARCHY_GEOMETRIC))
    return "the coefficients are on the finest level only, so write 'with algebraic ...'";
  if (!cycle->has_method) return NULL;

  if (is_algebraic &&
      (classical.shape == SHAPE_F || method->fmg > FMG_NONE || method->precision == PRECISION_COARSE))
    return "the algebraic hierarchy has no F-cycles, no full multigrid and no 'single'";
  if (classical.shape &&
      (is_algebraic != (smoother.order == ORDER_EXACT) || smoother.is_backward || smoother.tile[0]))
    return is_algebraic ? "a classical cycle on the algebraic hierarchy smooths with forth or forth-AXES"
                        : "the options of the geometric hierarchy have no such smoother";
  return NULL;
}

bool problem_takes_cycle(const Problem *problem, const Cycle *cycle, Text *error) {
  if (!problem_takes_smoother(problem, cycle->below.sweep.smoother, error)) return false;
  for (int i = 0; i < cycle->count; i++)
    if (!problem_takes_smoother(problem, cycle->steps[i].smoother, error)) return false;

  const char *misfit = method_misfit(problem, cycle);
  if (!misfit) misfit = steps_misfit(cycle, solver_has_krylov(problem, cycle));
  if (cycle->has_method && obstacle_to_methods(problem))
    text_printf(error, "%s can take a cycle but no 'with', since %s", problem->name,
                obstacle_to_methods(problem));
  else if (misfit)
    text_append(error, misfit);
  else if (cycle_levels(cycle) > grid_levels(problem->target))
    text_printf(error, "the cycle needs %d levels, but levels %d:%d are only %d", cycle_levels(cycle),
                problem->target.coarsest, problem->target.finest, grid_levels(problem->target));
  else
    return true;
  return false;
}

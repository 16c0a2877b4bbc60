// A working grid stands in for the target grid in two ways. A solver that starts with full multigrid has its
// residuals scaled, and every solver is compared with what the baseline does on the same grid.
#include "driver/evolve/references.h"

#include "driver/problem/suits.h"

// With so many sweeps and cycles, full multigrid is as good as the discretisation lets it be.
enum { THOROUGH_SWEEPS = 3 };
// Only the first iteration is wanted.
static const double FIRST_STEP_GOAL = 0.5;

// The target's comes last.
static void add_surveys(Search *search, Batch *batch, const Candidate *solver, bool of_working_grids,
                        bool of_target) {
  LevelSpan target = search->problem->target;
  for (int i = 0; of_working_grids && i < search->working_grid_count; i++)
    if (search->working_grids[i].finest < target.finest)
      batch_add(search, batch, TASK_SURVEY, solver, search->working_grids[i]);
  if (of_target) batch_add(search, batch, TASK_SURVEY, solver, target);
}

static double first_reduction(const Task *task, int data) {
  const Staircase *staircase = &task->standards.reference.survey.on[data];
  return task->receipt.status == TASK_DONE && staircase->count ? staircase->stairs[0].reduction : NAN;
}

bool measure_lift_gains(Search *search) {
  const Vocabulary *geometric = &search->grammar.geometric;
  if (!geometric->offer.lifts || search->working_grids[0].finest == search->problem->target.finest)
    return true;
  Candidate thorough = {
      .cycle = offer_plain_solver(&geometric->offer, HIERARCHY_GEOMETRIC, geometric->smoothers.items[0])};
  thorough.cycle.pre = thorough.cycle.post = THOROUGH_SWEEPS;
  thorough.cycle.steps[0].weight = SAFE_WEIGHT;
  thorough.cycle.method.fmg = FMG_NONE + MOST_FMG_CYCLES;

  Batch batch = {0};
  add_surveys(search, &batch, &thorough, true, true);
  for (Task *task = batch.items; task < batch.items + batch.count; task++) {
    task->trial = (Trial){.grid = task->trial.grid, .limit = 1};
    for (int data = 0; data < DATA_KINDS; data++)
      task->standards.reference.goals[data] = data == DATA_NEAR_GUESS ? 1 : FIRST_STEP_GOAL;
  }
  bool is_complete = batch_run(search, &batch, search_deadline(search, 1));

  // A guess turns full multigrid off.
  for (int i = 0; i < batch.count - 1; i++)
    for (int data = 0; data < DATA_NEAR_GUESS; data++) {
      double gain =
          first_reduction(&batch.items[i], data) / first_reduction(&batch.items[batch.count - 1], data);
      search->references[i].lift_gains[data] = gain > 1 && isfinite(gain) ? gain : 1;
    }
  batch_free(&batch);
  return is_complete;
}

static bool take_surveys(Search *search, const Candidate *baseline, bool of_target) {
  Batch batch = {0};
  add_surveys(search, &batch, baseline, !of_target, of_target);
  bool is_complete = batch_run(search, &batch, search_deadline(search, 1));
  for (const Task *task = batch.items; task < batch.items + batch.count; task++)
    if (task->receipt.status == TASK_DONE)
      search_reference(search, task->trial.grid)->survey = task->standards.reference.survey;
  batch_free(&batch);
  return is_complete;
}

// The last stair may feel rounding, so the one before it counts.
static void fit_gains_to_baseline(Search *search) {
  const Survey *target = &search->references[MAX_WORKING_GRIDS].survey;
  for (int i = 0; i < MAX_WORKING_GRIDS; i++)
    for (int data = 0; data < DATA_NEAR_GUESS; data++) {
      Reference *reference = &search->references[i];
      const Staircase *near = &reference->survey.on[data], *far = &target->on[data];
      int at = (int)fmax(fmin(near->count, far->count - 1) - 1, 0);
      double error = near->count && far->count ? near->stairs[at].reduction / far->stairs[at].reduction : NAN;
      if (reference->lift_gains[data] > 0 && error > 0 && isfinite(error) && far->iterations <= MAX_STAIRS)
        reference->lift_gains[data] = fmax(reference->lift_gains[data] * error, 1);
    }
}

bool survey_baseline(Search *search) {
  const Candidate *baseline = search_best_proven(search, true);
  if (!search->grammar.makes_solvers || !baseline) return true;
  if (!take_surveys(search, baseline, true)) return false;

  const Survey *survey = &search_reference(search, search->problem->target)->survey;
  for (int data = 0; data < DATA_KINDS; data++) {
    double goal = staircase_goal(&survey->on[data],
                                 survey_tolerance((DataKind)data, search->state.calibration.tolerance));
    for (int i = 0; i < COUNT_OF(search->references); i++) search->references[i].goals[data] = goal;
  }
  if (!take_surveys(search, baseline, false)) return false;
  if (!solver_lifts(search->problem, &baseline->cycle)) return true;

  fit_gains_to_baseline(search);
  return take_surveys(search, baseline, false);
}

// Each of the best classical cycles is spelt out as steps, and then changed in the ways that most often pay.
#include "driver/evolve/seeds.h"

#include "driver/evolve/classical.h"
#include "driver/evolve/method_variation.h"

// The most that one classical cycle gives, and one solver.
enum { SEEDS_PER_CYCLE = 6, SEEDS_PER_SOLVER = 12 };
// With a discretisation of second order, this weight extrapolates a solution to the next finer grid.
static const double EXTRAPOLATING_WEIGHT = 1.25;
// A kind of solver that takes so many times the best one's time gives no seeds.
static const double HOPELESS_KIND = 2.5;

typedef struct {
  const Search *search;
  Random *random;
  Candidates *seeds;
} Sower;

static void sow(const Sower *sower, const Cycle *cycle) {
  if (!grammar_derives(&sower->search->grammar, cycle)) return;
  for (int i = 0; i < sower->seeds->count; i++)
    if (cycle_hash(&sower->seeds->items[i].cycle) == cycle_hash(cycle)) return;
  candidates_add(sower->seeds, &(Candidate){.cycle = *cycle});
}

static void sow_edited(const Sower *sower, Cycle cycle) {
  if (!grammar_derives(&sower->search->grammar, &cycle)) return;
  cycle_edit(&sower->search->grammar, sower->random, &cycle);
  sow(sower, &cycle);
}

// A second `solve` costs little, and squares the error of the levels that are not searched.
static Cycle with_solves_doubled(Cycle cycle) {
  for (int at = cycle.count - 1; at >= 0; at--) {
    Step step = cycle.steps[at];
    if (step.kind == STEP_SOLVE) cycle_splice(&cycle, at, 0, &step, 1);
  }
  return cycle;
}

// ---- Cycles

// Where two cycles meet, their steps fuse and no norm is taken.
static void sow_repeated(const Sower *sower, const Cycle *cycle) {
  Cycle repeated = *cycle;
  for (int k = 0; k < 2; k++)
    if (cycle_splice(&repeated, 0, 0, cycle->steps, cycle->count)) sow(sower, &repeated);
}

static void sow_cycle(const Sower *sower, const Cycle *classical) {
  const Grammar *grammar = &sower->search->grammar;
  Cycle cycle;
  if (!cycle_expand(classical, grammar->levels, &cycle) || !grammar_derives(grammar, &cycle)) return;
  sow(sower, &cycle);
  sow_repeated(sower, &cycle);
  if (sower->search->policy->has_short_solves) {
    Cycle doubled = with_solves_doubled(cycle);
    sow_repeated(sower, &doubled);
  }
  sow_edited(sower, cycle);
}

// ---- Whole solvers

static Cycle extrapolating(Cycle solver) {
  for (int at = 0; at < solver.count; at++)
    if (solver.steps[at].kind == STEP_LIFT || solver.steps[at].kind == STEP_FULL)
      solver.steps[at].weight = EXTRAPOLATING_WEIGHT;
  return solver;
}

// The cycle's first sweeps move to its end and to that of the start, which changes nothing but that edits can
// then tell the first iteration from the others.
static Cycle rotated(Cycle solver) {
  int first = cycle_first_repeated(&solver);
  for (; solver.steps[first].kind == STEP_SMOOTH && solver.count < MAX_STEPS; first++) {
    solver.steps[solver.count++] = solver.steps[first];
    solver.steps[first - 1] = solver.steps[first];
    solver.steps[first] = (Step){.kind = STEP_REPEAT};
  }
  return solver;
}

static Cycle with_coarse_sweeps_halved(Cycle solver) {
  for (int at = solver.count - 1; at > 0; at--) {
    const Step *step = &solver.steps[at];
    if (step->kind == STEP_SMOOTH && step[-1].kind == STEP_SMOOTH && cycle_depth_before(&solver, at) > 0)
      cycle_splice(&solver, at--, 1, NULL, 0);
  }
  return solver;
}

static Cycle collapsed_from(const Grammar *grammar, Cycle solver, int depth) {
  for (; depth <= grammar_choosing_levels(grammar); depth++)
    solver.method.levels[depth - 1].is_collapsed = true;
  return solver;
}

static void sow_solver(const Sower *sower, const Cycle *options) {
  const Grammar *grammar = &sower->search->grammar;
  // Steps are too few for a W-cycle on every level, so the plain ones go down and up once.
  Cycle straight = *options;
  straight.shape = SHAPE_V;
  Cycle variants[] = {cycle_spelt_out(options, grammar->levels), cycle_spelt_out(&straight, grammar->levels)};

  for (int i = 0; i < COUNT_OF(variants); i++) {
    Cycle solver = variants[i];
    solver.below = cycle_of_options(options);
    if (options->method.fmg > FMG_NONE)
      start_with_full_multigrid(grammar, cycle_of_options(&straight), &solver);
    Cycle others[] = {solver, rotated(extrapolating(solver)), with_solves_doubled(solver),
                      with_coarse_sweeps_halved(solver),
                      method_is_algebraic(&solver.method) ? collapsed_from(grammar, solver, 1 + i)
                                                          : rotated(solver)};
    for (int k = 0; k < COUNT_OF(others); k++) sow(sower, &others[k]);
    sow_edited(sower, solver);
  }
}

// The leaders of each kind come first, since the best options need not make the best steps.
static void sow_solvers(const Sower *sower, int count) {
  const Candidates *tuned = &sower->search->state.classical;
  for (int wants_leaders = 1; wants_leaders >= 0; wants_leaders--)
    for (int i = 0;
         i < tuned->count && sower->seeds->count + SEEDS_PER_SOLVER <= count * (wants_leaders ? 2 : 3) / 3;
         i++)
      if (cycle_is_classical(&tuned->items[i].cycle) && classical_leads_its_kind(tuned, i) == wants_leaders &&
          fitness_time(tuned->items[i].fitness) < HOPELESS_KIND * fitness_time(tuned->items->fitness))
        sow_solver(sower, &tuned->items[i].cycle);

  // However small the population, and however far ahead the automatic solver is.
  for (int i = 0; i < tuned->count && !sower->seeds->count; i++)
    if (cycle_is_classical(&tuned->items[i].cycle)) sow_solver(sower, &tuned->items[i].cycle);
  if (sower->seeds->count > count) sower->seeds->count = count;
}

void make_seeds(const Search *search, Random *random, int count, Candidates *out) {
  const Candidates *tuned = &search->state.classical;
  Sower sower = {search, random, out};
  if (search->grammar.makes_solvers) sow_solvers(&sower, count);
  for (int i = 0; !search->grammar.makes_solvers && i < tuned->count && out->count + SEEDS_PER_CYCLE <= count;
       i++)
    sow_cycle(&sower, &tuned->items[i].cycle);
}

// A method is a handful of choices, and a mutation draws one of them anew.
#include "driver/evolve/method_variation.h"

// The weight of the cycle below moves by this much.
static const double WEIGHT_NUDGE = 0.05;
// Most smoothers converge with it.
static const double FIRST_WEIGHT = 0.8;

typedef void Change(const Grammar *grammar, Random *random, Cycle *solver);

static const Offer *offer_for(const Grammar *grammar, const Cycle *solver) {
  return &grammar_vocabulary(grammar, &solver->method)->offer;
}

static uint8_t draw_member(Random *random, unsigned set) {
  for (int skipped = random_below(random, __builtin_popcount(set)); skipped > 0; skipped--) set &= set - 1;
  return (uint8_t)__builtin_ctz(set);
}

static int draw_sign(Random *random) { return 2 * random_below(random, 2) - 1; }

// ---- The start

void start_with_full_multigrid(const Grammar *grammar, ClassicalCycle sweeps, Cycle *solver) {
  int bottom = grammar->levels - 2;
  Cycle start = {0},
        level = cycle_classical(sweeps.shape, sweeps.pre, sweeps.post, sweeps.sweep.smoother,
                                sweeps.sweep.weight),
        steps;
  for (int depth = 0; depth < bottom; depth++) start.steps[start.count++] = (Step){.kind = STEP_DROP};
  start.steps[start.count++] = (Step){.weight = 1, .kind = STEP_FULL};

  for (int depth = bottom; depth > 0; depth--) {
    if (cycle_expand(&level, grammar->levels - depth, &steps))
      cycle_splice(&start, start.count, 0, steps.steps, steps.count);
    cycle_splice(&start, start.count, 0, &(Step){.weight = 1, .kind = STEP_LIFT}, 1);
  }
  cycle_splice(solver, 0, cycle_first_repeated(solver) - 1, start.steps, start.count);
  if (solver->method.fmg <= FMG_NONE) solver->method.fmg = FMG_NONE + 1;
}

// It comes, goes, or makes another number of cycles on the levels below the steps.
static void change_full_multigrid(const Grammar *grammar, Random *random, Cycle *solver) {
  if (!offer_for(grammar, solver)->lifts) return;
  int cycles = random_below(random, MOST_FMG_CYCLES + 1);
  if (!cycles) cycle_splice(solver, 0, cycle_first_repeated(solver) - 1, NULL, 0);
  if (cycles && !cycle_lifts(solver)) start_with_full_multigrid(grammar, solver->below, solver);
  solver->method.fmg = (uint8_t)(FMG_NONE + cycles);
}

// ---- The other choices

static void change_krylov(const Grammar *grammar, Random *random, Cycle *solver) {
  unsigned unfit = method_is_algebraic(&solver->method) ? 1U << KRYLOV_NONE : 0;
  solver->method.krylov = draw_member(random, offer_for(grammar, solver)->krylovs & ~unfit);
}

static void change_precision(const Grammar *grammar, Random *random, Cycle *solver) {
  method_set_precision(&solver->method, draw_member(random, offer_for(grammar, solver)->precisions));
  if (solver->method.double_levels)
    solver->method.double_levels += (uint8_t)random_below(random, grammar_choosing_levels(grammar));
}

static void change_level(const Grammar *grammar, Random *random, Cycle *solver) {
  enum { COARSENING, INTERPOLATION, COARSE_OPERATOR, SUBJECTS };
  LevelChoices *level = &solver->method.levels[random_below(random, grammar_choosing_levels(grammar))];
  bool is_algebraic = method_is_algebraic(&solver->method);
  int subject = random_below(random, SUBJECTS), proper_subsets = (1 << grammar->dimensions) - 1;

  if (subject == COARSENING)
    level->halved_axes = level->halved_axes ? 0 : (uint8_t)random_below(random, proper_subsets);
  if (subject == INTERPOLATION && is_algebraic) level->is_linear = !level->is_linear;
  if (subject == INTERPOLATION && !is_algebraic) level->is_constant = !level->is_constant;
  if (subject == COARSE_OPERATOR) level->is_collapsed = !level->is_collapsed;
}

static void change_sweeps_below(const Grammar *grammar, Random *random, Cycle *solver) {
  enum { PRE = 1, POST = 2, BOTH = 3 };
  (void)grammar;
  int sides = method_needs_symmetry(&solver->method) ? BOTH : 1 + random_below(random, BOTH),
      change = draw_sign(random);
  if (sides & PRE) solver->below.pre += change;
  if (sides & POST) solver->below.post += change;
}

static void change_shape_below(const Grammar *grammar, Random *random, Cycle *solver) {
  (void)grammar;
  solver->below.shape = (CycleShape)(SHAPE_V + random_below(random, SHAPE_W - SHAPE_V + 1));
}

static void change_smoother_below(const Grammar *grammar, Random *random, Cycle *solver) {
  const Smoothers *smoothers = &grammar_vocabulary(grammar, &solver->method)->smoothers;
  Step *sweep = &solver->below.sweep;
  if (step_has_weight(*sweep) && random_below(random, 2))
    sweep->weight = round_weight(sweep->weight + draw_sign(random) * WEIGHT_NUDGE);
  else
    sweep->smoother = smoothers->items[random_below(random, smoothers->count)];
}

void change_method(const Grammar *grammar, Random *random, Cycle *solver) {
  static Change *const CHANGES[] = {change_full_multigrid, change_krylov,       change_precision,
                                    change_precision,      change_level,        change_level,
                                    change_sweeps_below,   change_sweeps_below, change_shape_below,
                                    change_smoother_below};
  CHANGES[random_below(random, COUNT_OF(CHANGES))](grammar, random, solver);
}

void draw_method(const Grammar *grammar, Random *random, Cycle *out) {
  bool is_algebraic = !grammar->geometric.offer.takes_steps ||
                      (grammar->algebraic.offer.takes_steps && random_below(random, 2));
  const Vocabulary *vocabulary = is_algebraic ? &grammar->algebraic : &grammar->geometric;
  Cycle plain =
      offer_plain_solver(&vocabulary->offer, is_algebraic ? HIERARCHY_ALGEBRAIC : HIERARCHY_GEOMETRIC,
                         vocabulary->smoothers.items[0]);
  *out = (Cycle){
      .shape = SHAPE_STEPS, .has_method = true, .method = plain.method, .below = cycle_of_options(&plain)};
  out->below.pre = out->below.post = 2;
  if (step_has_weight(out->below.sweep)) out->below.sweep.weight = FIRST_WEIGHT;

  if (is_algebraic || random_below(random, 2)) change_krylov(grammar, random, out);
  change_precision(grammar, random, out);
}

// ---- Symmetry

// The first half ends before the middle `solve`, or where the walk turns between the middle two.
static int first_half_end(const Cycle *solver, bool *has_middle) {
  int solves[MAX_STEPS] = {0}, count = 0;
  for (int at = 0; at < solver->count; at++)
    if (solver->steps[at].kind == STEP_SOLVE) solves[count++] = at;
  *has_middle = count % 2;
  if (*has_middle || !count) return solves[count / 2];

  int end = solves[count / 2 - 1] + 1;
  for (int at = end; at < solves[count / 2]; at++)
    if (cycle_depth_before(solver, at + 1) < cycle_depth_before(solver, end)) end = at + 1;
  while (solver->steps[end].smoother.is_backward) end++;
  return end;
}

void mirror_cycle(Cycle *solver) {
  int first = cycle_first_repeated(solver), fault;
  if (cycle_fault(solver, &fault)) return;
  double up_weights[MAX_LEVEL + 1] = {0};
  for (int at = first; at < solver->count; at++)
    if (solver->steps[at].kind == STEP_UP)
      up_weights[cycle_depth_before(solver, at + 1)] = solver->steps[at].weight;

  bool has_middle;
  int end = first_half_end(solver, &has_middle);
  solver->count = end + has_middle;
  for (int at = end - 1; at >= first; at--) {
    Step step = solver->steps[at];
    if (step.kind == STEP_SMOOTH)
      step.smoother.is_backward = !step.smoother.is_backward;
    else if (step.kind == STEP_DOWN)
      step = (Step){.weight = up_weights[cycle_depth_before(solver, at)], .kind = STEP_UP};
    else if (step.kind == STEP_UP)
      step = (Step){.kind = STEP_DOWN};
    cycle_splice(solver, solver->count, 0, &step, 1);
  }
}

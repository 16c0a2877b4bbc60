// Where the climb to the baseline starts, and the moves that it makes.
#include "driver/evolve/classical.h"

#include "driver/problem/suits.h"

// Tuning starts from the weights that are best for Poisson's equation, and for Vanka's smoother on Stokes's.
static const double JACOBI_WEIGHT = 0.8, PATCH_WEIGHT = 0.65;
// The starting points that a point smoother gets, if it is not the first.
enum { POINT_STARTS = 4 };

static void add_if_sensible(const Search *search, const Candidate *candidate, Candidates *out) {
  const Cycle *cycle = &candidate->cycle;
  Text error = {0};
  bool is_sensible = cycle->pre >= 0 && cycle->post >= 0 && cycle->pre + cycle->post > 0 &&
                     cycle->pre <= MOST_SWEEPS && cycle->post <= MOST_SWEEPS &&
                     (cycle->shape == SHAPE_V || grid_levels(search->problem->target) > 2);
  if (is_sensible && problem_takes_cycle(search->problem, cycle, &error)) candidates_add(out, candidate);
  text_free(&error);
}

static double first_weight(const Problem *problem, Smoother smoother) {
  if (problem->lies_off_nodes && problem->parts > 1) return PATCH_WEIGHT;
  return smoother.is_red_black || smoother.order != ORDER_PUBLISHED ? 1 : JACOBI_WEIGHT;
}

// On the geometric hierarchy, unless `method` says otherwise.
static Candidate classical(const Search *search, const Method *method, CycleShape shape, int pre, int post,
                           Smoother smoother) {
  Candidate candidate = {
      .cycle = cycle_classical(shape, pre, post, smoother, first_weight(search->problem, smoother))};
  candidate.cycle.has_method = method != NULL;
  if (method) candidate.cycle.method = *method;
  return candidate;
}

static Method plain_method(const Vocabulary *vocabulary, int hierarchy) {
  return offer_plain_solver(&vocabulary->offer, hierarchy, vocabulary->smoothers.items[0]).method;
}

// ---- Starting points

void classical_pioneers(const Search *search, Candidates *out) {
  const Grammar *grammar = &search->grammar;
  bool own_competes = !search->problem->is_adopted && !search->state.settings.smoothers[0];
  if (own_competes || grammar->makes_solvers)
    candidates_add(out, &(Candidate){.cycle.has_method = grammar->makes_solvers});

  Candidate other = {.cycle = {.has_method = true, .method.hierarchy = HIERARCHY_AUTOMATIC}};
  if (!grammar->makes_solvers)
    other = classical(search, NULL, SHAPE_V, 1, 1, grammar->geometric.smoothers.items[0]);
  // Without a method in its options, the problem's own solver is the automatic one.
  if (!grammar->makes_solvers || json_object_size(search->problem->method_options))
    candidates_add(out, &other);
}

// The first smoother is the likeliest, and gets the most starting points. A block gets one.
static void add_starting_cycles(const Search *search, Candidates *out) {
  static const struct {
    CycleShape shape;
    int pre, post;
  } STARTS[] = {{SHAPE_V, 2, 2}, {SHAPE_V, 0, 1}, {SHAPE_V, 4, 4},
                {SHAPE_F, 2, 2}, {SHAPE_F, 0, 1}, {SHAPE_F, 4, 4}};
  const Smoothers *smoothers = &search->grammar.geometric.smoothers;
  for (int k = 0; k < smoothers->count; k++) {
    int count = k == 0 ? COUNT_OF(STARTS) : k < smoothers->point_count ? POINT_STARTS : 1;
    for (int i = 0; i < count; i++) {
      Candidate start =
          classical(search, NULL, STARTS[i].shape, STARTS[i].pre, STARTS[i].post, smoothers->items[k]);
      add_if_sensible(search, &start, out);
    }
  }
}

// Each smoother once, and the first with each start and each Krylov method. Rough coefficients need the
// latter.
static void add_starting_solvers(const Search *search, int hierarchy, Candidates *out) {
  bool is_algebraic = hierarchy == HIERARCHY_ALGEBRAIC;
  const Vocabulary *vocabulary = is_algebraic ? &search->grammar.algebraic : &search->grammar.geometric;
  const Offer *offer = &vocabulary->offer;
  if (!offer->krylovs) return;

  for (int k = 0; k < vocabulary->smoothers.count; k++)
    for (int krylov = KRYLOV_NONE; krylov <= KRYLOV_BICGSTAB; krylov++)
      for (int lifts = 0; lifts <= offer->lifts; lifts++) {
        Smoother smoother = vocabulary->smoothers.items[k];
        Method method = plain_method(vocabulary, hierarchy);
        bool is_usual =
            is_algebraic ? krylov != KRYLOV_NONE : krylov == method.krylov && lifts == offer->lifts;
        if (!(offer->krylovs >> krylov & 1) || !smoother_is_option(smoother, is_algebraic) ||
            (k && !is_usual))
          continue;

        method.krylov = (uint8_t)krylov;
        method.fmg += (uint8_t)lifts;
        if (is_algebraic && offer->precisions >> PRECISION_MIXED & 1) method.precision = PRECISION_MIXED;
        int sweeps = smoother.line_axes ? 1 : 2;
        Candidate start =
            classical(search, &method, is_algebraic ? SHAPE_W : SHAPE_V, sweeps, sweeps, smoother);
        add_if_sensible(search, &start, out);
      }
}

void classical_starting_points(const Search *search, Candidates *out) {
  if (!search->grammar.makes_solvers) add_starting_cycles(search, out);
  add_starting_solvers(search, HIERARCHY_GEOMETRIC, out);
  add_starting_solvers(search, HIERARCHY_ALGEBRAIC, out);
}

// ---- Moves

static void add_other_methods(const Search *search, const Candidate *leader, Candidates *out) {
  const Vocabulary *vocabulary = grammar_vocabulary(&search->grammar, &leader->cycle.method);
  const Offer *offer = &vocabulary->offer;
  Candidate other = *leader;
  for (int krylov = KRYLOV_NONE; krylov <= KRYLOV_FGMRES; krylov++) {
    other.cycle.method.krylov = (uint8_t)krylov;
    if (offer->krylovs >> krylov & 1) add_if_sensible(search, &other, out);
  }

  other = *leader;
  for (int precision = PRECISION_DOUBLE; precision <= PRECISION_COARSE; precision++) {
    method_set_precision(&other.cycle.method, precision);
    if (offer->precisions >> precision & 1) add_if_sensible(search, &other, out);
  }

  other = *leader;
  for (int cycles = 0; offer->lifts && cycles <= MOST_FMG_CYCLES; cycles++) {
    other.cycle.method.fmg = (uint8_t)(FMG_NONE + cycles);
    add_if_sensible(search, &other, out);
  }

  other = *leader;
  for (int k = 0; k < vocabulary->smoothers.point_count; k++) {
    other.cycle.steps[0].smoother = vocabulary->smoothers.items[k];
    if (smoother_is_option(vocabulary->smoothers.items[k], method_is_algebraic(&leader->cycle.method)))
      add_if_sensible(search, &other, out);
  }
}

void classical_neighbours(const Search *search, const Candidate *leader, Candidates *out) {
  static const int MOVES[][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, -1}, {-1, 1}, {1, 1}, {-1, -1}};
  const Cycle *cycle = &leader->cycle;
  if (!cycle_is_classical(cycle)) return;

  // The last move keeps a cycle symmetric, which only a Krylov method asks for.
  for (int i = 0; i < COUNT_OF(MOVES) - !cycle->has_method; i++) {
    Candidate neighbour = *leader;
    neighbour.cycle.pre += MOVES[i][0];
    neighbour.cycle.post += MOVES[i][1];
    if (!method_needs_symmetry(&cycle->method) || neighbour.cycle.pre == neighbour.cycle.post)
      add_if_sensible(search, &neighbour, out);
  }
  for (int shape = SHAPE_V; shape <= SHAPE_W; shape++) {
    Candidate neighbour = *leader;
    neighbour.cycle.shape = (CycleShape)shape;
    add_if_sensible(search, &neighbour, out);
  }
  if (cycle->has_method) add_other_methods(search, leader, out);
}

bool classical_leads_its_kind(const Candidates *list, int place) {
  const Method *method = &list->items[place].cycle.method;
  for (int i = 0; i < place; i++) {
    const Method *other = &list->items[i].cycle.method;
    if (other->hierarchy == method->hierarchy && other->krylov == method->krylov &&
        other->precision == method->precision && (other->fmg > FMG_NONE) == (method->fmg > FMG_NONE))
      return false;
  }
  return true;
}

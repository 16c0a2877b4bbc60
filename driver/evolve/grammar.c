// Builds the grammar for a problem, and says what it derives.
#include "driver/evolve/grammar.h"

#include "driver/problem/suits.h"

#include <stdio.h>
#include <string.h>

enum { SEARCHED_NEWTON_STEPS = 4 };

static bool has_smoother(const Smoothers *smoothers, Smoother smoother) {
  for (int i = 0; i < smoothers->count; i++)
    if (smoother_equal(smoothers->items[i], smoother)) return true;
  return false;
}

// ---- Smoothers

static void add_to(Smoothers *smoothers, Smoother smoother) {
  if (has_smoother(smoothers, smoother) || smoothers->count == MAX_SMOOTHERS) return;
  bool is_by_points = !smoother.tile[0] && !smoother.line_axes && smoother.order != ORDER_LEXICOGRAPHIC;
  Smoother *end = &smoothers->items[smoothers->count++];
  Smoother *place = is_by_points ? &smoothers->items[smoothers->point_count++] : end;
  *end = *place;
  *place = smoother;
}

// On the algebraic hierarchy each comes in both directions.
static void add_smoother(Grammar *grammar, Smoother smoother) {
  if (smoother_suits_hierarchy(smoother, false)) add_to(&grammar->geometric.smoothers, smoother);
  for (int is_backward = 0; grammar->makes_solvers && is_backward <= 1; is_backward++) {
    smoother.is_backward = is_backward;
    if (smoother_suits_hierarchy(smoother, true)) add_to(&grammar->algebraic.smoothers, smoother);
  }
}

static void add_both_colourings(Grammar *grammar, Smoother smoother) {
  smoother.is_red_black = true;
  add_smoother(grammar, smoother);
  smoother.is_red_black = false;
  add_smoother(grammar, smoother);
}

static void add_blocks(Grammar *grammar, const Problem *problem) {
  int nodes = MAX_BLOCK_UNKNOWNS / problem->unknowns.count;
  for (int z = 1; z <= (problem->dimensions > 2 ? nodes : 1); z++)
    for (int y = 1; y <= (problem->dimensions > 1 ? nodes : 1); y++)
      for (int x = y * z > 1 ? 1 : 2; x * y * z <= nodes; x++)
        add_smoother(grammar, (Smoother){.tile = {x, problem->dimensions > 1 ? y : 0,
                                                  problem->dimensions > 2 ? z : 0}});
}

// Each axis alone, and all in turn.
static void add_lines(Grammar *grammar, const Problem *problem, SweepOrder order) {
  for (int axis = 0; axis < problem->dimensions; axis++)
    add_smoother(grammar, (Smoother){.order = order, .line_axes = (uint8_t)(1U << axis)});
  add_smoother(grammar, (Smoother){.order = order, .line_axes = (uint8_t)((1U << problem->dimensions) - 1)});
}

// Where two colours suit the stencil, `colours` is `rb`.
static void add_unpublished_smoothers(Grammar *grammar, const Problem *problem) {
  add_smoother(grammar, (Smoother){.order = ORDER_EXACT});
  add_to(&grammar->algebraic.smoothers, (Smoother){.order = ORDER_COLOURS});
  add_to(&grammar->algebraic.smoothers, (Smoother){.order = ORDER_COLOURS, .is_backward = true});
  if (problem->local_solve.colours_meet) add_smoother(grammar, (Smoother){.order = ORDER_COLOURS});
  add_smoother(grammar, (Smoother){.order = ORDER_LEXICOGRAPHIC});
  if (!problem->has_slopes || problem->is_nonlinear) return;

  add_lines(grammar, problem, ORDER_ZEBRA);
  add_lines(grammar, problem, ORDER_EXACT);
}

static void add_published_smoothers(Grammar *grammar, const Problem *problem) {
  if (problem->is_nonlinear) {
    for (int steps = 1; steps <= SEARCHED_NEWTON_STEPS; steps++)
      add_both_colourings(grammar, (Smoother){.newton_steps = steps});
    add_both_colourings(grammar, (Smoother){.is_picard = true});
    return;
  }
  add_both_colourings(grammar, (Smoother){0});
  // A staggered system is smoothed cell by cell, which is a block already.
  if (problem->lies_off_nodes && problem->unknowns.count > 1) return;
  if (problem->unknowns.count > 1) add_both_colourings(grammar, (Smoother){.is_decoupled = true});
  add_blocks(grammar, problem);
}

static bool add_named(Grammar *grammar, const Problem *problem, const char *name, Text *error) {
  Smoother smoother;
  if (strcmp(name, "block") == 0) {
    add_blocks(grammar, problem);
    return true;
  }
  if (!smoother_parse(name, &smoother)) {
    text_printf(error, "unknown smoother '%s'; `mgsearch grammar` lists those of this problem", name);
    return false;
  }
  if (!grammar->makes_solvers && !smoother_suits_hierarchy(smoother, false)) {
    text_printf(error, "'%s' is a smoother of the algebraic hierarchy, which needs --design solver", name);
    return false;
  }
  add_smoother(grammar, smoother);
  return problem_takes_smoother(problem, smoother, error);
}

bool grammar_choose_smoothers(Grammar *grammar, const Problem *problem, const char *names, Text *error) {
  if (!*names) add_published_smoothers(grammar, problem);
  if (!*names && grammar->makes_solvers) add_unpublished_smoothers(grammar, problem);
  for (; *names; names += strspn(names, ", ")) {
    char name[SMOOTHER_NAME_SIZE];
    size_t length = strcspn(names, ", ");
    snprintf(name, sizeof name, "%.*s", (int)length, names);
    if (!add_named(grammar, problem, name, error)) return false;
    names += length;
  }
  bool has_any = grammar->geometric.smoothers.count || grammar->algebraic.smoothers.count;
  if (!has_any) text_append(error, "no block of several nodes is small enough for this system");
  return has_any;
}

// ---- Methods

// The first smoother must be an option, for the levels below the steps. Those that the compiler refuses go.
static void choose_vocabulary(Vocabulary *vocabulary, const Problem *problem, Server *server, int hierarchy) {
  bool is_algebraic = hierarchy == HIERARCHY_ALGEBRAIC;
  Smoothers wanted = vocabulary->smoothers;
  *vocabulary = (Vocabulary){0};
  if (!wanted.count) return;
  Smoother first = wanted.items[0];
  if (!smoother_is_option(first, is_algebraic))
    first = is_algebraic ? (Smoother){.order = ORDER_EXACT} : (Smoother){.is_red_black = true};
  vocabulary->offer = problem_offer(problem, server, hierarchy, first);
  if (!vocabulary->offer.krylovs) return;

  vocabulary->smoothers = (Smoothers){1, 1, {first}};
  for (int i = 0; i < wanted.count; i++) {
    Cycle solver = offer_plain_solver(&vocabulary->offer, hierarchy, wanted.items[i]);
    bool is_doubtful = wanted.items[i].order == ORDER_ZEBRA || wanted.items[i].order == ORDER_LEXICOGRAPHIC;
    if (!is_doubtful || problem_compiles_with(problem, server, &solver, problem->target))
      add_to(&vocabulary->smoothers, wanted.items[i]);
  }
}

bool grammar_choose_methods(Grammar *grammar, const Problem *problem, Server *server, Text *error) {
  choose_vocabulary(&grammar->geometric, problem, server, HIERARCHY_GEOMETRIC);
  choose_vocabulary(&grammar->algebraic, problem, server, HIERARCHY_ALGEBRAIC);
  if (grammar->geometric.offer.takes_steps || grammar->algebraic.offer.takes_steps) return true;

  if (problem->lacks_coarse_levels && problem->parts > 1)
    text_printf(
        error, "%s is a system with coefficients on the finest level only; a search needs them on all levels",
        problem->name);
  else
    text_printf(error, "no solver of steps with these smoothers suits %s; see --smoothers and --design",
                problem->name);
  return false;
}

// ---- What it derives

static bool derives_levels(const Grammar *grammar, const Offer *offer, const Method *method) {
  for (int i = 0; i < CHOOSING_LEVELS; i++)
    if ((method->levels[i].halved_axes && !offer->halves_axes) ||
        (method->levels[i].is_constant && !offer->interpolates_constantly))
      return false;
  return method_depth(method) <= grammar_choosing_levels(grammar);
}

static bool derives_method(const Grammar *grammar, const Cycle *solver) {
  const Method *method = &solver->method;
  const Vocabulary *vocabulary = grammar_vocabulary(grammar, method);
  const Offer *offer = &vocabulary->offer;
  bool is_algebraic = method_is_algebraic(method);
  if (!offer->takes_steps || !(offer->krylovs >> method->krylov & 1) ||
      !(offer->precisions >> method->precision & 1))
    return false;
  if (!cycle_first_repeated(solver) || cycle_lifts(solver) != (method->fmg > FMG_NONE) ||
      (cycle_lifts(solver) && !offer->lifts))
    return false;

  ClassicalCycle below = solver->below;
  if (below.pre < 0 || below.post < 0 || below.pre + below.post == 0 || below.pre > MOST_SWEEPS ||
      below.post > MOST_SWEEPS)
    return false;
  if (!below.shape || (is_algebraic && below.shape == SHAPE_F) ||
      !(below.sweep.weight > 0 && below.sweep.weight < 2))
    return false;
  return smoother_is_option(below.sweep.smoother, is_algebraic) &&
         has_smoother(&vocabulary->smoothers, below.sweep.smoother) &&
         derives_levels(grammar, offer, method) && !steps_misfit(solver, method->krylov != KRYLOV_NONE);
}

bool grammar_derives(const Grammar *grammar, const Cycle *cycle) {
  int at, depth = 0, bottom = grammar->levels - 2;
  if (cycle->shape != SHAPE_STEPS || cycle->count - cycle->has_method > grammar->max_steps ||
      cycle_fault(cycle, &at))
    return false;
  if (cycle->has_method != grammar->makes_solvers || (cycle->has_method && !derives_method(grammar, cycle)))
    return false;

  const Smoothers *smoothers = &grammar_vocabulary(grammar, &cycle->method)->smoothers;
  for (at = 0; at < cycle->count; at++) {
    Step step = cycle->steps[at];
    depth += step_descent(step);
    if (depth > bottom || (step_delegates(step) && depth != bottom)) return false;
    if (step.kind == STEP_SMOOTH && !has_smoother(smoothers, step.smoother)) return false;
  }
  return true;
}

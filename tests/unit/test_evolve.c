// Properties of growing, crossover and mutation, and NSGA-II against a brute-force sort.
#include "driver/evaluate/stairs.h"
#include "driver/evolve/method_variation.h"
#include "driver/evolve/selection.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

enum { TRIALS = 60, MAX_POINTS = 40 };

static Grammar make_grammar(int levels, int dimensions, int unknowns, bool is_guided, int spare_steps) {
  Problem problem = {.dimensions = dimensions, .unknowns.count = unknowns, .is_nonlinear = levels == 4};
  Grammar grammar = {.levels = levels, .is_guided = is_guided};
  grammar.max_steps = grammar_least_steps(&grammar) + spare_steps;
  assert_true(grammar_choose_smoothers(&grammar, &problem, "", &(Text){0}));
  return grammar;
}

// The rules again, from the printed notation and without the code under test.
static void assert_valid(const Grammar *grammar, int unknowns, const Cycle *cycle) {
  Text text = {0}, error = {0};
  Cycle parsed;
  cycle_print(cycle, &text);
  assert_true(cycle_parse("", text.data, &parsed, &error));
  assert_true(cycle_hash(&parsed) == cycle_hash(cycle));
  assert_null(strstr(text.data, "down up"));
  int depth = 0, solves = 0, steps = 0;
  for (char *word = strtok(text.data, " "); word; word = strtok(NULL, " "), steps++) {
    depth += (strcmp(word, "down") == 0) - (strncmp(word, "up:", 3) == 0);
    assert_in_range(depth, 0, grammar->levels - 2);
    if (strncmp(word, "solve:", 6) == 0) {
      assert_int_equal(depth, grammar->levels - 2);
      solves++;
    }
    Step step = cycle->steps[steps];
    assert_true(smoother_nodes(step.smoother) * unknowns <= 6);
    if (step.kind != STEP_DOWN && !grammar->is_guided)
      assert_true(step.weight >= 0.1 && step.weight <= 1.9 && fabs(remainder(step.weight, 0.05)) < 1e-12);
  }
  assert_int_equal(depth, 0);
  assert_true(solves > 0);
  assert_true(steps <= grammar->max_steps);
  text_free(&text);
}

static void variation_makes_only_valid_cycles(void **state) {
  (void)state;
  Random random = {1};
  for (int variant = 0; variant < 60; variant++) {
    int unknowns = 1 + variant % 7 % 3, spare_steps = (int[]){0, 3, 50}[variant / 20];
    Grammar grammar = make_grammar(2 + variant % 5, 1 + variant % 3, unknowns, variant % 2, spare_steps);
    Cycle line, other, child;
    cycle_grow(&grammar, &random, &line);
    int changes = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
      cycle_grow(&grammar, &random, &other);
      assert_valid(&grammar, unknowns, &other);
      cycle_cross(&grammar, &random, trial % 2 ? &line : &other, trial % 2 ? &other : &line, &child);
      assert_valid(&grammar, unknowns, &child);
      line = child;
      cycle_mutate(&grammar, &random, &line);
      assert_valid(&grammar, unknowns, &line);
      changes += cycle_hash(&line) != cycle_hash(&child);
    }
    assert_true(changes > TRIALS / 2);
  }
}

static Grammar make_solver_grammar(int levels, int spare_steps) {
  Problem problem = {.dimensions = 2, .unknowns.count = 1, .has_slopes = true};
  Grammar grammar = {.levels = levels, .dimensions = 2, .makes_solvers = true, .is_guided = true};
  grammar.max_steps = grammar_least_steps(&grammar) + spare_steps;
  assert_true(grammar_choose_smoothers(&grammar, &problem, "", &(Text){0}));

  unsigned krylovs = 1U << KRYLOV_NONE | 1U << KRYLOV_CG | 1U << KRYLOV_FGMRES,
           precisions = 1U << PRECISION_DOUBLE | 1U << PRECISION_MIXED;
  grammar.algebraic.offer = (Offer){krylovs, precisions, .takes_steps = true};
  grammar.geometric.offer = (Offer){krylovs, precisions | 1U << PRECISION_COARSE, true, true, true, true};
  return grammar;
}

static void variation_makes_solvers_of_every_kind(void **state) {
  (void)state;
  static const char *const WORDS[] = {
      " fmg2",      " cg",   " fgmres",  " mixed",  " single@2",     "halve-y@", "constant@", "linear@",
      "collapsed@", "lift:", "zebra-x:", "back-xy", "colours-back:", " lex:",    "with W("};
  bool was_seen[COUNT_OF(WORDS)] = {0};
  Random random = {3};
  for (int variant = 0; variant < 120; variant++) {
    Grammar grammar = make_solver_grammar(2 + variant % 4, (int[]){0, 6, 80}[variant % 3]);
    Cycle line, other, child, parsed;
    cycle_grow(&grammar, &random, &line);
    for (int trial = 0; trial < TRIALS; trial++) {
      cycle_grow(&grammar, &random, &other);
      assert_true(grammar_derives(&grammar, &other));
      cycle_cross(&grammar, &random, &other, &line, &child);
      line = child;
      cycle_mutate(&grammar, &random, &line);
      assert_true(grammar_derives(&grammar, &line));

      Text text = {0};
      cycle_print(&line, &text);
      assert_true(cycle_parse("", text.data, &parsed, &(Text){0}));
      assert_true(cycle_hash(&parsed) == cycle_hash(&line));
      assert_false(strstr(text.data, " algebraic") &&
                   (strstr(text.data, " plain") || strstr(text.data, "full:")));
      for (int i = 0; i < COUNT_OF(WORDS); i++) was_seen[i] |= strstr(text.data, WORDS[i]) != NULL;
      text_free(&text);
    }
  }
  for (int i = 0; i < COUNT_OF(WORDS); i++)
    if (!was_seen[i]) fail_msg("no solver had '%s'", WORDS[i]);
}

static void a_mirrored_cycle_reads_the_same_backwards(void **state) {
  (void)state;
  static const char *const CASES[][2] = {
      {"forth-x down forth solve:1.1 up:1.2 back back", "forth-x down forth solve:1.1 back up:1.2 back-x"},
      {"down forth solve:1 up:0.9 back forth down solve:1 up:0.9",
       "down forth solve:1 up:0.9 back forth down solve:1 back up:0.9"}};
  for (int i = 0; i < COUNT_OF(CASES); i++) {
    Text given = {0}, mirrored = {0};
    Cycle cycle;
    text_printf(&given, "with V(1,1):forth algebraic cg; repeat %s", CASES[i][0]);
    assert_true(cycle_parse("", given.data, &cycle, &(Text){0}));
    mirror_cycle(&cycle);
    cycle_print(&cycle, &mirrored);
    assert_string_equal(strstr(mirrored.data, "repeat ") + strlen("repeat "), CASES[i][1]);
    text_free(&given);
    text_free(&mirrored);
  }
}

static void the_slowdown_is_that_of_the_worst_tolerance(void **state) {
  (void)state;
  Survey baseline = {.on[DATA_OWN] = {3, 3, true, {{10, 1e-5F}, {20, 1e-9F}, {30, 1e-13F}}}};
  Survey leaper = {.on[DATA_OWN] = {2, 2, true, {{8, 2e-5F}, {16, 1e-13F}}}};
  // Between 2e-5 and 1e-5 it needs its second iteration, and the baseline only its first.
  assert_float_equal(survey_slowdown(&leaper, &baseline, DATA_OWN, 1e-12, false), 1.6, 1e-6);
  leaper.on[DATA_OWN].stairs[0].reduction = 1e-5F;
  assert_float_equal(survey_slowdown(&leaper, &baseline, DATA_OWN, 1e-12, false), 0.8, 1e-6);

  leaper.on[DATA_OWN] = (Staircase){1, 1, false, {{8, 1e-5F}}};
  assert_true(isinf(survey_slowdown(&leaper, &baseline, DATA_OWN, 1e-12, false)));
  assert_float_equal(survey_slowdown(&leaper, &baseline, DATA_NEAR_GUESS, 1e-12, false), 0, 0);
}

static void crossover_joins_a_start_to_an_end(void **state) {
  (void)state;
  Grammar grammar = make_grammar(5, 2, 1, false, 50);
  Random random = {2};
  int mixed = 0;
  for (int trial = 0; trial < TRIALS; trial++) {
    Cycle early, late, child;
    cycle_grow(&grammar, &random, &early);
    cycle_grow(&grammar, &random, &late);
    for (int i = 0; i < early.count; i++) early.steps[i].weight = 1;
    for (int i = 0; i < late.count; i++) late.steps[i].weight = 2;
    cycle_cross(&grammar, &random, &early, &late, &child);
    for (int i = 0; i < child.count; i++) {
      Step source = child.steps[i].weight == 1 ? early.steps[i] : late.steps[late.count - child.count + i];
      assert_int_equal(child.steps[i].kind, source.kind);
      assert_true(i == 0 || child.steps[i].weight >= child.steps[i - 1].weight);
    }
    mixed += child.steps[0].weight != child.steps[child.count - 1].weight;
  }
  assert_true(mixed > TRIALS / 2);
}

static void growing_reaches_every_smoother_and_weight(void **state) {
  (void)state;
  Grammar grammar = make_grammar(5, 2, 1, false, 50);
  assert_int_equal(grammar.geometric.smoothers.count, 2 + 13);
  Random random = {3};
  uint64_t smoothers = 0, weights = 0;
  for (int trial = 0; trial < 2 * TRIALS; trial++) {
    Cycle cycle;
    cycle_grow(&grammar, &random, &cycle);
    for (const Step *step = cycle.steps; step < cycle.steps + cycle.count; step++) {
      if (step->kind != STEP_SMOOTH) continue;
      weights |= 1ULL << (lround(step->weight * 20) - 2);
      for (int k = 0; k < grammar.geometric.smoothers.count; k++)
        smoothers |= (uint64_t)smoother_equal(grammar.geometric.smoothers.items[k], step->smoother) << k;
    }
  }
  assert_true(smoothers == (1ULL << 15) - 1 && weights == (1ULL << 37) - 1);
}

static bool beats(const Standing *a, const Standing *b) {
  if (a->violation != b->violation || a->violation > 0) return a->violation < b->violation;
  bool is_worse = a->objectives[0] > b->objectives[0] || a->objectives[1] > b->objectives[1];
  return !is_worse && (a->objectives[0] != b->objectives[0] || a->objectives[1] != b->objectives[1]);
}

// Peels off the points that nothing left dominates, again and again.
static void find_fronts(Standing *points, int count) {
  for (int i = 0; i < count; i++) points[i].front = count;
  for (int front = 0; front < count; front++)
    for (int i = 0; i < count; i++) {
      bool is_free = points[i].front == count;
      for (int j = 0; j < count; j++)
        is_free = is_free && !(points[j].front >= front && beats(&points[j], &points[i]));
      if (is_free) points[i].front = front;
    }
}

static double crowding_of(const Standing *points, int count, const Standing *point) {
  double distance = 0;
  for (int k = 0; k < 2; k++) {
    double own = point->objectives[k], below = -INFINITY, above = INFINITY, least = own, most = own;
    for (int j = 0; j < count; j++) {
      double value = points[j].objectives[k];
      if (points[j].front != point->front) continue;
      if (value < own) below = fmax(below, value);
      if (value > own) above = fmin(above, value);
      least = fmin(least, value), most = fmax(most, value);
    }
    distance += (above - below) / (most - least);
  }
  return distance;
}

static void nsga2_matches_brute_force(void **state) {
  (void)state;
  Random random = {4};
  for (int trial = 0; trial < 5 * TRIALS; trial++) {
    bool has_ties = trial % 2;
    int count = 1 + random_below(&random, MAX_POINTS);
    Standing points[MAX_POINTS], sorted[MAX_POINTS];
    for (int i = 0; i < count; i++) {
      points[i] =
          (Standing){.index = i, .violation = has_ties && i % 5 == 4 ? (i % 2 ? INFINITY : i % 3 + 1.0) : 0};
      for (int k = 0; k < 2; k++)
        points[i].objectives[k] = has_ties ? random_below(&random, 5) : random_real(&random);
      sorted[i] = points[i];
    }
    standings_sort(sorted, count);
    find_fronts(points, count);
    for (int i = 0; i < count; i++) {
      const Standing *point = &points[sorted[i].index];
      assert_int_equal(sorted[i].front, point->front);
      double crowding = crowding_of(points, count, point);
      assert_true(has_ties || sorted[i].crowding == crowding || fabs(sorted[i].crowding - crowding) < 1e-12);
      assert_true(i == 0 || sorted[i - 1].front < sorted[i].front ||
                  (sorted[i - 1].front == sorted[i].front && sorted[i - 1].crowding >= sorted[i].crowding));
    }
  }
}

static int wins_of_first(const Standing *pair) {
  Random random = {5};
  int wins = 0;
  for (int i = 0; i < 1000; i++) wins += standings_tournament(pair, 2, &random) == 0;
  return wins;
}

static void tournaments_go_by_dominance_then_crowding(void **state) {
  (void)state;
  // The better of two loses only when the other is drawn twice.
  assert_in_range(wins_of_first((Standing[]){{{1, 1}, .index = 0}, {{2, 2}, .index = 1, .crowding = 9}}), 700,
                  800);
  assert_in_range(wins_of_first((Standing[]){{{1, 2}, .index = 0}, {{2, 1}, .index = 1, .crowding = 9}}), 200,
                  300);
}

static Cycle parsed(const char *notation) {
  Cycle cycle;
  assert_true(cycle_parse("", notation, &cycle, &(Text){0}));
  return cycle;
}

static void smooth_errors_see_only_corrections(void **state) {
  (void)state;
  Cycle v = parsed("rb:1.3 down jacobi:0.5 solve:0.5 up:1.5 rb:0.1");
  assert_true(cycle_smooth_factor(&v, 0) == 0.25);
  assert_true(cycle_smooth_factor(&v, 0.5) == 0.625);
  Cycle w = parsed("down solve:0.5 solve:0.5 up:1 down rb:1 up:1.75 down solve:1.5 up:1");
  assert_true(cycle_smooth_factor(&w, 0) == 0.25 * -0.5);
}

static uint64_t family(const char *notation) {
  Cycle cycle = parsed(notation);
  return cycle_family_hash(&cycle);
}

static void a_family_shares_its_finest_level(void **state) {
  (void)state;
  uint64_t plain = family("rb:1 down solve:1 up:1 rb:1");
  assert_true(plain == family("rb:1.2 down jacobi:1 solve:1 solve:0.9 rb:1 up:1.1 rb:0.8"));
  assert_true(plain != family("rb:1 down solve:1 up:1 jacobi:1"));
  assert_true(plain != family("rb:1 rb:1 down solve:1 up:1"));
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(variation_makes_only_valid_cycles),
      cmocka_unit_test(crossover_joins_a_start_to_an_end),
      cmocka_unit_test(variation_makes_solvers_of_every_kind),
      cmocka_unit_test(a_mirrored_cycle_reads_the_same_backwards),
      cmocka_unit_test(the_slowdown_is_that_of_the_worst_tolerance),
      cmocka_unit_test(growing_reaches_every_smoother_and_weight),
      cmocka_unit_test(smooth_errors_see_only_corrections),
      cmocka_unit_test(a_family_shares_its_finest_level),
      cmocka_unit_test(nsga2_matches_brute_force),
      cmocka_unit_test(tournaments_go_by_dominance_then_crowding),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

// Breeds the tasks of one generation. The default preset also hands a few of the best cycles to the
// optimiser, and they come back as children. All random numbers come from the seed and the generation's
// number.
#include "driver/evolve/brood.h"

#include "driver/evolve/population.h"
#include "driver/evolve/proof.h"
#include "driver/evolve/seeds.h"

#include <stdlib.h>

// A child that was seen before is drawn again, but a small grammar must not keep that going for ever.
enum { REDRAWS = 10, DRAWS_PER_CHILD = 4 };
// More runs on the target grid in one generation would keep the other tasks waiting.
enum { PROOFS = 4 };
// One in so many of generation 0 is random, however many seeds there could be.
enum { SEEDS_PER_RANDOM = 8 };

// Other data cost several solves, so they are only for a solver that is this near to the best.
static const double CONTENDING_RATIO = 1.04;
// Polishing is given up once it cannot come this near to the most promising cycle.
static const double RIVAL_RATIO = 1.02;
// A family must lead by this much to have a second subject for polishing in one generation.
static const double SERVED_RATIO = 1.08;
// Of --time, one polishing may take this much.
static const double POLISH_TIME_SHARE = 0.012;

// What polishing may save of the iterations: the first time, and after an edit. Chance adds up to the third
// share, so that the leader is not always picked, and each polishing that a cycle has had adds the fourth.
static const double FIRST_GAIN = 0.2, GAIN_AFTER_EDIT = 0.08, LUCK = 0.06, WEAR = 0.03;
// A cycle within this ratio of the best time with fractions may still be best in whole iterations.
static const double ROUNDING_RATIO = 1.1;
// Solves for each weight. On finer grids a solve is dearer, and the weights are nearly right already.
static const double TINY_GRID = 1e4, SMALL_GRID = 4e4, LARGEST_POLISHED_GRID = 6e5;
enum { FULL_BUDGET = 7, LEAN_BUDGET = 4, GENERATIONS_PER_NOISY_POLISH = 4 };

typedef struct {
  Search *search;
  Brood *brood;
  Random random;
  Standing *standings; // of the population
  PairTable drawn;     // cycles in the brood, or in those that are still out
  PairTable served;    // families that have a subject for polishing, of either kind
  Fitness reference;   // which sets the limits
  double least_promise;
} Breeder;

// ---- Children

static Task *add_task(Breeder *breeder, TaskKind kind, const Candidate *candidate) {
  Search *search = breeder->search;
  Task *task =
      batch_add(search, &breeder->brood->batch, kind, candidate, search->working_grids[search->grid_index]);
  task->trial.limit = search_limit(search, breeder->reference.iterations, 0);
  task->trial.bar = search->policy->timing_bar * fitness_time(breeder->reference);
  task->trial.lasting_bar = CONTENDING_RATIO * breeder->least_promise;
  table_add(&breeder->drawn, (TableEntry){.key = cycle_hash(&candidate->cycle)});
  return task;
}

static bool was_seen(const Breeder *breeder, const Cycle *cycle) {
  uint64_t key = cycle_hash(cycle);
  return table_find(&breeder->drawn, key) || table_find(&breeder->search->state.fitness, key);
}

static const Cycle *pick_parent(Breeder *breeder) {
  const Candidates *population = &breeder->search->state.population;
  return &population->items[standings_tournament(breeder->standings, population->count, &breeder->random)]
              .cycle;
}

static void draw_child(Breeder *breeder, Cycle *child) {
  const SearchState *state = &breeder->search->state;
  const Grammar *grammar = &breeder->search->grammar;
  if (!state->population.count || state->settings.method == METHOD_RANDOM) {
    cycle_grow(grammar, &breeder->random, child);
    return;
  }
  const Cycle *parent = pick_parent(breeder);
  if (random_real(&breeder->random) < breeder->search->policy->crossover_rate) {
    cycle_cross(grammar, &breeder->random, parent, pick_parent(breeder), child);
    return;
  }
  cycle_copy(child, parent);
  cycle_mutate(grammar, &breeder->random, child);
}

// Goes on until `count` children are new, unless the grammar is too small for that.
static void add_children(Breeder *breeder, int count) {
  SearchState *state = &breeder->search->state;
  for (int fresh = 0, draws = 0; fresh < count && draws < DRAWS_PER_CHILD * count; draws++) {
    Candidate child = {0};
    draw_child(breeder, &child.cycle);
    for (int i = 0; i < REDRAWS && was_seen(breeder, &child.cycle); i++) draw_child(breeder, &child.cycle);
    if (!was_seen(breeder, &child.cycle)) {
      add_task(breeder, TASK_EVALUATE, &child);
      fresh++;
      continue;
    }
    state->totals.cache_hits++;
    const TableEntry *known = table_find(&state->fitness, cycle_hash(&child.cycle));
    if (!known || child.cycle.has_method) continue; // the cache has no room for a solver's offset
    child.fitness = (Fitness){.iterations = known->first, .seconds = known->second};
    candidates_add(&breeder->brood->recalled, &child);
  }
}

// ---- Subjects for polishing

static uint64_t service(const Candidate *candidate, bool wants_unpolished) {
  return random_mix(cycle_family_hash(&candidate->cycle), wants_unpolished);
}

// The best by promise, after a random allowance for what polishing may yet gain.
static Candidate *pick_subject(Breeder *breeder, bool wants_unpolished) {
  const Candidates *population = &breeder->search->state.population;
  Candidate *best = NULL;
  double best_promise = INFINITY;
  for (int i = 0; i < population->count; i++) {
    Candidate *candidate = &population->items[i];
    Fitness hoped = candidate->fitness;
    hoped.iterations *= 1 - random_real(&breeder->random) *
                                (wants_unpolished ? FIRST_GAIN / (1 + candidate->polishes) : GAIN_AFTER_EDIT);
    double promise = search_promise(breeder->search, hoped) * (1 + LUCK * random_real(&breeder->random));
    if (wants_unpolished) promise *= 1 + WEAR * candidate->polishes;
    if (wants_unpolished && table_find(&breeder->drawn, cycle_hash(&candidate->cycle))) continue;
    if (table_find(&breeder->served, service(candidate, wants_unpolished))) promise *= SERVED_RATIO;
    if (promise < best_promise) best = candidate, best_promise = promise;
  }
  if (best && breeder->search->policy->has_families)
    table_add(&breeder->served, (TableEntry){.key = service(best, wants_unpolished)});
  return best;
}

static int polishing_budget(const Breeder *breeder) {
  const Search *search = breeder->search;
  double size = problem_size(search->problem, search->working_grids[search->grid_index].finest);
  if (count_is_noisy(search->policy->has_short_solves, breeder->reference.iterations))
    return size < TINY_GRID
               ? LEAN_BUDGET
               : size < SMALL_GRID && search->state.log_count % GENERATIONS_PER_NOISY_POLISH == 0;
  return size < SMALL_GRID ? FULL_BUDGET : size < LARGEST_POLISHED_GRID ? LEAN_BUDGET : 0;
}

// Every other subject has its structure changed first: a new step seldom pays before the weights fit it.
static void add_polishing(Breeder *breeder) {
  const Search *search = breeder->search;
  int budget = polishing_budget(breeder);
  for (int i = 0; budget && i < search->state.settings.polish; i++) {
    bool is_edited = i % 2 && budget > 1;
    Candidate *picked = pick_subject(breeder, !is_edited);
    if (!picked) continue;
    Candidate subject = *picked;
    if (is_edited) {
      cycle_edit(&search->grammar, &breeder->random, &subject.cycle);
      subject.polishes = 0;
    } else {
      picked->polishes++; // it stays if nothing better comes back
    }
    Task *task = add_task(breeder, TASK_POLISH, &subject);
    task->effort.budget = budget;
    if (search->policy->has_short_solves)
      task->effort.rival =
          RIVAL_RATIO * fmin(search_least_promise(search), ROUNDING_RATIO * fitness_time(breeder->reference));
    if (search->state.settings.cost == COST_MEASURED)
      task->effort.seconds = POLISH_TIME_SHARE * search->time_limit;
  }
}

// ---- The whole

static void add_seeds(Breeder *breeder, int count) {
  Candidates seeds = {0};
  make_seeds(breeder->search, &breeder->random, count, &seeds);
  for (int i = 0; i < seeds.count; i++) add_task(breeder, TASK_EVALUATE, &seeds.items[i]);
  candidates_free(&seeds);
}

static Breeder start_breeder(Search *search, Brood *out) {
  const SearchState *state = &search->state;
  Fitness reference = population_best(search), classical = candidates_best(&state->classical);
  if (search->grid_index == 0 && fitness_time(classical) < fitness_time(reference)) reference = classical;
  Breeder breeder = {.search = search,
                     .brood = out,
                     .random = {random_mix((uint64_t)state->settings.seed, (uint64_t)state->log_count)},
                     .standings = population_rank(search, &state->population),
                     .reference = reference,
                     .least_promise = fmin(search_least_promise(search), search_promise(search, reference))};
  for (int i = 0; i < search->errands.count; i++)
    table_add(&breeder.drawn, (TableEntry){.key = search->errands.items[i].key});
  return breeder;
}

void breed(Search *search, Brood *out) {
  const Settings *settings = &search->state.settings;
  Breeder breeder = start_breeder(search, out);
  if (search->state.log_count) {
    // The long tasks go first, so that the ranks finish together.
    add_proofs(search, &out->batch, PROOFS, true);
    add_polishing(&breeder);
    add_children(&breeder, settings->offspring);
  } else {
    if (search->policy->is_guided && settings->method != METHOD_RANDOM)
      add_seeds(&breeder, settings->initial - settings->initial / SEEDS_PER_RANDOM);
    add_children(&breeder, settings->initial - out->batch.count);
  }

  free(breeder.standings);
  table_free(&breeder.drawn);
  table_free(&breeder.served);
}

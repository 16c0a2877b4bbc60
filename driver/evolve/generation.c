// One generation: breed, evaluate, select. The default preset also hands a few of the best cycles to the
// optimiser, and they come back as children. All random numbers of a generation come from the seed and its
// number, and results are taken in the order of the tasks, so the number of ranks changes nothing.
#include "driver/evolve/generation.h"

#include "driver/evolve/population.h"
#include "driver/evolve/proof.h"

#include <stdlib.h>

// A child that was seen before is drawn again, but a small grammar must not keep that going for ever.
enum { REDRAWS = 10, DRAWS_PER_CHILD = 4 };
// More runs on the target grid in one generation would keep the other tasks waiting.
enum { PROOFS = 4 };
// What add_seeds makes of a classical cycle, and one in how many of generation 0 is random all the same.
enum { SEEDS_PER_CYCLE = 6, SEEDS_PER_RANDOM = 8 };

// Polishing is given up once it cannot come this near to the most promising cycle.
static const double RIVAL_RATIO = 1.02;
// A family must lead by this much to have a second subject for polishing in one generation.
static const double SERVED_RATIO = 1.08;
// Of the work on the working grid, this much again may go into runs on the target grid.
static const double PROOF_SHARE = 0.25;
// Of --time, one polishing may take this much.
static const double POLISH_TIME_SHARE = 0.012;
static const double COMPILE_WORK = 5e5; // as unknowns times iterations

// What polishing may save of the iterations: the first time, and after an edit. Chance adds up to the third
// share, so that the leader is not always picked, and each polishing that a cycle has had adds the fourth.
static const double FIRST_GAIN = 0.2, GAIN_AFTER_EDIT = 0.08, LUCK = 0.06, WEAR = 0.03;
// A cycle within this ratio of the best time with fractions may still be best in whole iterations.
static const double ROUNDING_RATIO = 1.1;
// Solves for each weight. On finer grids a solve is dearer, and the weights are nearly right already.
static const double TINY_GRID = 1e4, SMALL_GRID = 4e4, LARGEST_POLISHED_GRID = 6e5;
enum { FULL_BUDGET = 7, LEAN_BUDGET = 4, GENERATIONS_PER_NOISY_POLISH = 4 };

// ---- Making tasks

typedef struct {
  Search *search;
  Random random;
  Batch batch;
  Standing *standings; // of the population
  PairTable drawn;     // cycles in the batch
  PairTable served;    // families that have a subject for polishing, of either kind
  Candidates recalled; // children whose fitness was in the cache
  Fitness reference;   // which sets the limits
  int proofs;          // the first tasks of the batch
} Brood;

static Brood start_brood(Search *search) {
  const SearchState *state = &search->state;
  Fitness reference = population_best(search), classical = candidates_best(&state->classical);
  if (search->grid_index == 0 && fitness_time(classical) < fitness_time(reference)) reference = classical;
  return (Brood){.search = search,
                 .random = {random_mix((uint64_t)state->settings.seed, (uint64_t)state->log_count)},
                 .standings = population_rank(search, &state->population),
                 .reference = reference};
}

static Task *add_task(Brood *brood, TaskKind kind, const Candidate *candidate) {
  Search *search = brood->search;
  Task *task = batch_add(search, &brood->batch, kind, candidate, search->working_grids[search->grid_index]);
  task->trial.limit = search_limit(search, brood->reference.iterations, 0);
  task->trial.bar = search->policy->timing_bar * fitness_time(brood->reference);
  table_add(&brood->drawn, (TableEntry){.key = cycle_hash(&candidate->cycle)});
  return task;
}

static bool was_seen(const Brood *brood, const Cycle *cycle) {
  uint64_t key = cycle_hash(cycle);
  return table_find(&brood->drawn, key) || table_find(&brood->search->state.fitness, key);
}

static const Cycle *pick_parent(Brood *brood) {
  const Candidates *population = &brood->search->state.population;
  return &population->items[standings_tournament(brood->standings, population->count, &brood->random)].cycle;
}

static void draw_child(Brood *brood, Cycle *child) {
  const SearchState *state = &brood->search->state;
  const Grammar *grammar = &brood->search->grammar;
  if (!state->population.count || state->settings.method == METHOD_RANDOM) {
    cycle_grow(grammar, &brood->random, child);
    return;
  }
  const Cycle *parent = pick_parent(brood);
  if (random_real(&brood->random) < brood->search->policy->crossover_rate) {
    cycle_cross(grammar, &brood->random, parent, pick_parent(brood), child);
    return;
  }
  cycle_copy(child, parent);
  cycle_mutate(grammar, &brood->random, child);
}

// Goes on until `count` children are new, unless the grammar is too small for that.
static void add_children(Brood *brood, int count) {
  SearchState *state = &brood->search->state;
  for (int fresh = 0, draws = 0; fresh < count && draws < DRAWS_PER_CHILD * count; draws++) {
    Candidate child = {0};
    draw_child(brood, &child.cycle);
    for (int i = 0; i < REDRAWS && was_seen(brood, &child.cycle); i++) draw_child(brood, &child.cycle);
    if (!was_seen(brood, &child.cycle)) {
      add_task(brood, TASK_EVALUATE, &child);
      fresh++;
      continue;
    }
    state->totals.cache_hits++;
    const TableEntry *known = table_find(&state->fitness, cycle_hash(&child.cycle));
    if (!known) continue;
    child.fitness = (Fitness){known->first, known->second};
    candidates_add(&brood->recalled, &child);
  }
}

static uint64_t service(const Candidate *candidate, bool wants_unpolished) {
  return random_mix(cycle_family_hash(&candidate->cycle), wants_unpolished);
}

// The best by promise, after a random allowance for what polishing may yet gain.
static Candidate *pick_subject(Brood *brood, bool wants_unpolished) {
  const Candidates *population = &brood->search->state.population;
  Candidate *best = NULL;
  double best_promise = INFINITY;
  for (int i = 0; i < population->count; i++) {
    Candidate *candidate = &population->items[i];
    Fitness hoped = candidate->fitness;
    hoped.iterations *= 1 - random_real(&brood->random) *
                                (wants_unpolished ? FIRST_GAIN / (1 + candidate->polishes) : GAIN_AFTER_EDIT);
    double promise = search_promise(brood->search, hoped) * (1 + LUCK * random_real(&brood->random));
    if (wants_unpolished) promise *= 1 + WEAR * candidate->polishes;
    if (wants_unpolished && table_find(&brood->drawn, cycle_hash(&candidate->cycle))) continue;
    if (table_find(&brood->served, service(candidate, wants_unpolished))) promise *= SERVED_RATIO;
    if (promise < best_promise) best = candidate, best_promise = promise;
  }
  if (best && brood->search->policy->has_families)
    table_add(&brood->served, (TableEntry){.key = service(best, wants_unpolished)});
  return best;
}

static int polishing_budget(const Brood *brood) {
  const Search *search = brood->search;
  double size = problem_size(search->problem, search->working_grids[search->grid_index].finest);
  if (count_is_noisy(search->policy->has_short_solves, brood->reference.iterations))
    return size < TINY_GRID
               ? LEAN_BUDGET
               : size < SMALL_GRID && search->state.log_count % GENERATIONS_PER_NOISY_POLISH == 0;
  return size < SMALL_GRID ? FULL_BUDGET : size < LARGEST_POLISHED_GRID ? LEAN_BUDGET : 0;
}

// Every other subject has its structure changed first: a new step seldom pays before the weights fit it.
static void add_polishing(Brood *brood) {
  const Search *search = brood->search;
  int budget = polishing_budget(brood);
  for (int i = 0; budget && i < search->state.settings.polish; i++) {
    bool is_edited = i % 2 && budget > 1;
    Candidate *picked = pick_subject(brood, !is_edited);
    if (!picked) continue;
    Candidate subject = *picked;
    if (is_edited) {
      cycle_edit(&search->grammar, &brood->random, &subject.cycle);
      subject.polishes = 0;
    } else {
      picked->polishes++; // it stays if nothing better comes back
    }
    Task *task = add_task(brood, TASK_POLISH, &subject);
    task->effort.budget = budget;
    if (search->policy->has_short_solves)
      task->effort.rival =
          RIVAL_RATIO * fmin(search_least_promise(search), ROUNDING_RATIO * fitness_time(brood->reference));
    if (search->state.settings.cost == COST_MEASURED)
      task->effort.seconds = POLISH_TIME_SHARE * search->time_limit;
  }
}

// ---- Taking in results

static bool finish_brood(Brood *brood, double deadline) {
  Search *search = brood->search;
  SearchState *state = &search->state;
  bool is_complete = batch_run(search, &brood->batch, deadline);
  take_proofs(search, &brood->batch, brood->proofs);
  for (int i = brood->proofs; i < brood->batch.count; i++) {
    const Task *task = &brood->batch.items[i];
    if (task->receipt.status == TASK_OPEN) continue;
    Fitness fitness = task->candidate.fitness;
    state->totals.evaluations++;
    state->credit += PROOF_SHARE * (task->receipt.work + COMPILE_WORK);
    table_add(&state->fitness,
              (TableEntry){cycle_hash(&task->candidate.cycle), fitness.iterations, fitness.seconds});
    candidates_add(&state->population, &task->candidate);
  }
  for (int i = 0; i < brood->recalled.count; i++)
    candidates_add(&state->population, &brood->recalled.items[i]);
  population_select(search);
  batch_free(&brood->batch);
  free(brood->standings);
  table_free(&brood->drawn);
  table_free(&brood->served);
  candidates_free(&brood->recalled);
  return is_complete;
}

static void add_seed(Brood *brood, const Candidate *seed) {
  if (grammar_derives(&brood->search->grammar, &seed->cycle) && !was_seen(brood, &seed->cycle))
    add_task(brood, TASK_EVALUATE, seed);
}

// Where two cycles meet, their steps fuse and no norm is taken.
static void add_repeated_seeds(Brood *brood, const Candidate *seed) {
  Candidate repeated = *seed;
  for (int k = 0; k < 2; k++)
    if (cycle_splice(&repeated.cycle, 0, 0, seed->cycle.steps, seed->cycle.count)) add_seed(brood, &repeated);
}

// A second `solve` costs little, and squares the error of the levels that are not searched.
static Candidate with_solves_doubled(Candidate seed) {
  for (int at = seed.cycle.count - 1; at >= 0; at--) {
    Step step = seed.cycle.steps[at];
    if (step.kind == STEP_SOLVE) cycle_splice(&seed.cycle, at, 0, &step, 1);
  }
  return seed;
}

// Each of the best classical cycles as it is, with a change, and several times in a row.
static void add_seeds(Brood *brood, int count) {
  const Search *search = brood->search;
  for (int i = 0; i < search->state.classical.count && brood->batch.count + SEEDS_PER_CYCLE <= count; i++) {
    Candidate seed = {0};
    if (!cycle_expand(&search->state.classical.items[i].cycle, search->grammar.levels, &seed.cycle) ||
        !grammar_derives(&search->grammar, &seed.cycle))
      continue;
    add_seed(brood, &seed);
    add_repeated_seeds(brood, &seed);
    if (search->policy->has_short_solves) {
      Candidate doubled = with_solves_doubled(seed);
      add_repeated_seeds(brood, &doubled);
    }
    cycle_edit(&search->grammar, &brood->random, &seed.cycle);
    add_seed(brood, &seed);
  }
}

bool start_population(Search *search, double deadline) {
  const Settings *settings = &search->state.settings;
  Brood brood = start_brood(search);
  if (search->policy->is_guided && settings->method != METHOD_RANDOM)
    add_seeds(&brood, settings->initial - settings->initial / SEEDS_PER_RANDOM);
  add_children(&brood, settings->initial - brood.batch.count);
  return finish_brood(&brood, deadline);
}

bool next_generation(Search *search, double deadline) {
  Brood brood = start_brood(search);
  // The long tasks go first, so that the ranks finish together.
  add_proofs(search, &brood.batch, PROOFS, true);
  brood.proofs = brood.batch.count;
  add_polishing(&brood);
  add_children(&brood, search->state.settings.offspring);
  return finish_brood(&brood, deadline);
}

bool move_to_next_grid(Search *search, double deadline) {
  SearchState *state = &search->state;
  Batch batch = {0};
  for (int i = 0; i < state->population.count; i++) {
    const Candidate *candidate = &state->population.items[i];
    Task *task =
        batch_add(search, &batch, TASK_EVALUATE, candidate, search->working_grids[search->grid_index + 1]);
    task->candidate.polishes = candidate->polishes > 0;
    task->trial.limit =
        search_limit(search, fmin(candidate->fitness.iterations, 2 * population_best(search).iterations), 1);
  }
  bool is_complete = batch_run(search, &batch, deadline);
  if (is_complete) {
    search->grid_index++;
    state->shift = 0;
    state->totals.evaluations += batch.count;
    table_free(&state->fitness);
    for (int i = 0; i < batch.count; i++) state->population.items[i] = batch.items[i].candidate;
  }
  batch_free(&batch);
  return is_complete;
}

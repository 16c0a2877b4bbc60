// Which cycles survive, and in what order.
#include "driver/evolve/population.h"

#include <stdlib.h>

// The cycles with the same steps on the finest level that may live at a time.
enum { FAMILY_SIZE = 4 };

Fitness candidates_best(const Candidates *list) {
  Fitness best = {.iterations = INFINITY, .seconds = INFINITY};
  for (int i = 0; i < list->count; i++)
    if (fitness_time(list->items[i].fitness) < fitness_time(best)) best = list->items[i].fitness;
  return best;
}

Fitness population_best(const Search *search) { return candidates_best(&search->state.population); }

// Time per iteration against the convergence factor, or against the iterations of a Krylov method. A whole
// solver has its time to solution there, which keeps light ones that polishing may yet save, and no heavy
// ones.
static Standing pareto_standing(const Search *search, Fitness fitness, int index) {
  double factor = pow(search->state.calibration.tolerance, 1 / fitness.iterations);
  double other = search->grammar.makes_solvers      ? search_promise(search, fitness)
                 : search->policy->has_short_solves ? factor
                                                    : fitness.iterations;
  return (Standing){.objectives = {fitness.seconds, other},
                    .violation = isfinite(fitness_time(fitness)) ? 0 : INFINITY,
                    .index = index};
}

Standing *population_rank(const Search *search, const Candidates *list) {
  const Settings *settings = &search->state.settings;
  Standing *standings = checked_realloc(NULL, sizeof *standings * (size_t)(list->count + 1));
  double window = search->policy->window * fitness_time(candidates_best(list));
  for (int i = 0; i < list->count; i++) {
    double time = fitness_time(list->items[i].fitness);
    standings[i] = pareto_standing(search, list->items[i].fitness, i);
    if (settings->method != METHOD_NSGA2 || time > window) standings[i].violation = time;
  }
  standings_sort(standings, list->count);
  return standings;
}

// Polishing leaves many near copies of one structure, which would crowd out all others.
static uint64_t identity(const Search *search, const Cycle *cycle) {
  return search->grammar.is_guided ? cycle_structure_hash(cycle) : cycle_hash(cycle);
}

static double iterations_of(const Candidate *candidate) { return candidate->fitness.iterations; }

static double time_of(const Candidate *candidate) { return fitness_time(candidate->fitness); }

// Changes on coarse levels cost so little that the variants of one cycle would soon be the whole population.
static void thin_out_families(const Search *search, Candidates *list) {
  Standing *order = checked_realloc(NULL, sizeof *order * (size_t)(list->count + 1));
  for (int i = 0; i < list->count; i++)
    order[i] = (Standing){.violation = search_promise(search, list->items[i].fitness), .index = i};
  standings_sort(order, list->count);
  Candidates kept = {0};
  PairTable places = {0};
  for (int i = 0; i < list->count; i++) {
    const Candidate *candidate = &list->items[order[i].index];
    uint64_t family = cycle_family_hash(&candidate->cycle), place = 0;
    while (table_find(&places, random_mix(family, place))) place++;
    if (place == FAMILY_SIZE) continue;
    table_add(&places, (TableEntry){.key = random_mix(family, place)});
    candidates_add(&kept, candidate);
  }
  free(order);
  table_free(&places);
  candidates_free(list);
  *list = kept;
}

void population_select(Search *search) {
  Candidates *population = &search->state.population, distinct = {0};
  PairTable seen = {0};
  candidates_sort(population, search->grammar.makes_solvers ? time_of : iterations_of);
  for (int i = 0; i < population->count; i++) {
    Candidate *candidate = &population->items[i];
    const TableEntry *price = table_find(&search->state.prices, cycle_structure_hash(&candidate->cycle));
    if (price) candidate->fitness.seconds = price->first;
    uint64_t key = identity(search, &candidate->cycle);
    if (!table_find(&seen, key)) candidates_add(&distinct, candidate);
    table_add(&seen, (TableEntry){.key = key});
  }
  if (search->policy->has_families) thin_out_families(search, &distinct);
  Standing *standings = population_rank(search, &distinct);
  population->count = 0;
  for (int i = 0; i < distinct.count && i < search->state.settings.population; i++)
    candidates_add(population, &distinct.items[standings[i].index]);
  free(standings);
  table_free(&seen);
  candidates_free(&distinct);
}

static double seconds_of(const Candidate *candidate) { return candidate->fitness.seconds; }

void population_front(const Search *search, Candidates *out) {
  const Candidates *population = &search->state.population;
  for (int i = 0; i < population->count; i++) {
    Standing standing = pareto_standing(search, population->items[i].fitness, i);
    bool is_dominated = standing.violation > 0;
    for (int j = 0; j < population->count && !is_dominated; j++) {
      Standing other = pareto_standing(search, population->items[j].fitness, j);
      is_dominated = standing_dominates(&other, &standing);
    }
    if (!is_dominated) candidates_add(out, &population->items[i]);
  }
  candidates_sort(out, seconds_of);
}

// The lists of a search's state.
#include "driver/evolve/state.h"

#include <stdlib.h>
#include <string.h>

void candidates_add(Candidates *list, const Candidate *candidate) {
  if (list->count == list->capacity) {
    list->capacity = list->capacity ? 2 * list->capacity : 16;
    list->items = checked_realloc(list->items, sizeof *list->items * (size_t)list->capacity);
  }
  Candidate *added = &list->items[list->count++];
  memcpy(added, candidate, offsetof(Candidate, cycle));
  cycle_copy(&added->cycle, &candidate->cycle);
}

typedef struct {
  double key;
  int index;
} Keyed;

static int compare_keyed(const void *left, const void *right) {
  const Keyed *a = left, *b = right;
  return a->key < b->key ? -1 : a->key > b->key ? 1 : a->index - b->index;
}

void candidates_sort(Candidates *list, double (*key)(const Candidate *candidate)) {
  Keyed *order = checked_realloc(NULL, sizeof *order * (size_t)(list->count + 1));
  for (int i = 0; i < list->count; i++) order[i] = (Keyed){key(&list->items[i]), i};
  qsort(order, (size_t)list->count, sizeof *order, compare_keyed);
  Candidates sorted = {0};
  for (int i = 0; i < list->count; i++) candidates_add(&sorted, &list->items[order[i].index]);
  free(order);
  candidates_free(list);
  *list = sorted;
}

bool candidates_have_twin(const Candidates *list, int count, const Candidate *candidate) {
  for (const Candidate *other = list->items; count > 0; other++, count--)
    if (other->cycle.shape == candidate->cycle.shape && other->cycle.pre == candidate->cycle.pre &&
        other->fitness.seconds == candidate->fitness.seconds &&
        other->fitness.offset == candidate->fitness.offset &&
        other->fitness.iterations == candidate->fitness.iterations)
      return true;
  return false;
}

int candidates_count_family(const Candidates *list, int place) {
  uint64_t family = cycle_family_hash(&list->items[place].cycle);
  int count = 0;
  for (int i = 0; i < place; i++) count += cycle_family_hash(&list->items[i].cycle) == family;
  return count;
}

void candidates_free(Candidates *list) {
  free(list->items);
  *list = (Candidates){0};
}

void search_state_log(SearchState *state, Milestone milestone) {
  state->log = checked_realloc(state->log, sizeof *state->log * (size_t)(state->log_count + 1));
  state->log[state->log_count++] = milestone;
}

void search_state_free(SearchState *state) {
  candidates_free(&state->classical);
  candidates_free(&state->proven);
  candidates_free(&state->population);
  free(state->log);
  table_free(&state->fitness);
  table_free(&state->prices);
  table_free(&state->timings);
  table_free(&state->tried);
  *state = (SearchState){0};
}

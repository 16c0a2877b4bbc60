// A search as rank 0 runs it: classical cycles first, then generations on ever finer working grids, then
// the finals on the target grid.
#pragma once

#include "driver/evaluate/pool.h"
#include "driver/evolve/grammar.h"
#include "driver/evolve/progress.h"
#include "driver/evolve/state.h"

typedef struct {
  const Problem *problem;
  const Policy *policy;
  Pool *pool;
  const char *folder;
  double time_limit;          // in seconds, or infinite
  long long evaluation_limit; // or NOT_GIVEN
  int threads;                // for the finals; 0 for all
  double start_time;

  SearchState state;
  Grammar grammar;
  LevelSpan working_grids[MAX_WORKING_GRIDS];
  int working_grid_count, grid_index; // how many working grids there are, and which the population is on
  double earlier_seconds;             // before it was resumed
  double waited_seconds;              // for tasks
  Progress progress;
  Text failures; // lines for failures.log that are not written yet
} Search;

typedef struct {
  Task *items;
  int count, capacity;
} Batch;

// The task has no limits yet, and is priced if its structure is known. The pointer lasts until the next call.
Task *batch_add(Search *search, Batch *batch, TaskKind kind, const Candidate *candidate, LevelSpan grid);
// Also counts the work, logs failures and remembers prices. Returns false if tasks were left open.
bool batch_run(Search *search, Batch *batch, double deadline);
void batch_free(Batch *batch);

// When this share of --time will have passed.
double search_deadline(const Search *search, double share);
// A limit for a cycle that took `iterations` on a grid `levels` coarser.
int search_limit(const Search *search, double iterations, int levels);
// Keeps the candidate of a task on the target grid, if the task was finished and it converged.
void search_add_proven(Search *search, const Candidate *result);
// The best proven cycle that is, or is not, one of those to beat. NULL if there is none.
const Candidate *search_best_proven(const Search *search, bool is_baseline);
// As estimated so far.
double search_speedup(const Search *search);

static inline bool candidate_is_baseline(const Candidate *candidate) {
  return candidate->cycle.shape != SHAPE_STEPS;
}

// How good a cycle should be on the target grid, where iterations are whole; less is better.
double search_promise(const Search *search, Fitness fitness);
// Of the population.
double search_least_promise(const Search *search);

// Whether a finalist can be trusted: it must converge from a random error and hold its own one level finer,
// and a whole solver must last. The trials are dear, so they are held in waves, from the most promising cycle
// on, until enough have passed.
#include "driver/evolve/finals.h"

#include "runtime/support/clock.h"

// A wave does not depend on the number of ranks, or the result would.
enum { WAVE = 4, ENOUGH = 5 };

// The trial on the finer grid must fit a desktop's memory.
static const double LARGEST_FINER_GRID = 4e7;
// Once a cycle has passed, no wave starts whose estimates are this much slower.
static const double OUTCLASSED_RATIO = 1.1;
// From a random error even the best cycle may need this many iterations.
static const double LEAST_EXPECTED_ITERATIONS = 10;

typedef struct {
  Search *search;
  Finalist *baseline; // or NULL
  Finalist *members[WAVE + 1];
  int count;
} Wave;

static double *result_of(Finalist *finalist, TaskKind kind) {
  return kind == TASK_RANDOM_ERROR ? &finalist->random_iterations : &finalist->finer_iterations;
}

// For those who are still in and have no result yet.
static void run_trial(const Wave *wave, TaskKind kind, LevelSpan grid, double deadline) {
  Search *search = wave->search;
  int finer = grid.finest - search->problem->target.finest;
  Finalist *runners[WAVE + 1];
  int count = 0;
  Batch batch = {0};
  for (int i = 0; i < wave->count; i++) {
    Finalist *finalist = wave->members[i];
    // One level finer, a Krylov method with a classical cycle may take minutes to fail.
    bool is_spared = finalist == wave->baseline && finer && !search->policy->has_short_solves;
    if (finalist->fault || *result_of(finalist, kind) || is_spared) continue;
    runners[count++] = finalist;
    Task *task = batch_add(search, &batch, kind, &finalist->candidate, grid);
    task->trial.is_proof = task->receipt.is_priced = true;
    task->candidate.fitness.seconds = finalist->candidate.fitness.seconds;
    task->trial.limit =
        search_limit(search, fmax(finalist->candidate.fitness.iterations, LEAST_EXPECTED_ITERATIONS), finer);
  }
  batch_run(search, &batch, deadline);
  for (int i = 0; i < count; i++)
    if (batch.items[i].receipt.status == TASK_DONE)
      *result_of(runners[i], kind) = ceil(batch.items[i].candidate.fitness.iterations);
  batch_free(&batch);
}

static double trial_time(Finalist *finalist, TaskKind kind) {
  double iterations = *result_of(finalist, kind);
  return iterations > 0 ? fitness_time_at(finalist->candidate.fitness, iterations) : 0;
}

// A trial in which the baseline fails says nothing about the others.
static void judge(const Wave *wave, TaskKind kind, double allowed_ratio, const char *fault) {
  double reference = wave->baseline ? trial_time(wave->baseline, kind) : 0;
  for (int i = 0; i < wave->count && isfinite(reference); i++) {
    double time = trial_time(wave->members[i], kind);
    if (wave->members[i] != wave->baseline &&
        (isinf(time) || (reference > 0 && time > allowed_ratio * reference)))
      wave->members[i]->fault = fault;
  }
}

static void try_random_error(const Wave *wave, double deadline) {
  run_trial(wave, TASK_RANDOM_ERROR, wave->search->problem->target, deadline);
  judge(wave, TASK_RANDOM_ERROR, wave->search->policy->random_error_ratio, "too slow from a random error");
  for (int i = 0; i < wave->count; i++)
    if (wave->members[i] != wave->baseline && !wave->members[i]->fault &&
        !wave->members[i]->random_iterations)
      wave->members[i]->fault = "not tried from a random error";
}

// For a solve that takes so long on the target grid; infinite if the finer one is not tried.
static double finer_trial_seconds(const Search *search, double seconds) {
  const Problem *problem = search->problem;
  if (problem->is_adopted || problem_has_files(problem) ||
      problem_size(problem, problem->target.finest + 1) > LARGEST_FINER_GRID)
    return INFINITY;
  return ldexp(seconds, problem->dimensions) * search->policy->usual_growth;
}

static void try_finer_grid(const Wave *wave, double deadline) {
  const Search *search = wave->search;
  double seconds = finer_trial_seconds(search, wave->members[wave->baseline != NULL]->seconds);
  if (!(clock_seconds() + seconds < deadline)) return;
  LevelSpan target = search->problem->target;
  // The coarsest grid moves along if it is part of the design: it is not tiny, or the cycles solve on it.
  bool moves = target.coarsest > 2 || grid_levels(target) <= search->state.settings.depth;
  run_trial(wave, TASK_EVALUATE,
            (LevelSpan){.coarsest = target.coarsest + moves, .finest = target.finest + 1}, deadline);
  judge(wave, TASK_EVALUATE, 1 / search->policy->least_finer_gain,
        search->grammar.makes_solvers ? "too slow one level finer"
                                      : "no faster than the baseline one level finer");
}

static void try_other_data(Wave wave, double deadline) {
  survey_finalists(wave.search, wave.members, wave.count, deadline);
  for (int i = 0; i < wave.count; i++)
    if (!candidate_is_baseline(&wave.members[i]->candidate))
      judge_lasting(wave.search, wave.members[i], wave.baseline);
}

// The race may make any of them the baseline.
static void survey_classical(Search *search, Finalist *first, const Finalist *end, double deadline) {
  Finalist *classical[MAX_FINALISTS];
  int count = 0;
  while (first < end) classical[count++] = first++;
  survey_finalists(search, classical, count, deadline);
}

// If time ran out, a cycle that passed goes before those that were not tried.
static void prefer_the_tried(Finalist *first, const Finalist *end) {
  bool has_one_passed = false;
  for (const Finalist *finalist = first; finalist < end; finalist++)
    has_one_passed |= !finalist->fault && finalist->finer_iterations > 0;
  for (Finalist *finalist = first; has_one_passed && finalist < end; finalist++)
    if (!finalist->fault && !finalist->finer_iterations) finalist->fault = "not tried one level finer";
}

void hold_trials(Search *search, Verdict *verdict, double deadline, double last_deadline) {
  Finalist *first = verdict->finalists, *end = first + verdict->count;
  while (first < end && candidate_is_baseline(&first->candidate)) first++;
  if (first < end) survey_classical(search, verdict->finalists, first, last_deadline);

  Finalist *next = first;
  double bar = INFINITY;
  for (int passed = 0; next < end && passed < ENOUGH && next->seconds < bar;) {
    if (next > first && (clock_seconds() > deadline || pool_is_interrupted())) break;
    Wave wave = {.search = search, .baseline = verdict_fastest(verdict, true)};
    Finalist *start = next;
    if (wave.baseline) wave.members[wave.count++] = wave.baseline;
    while (next < end && next < start + WAVE) wave.members[wave.count++] = next++;
    try_other_data(wave, start == first ? last_deadline : deadline);
    try_random_error(&wave, start == first ? last_deadline : deadline);
    try_finer_grid(&wave, deadline);
    for (; start < next; start++) {
      passed += !start->fault;
      if (!start->fault) bar = fmin(bar, OUTCLASSED_RATIO * start->seconds);
    }
  }
  prefer_the_tried(first, next);
  verdict->count = (int)(next - verdict->finalists);
}

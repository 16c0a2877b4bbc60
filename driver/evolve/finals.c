// The best proven cycles get a last chance to improve. Those that pass the trials then race the classical
// contenders.
#include "driver/evolve/finals.h"

#include "runtime/support/clock.h"

enum { EVOLVED = 24, CLASSICAL = 4, KRYLOV_EVOLVED = 4, KRYLOV_CLASSICAL = 2, LAST_PROOFS = 8 };
enum { RESCUES = 4, RESCUE_SOLVES = 3 };

static const double LEAST_GAIN = 1.01;
// No estimate is so wrong that a cycle this much slower than the baseline could win.
static const double ENTRY_RATIO = 1.3;

static bool is_measured(const Search *search) { return search->state.settings.cost == COST_MEASURED; }

// ---- The field

static void enter(const Search *search, Verdict *verdict, bool is_baseline, int count) {
  const Candidates *proven = &search->state.proven;
  const Candidate *baseline = search_best_proven(search, true);
  double bar = baseline ? ENTRY_RATIO * fitness_whole_time(baseline->fitness) : INFINITY;
  for (int i = 0; i < proven->count && count > 0; i++) {
    if (candidate_is_baseline(&proven->items[i]) != is_baseline) continue;
    if (fitness_whole_time(proven->items[i].fitness) > bar) return;
    verdict->finalists[verdict->count++] =
        (Finalist){.candidate = proven->items[i], .seconds = fitness_whole_time(proven->items[i].fitness)};
    count--;
  }
}

Finalist *verdict_fastest(Verdict *verdict, bool is_baseline) {
  Finalist *best = NULL;
  for (Finalist *finalist = verdict->finalists; finalist < verdict->finalists + verdict->count; finalist++) {
    if (finalist->fault || candidate_is_baseline(&finalist->candidate) != is_baseline) continue;
    bool is_faster = !best || (finalist->is_timed == best->is_timed ? finalist->seconds < best->seconds
                                                                    : finalist->is_timed);
    if (is_faster) best = finalist;
  }
  return best;
}

static void decide(Verdict *verdict, const Finalist *evolved, const Finalist *baseline) {
  bool wins = evolved && (!baseline || LEAST_GAIN * evolved->seconds < baseline->seconds);
  verdict->baseline = baseline;
  verdict->winner = wins ? evolved : baseline;
}

void verdict_estimate(const Search *search, Verdict *verdict) {
  bool is_cheap = problem_is_stationary(search->problem);
  *verdict = (Verdict){0};
  enter(search, verdict, true, is_cheap ? CLASSICAL : KRYLOV_CLASSICAL);
  enter(search, verdict, false, is_cheap ? EVOLVED : KRYLOV_EVOLVED);
  decide(verdict, verdict_fastest(verdict, false), verdict_fastest(verdict, true));
}

double verdict_speedup(const Verdict *verdict) {
  return verdict->baseline ? verdict->baseline->seconds / verdict->winner->seconds : NAN;
}

// ---- Last chances

static void prove_last(Search *search, double deadline) {
  Batch batch = {0};
  add_proofs(search, &batch, problem_is_stationary(search->problem) ? LAST_PROOFS : KRYLOV_EVOLVED, false);
  batch_run(search, &batch, deadline);
  take_proofs(search, &batch, batch.count);
  batch_free(&batch);
}

// A cycle that only just needs its last iteration is polished on the target grid, if it would win without it.
static void rescue_near_misses(Search *search, double deadline) {
  const Candidates *proven = &search->state.proven;
  if (!search->state.settings.polish || !problem_is_stationary(search->problem) || !proven->count) return;
  Batch batch = {0};
  for (int i = 0; i < proven->count && batch.count < RESCUES; i++) {
    Fitness fitness = proven->items[i].fitness;
    double goal = ceil(fitness.iterations) - 1;
    if (candidate_is_baseline(&proven->items[i]) || fitness.iterations > 1.04 * goal ||
        LEAST_GAIN * goal * fitness.seconds > fitness_whole_time(proven->items->fitness))
      continue;
    Task *task = batch_add(search, &batch, TASK_POLISH, &proven->items[i], search->problem->target);
    task->is_proof = true;
    task->limit = search_limit(search, fitness.iterations, 0);
    task->budget = RESCUE_SOLVES;
    task->goal = goal - 0.03;
    task->seconds = (deadline - clock_seconds()) / 3;
  }
  batch_run(search, &batch, deadline);
  for (int i = 0; i < batch.count; i++) search_add_proven(search, &batch.items[i].candidate);
  batch_free(&batch);
}

// ---- The whole

double finals_duration(const Search *search) {
  const Candidate *baseline = search_best_proven(search, true);
  if (!baseline) return 0.3 * search->time_limit;
  // The clock's figure for an iteration includes a third of the set-up.
  double solve = fitness_whole_time(baseline->fitness) + 2 * search->state.calibration.wall_seconds;
  return fmin(1.5 + (problem_is_stationary(search->problem) ? 200 : 60) * solve, 0.22 * search->time_limit);
}

void verdict_from_finals(Search *search, Verdict *verdict) {
  // Shares of the time that is left. With --cost model the clock must not thin out the field.
  double now = clock_seconds(), left = is_measured(search) ? search_deadline(search, 1) - now : INFINITY;
  prove_last(search, now + 0.25 * left);
  rescue_near_misses(search, now + 0.3 * left);
  verdict_estimate(search, verdict);
  hold_trials(search, verdict, now + 0.6 * left, now + left);
  Finalist *pair[] = {verdict_fastest(verdict, false), verdict_fastest(verdict, true)};
  if (is_measured(search)) hold_race(search, verdict, now + 0.87 * left, pair);
  decide(verdict, pair[0] && !pair[0]->fault ? pair[0] : NULL, pair[1]);
  verdict->is_final = true;
  if (pool_is_interrupted()) verdict_estimate(search, verdict);
}

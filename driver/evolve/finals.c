// The best proven cycles must converge from a random error, and still beat the baseline one level finer.
// Those that do are timed in turns with the classical contenders, with all cores, as a user will run them.
// The winner of such a race is partly lucky, so it and the baseline are timed once more for the verdict.
#include "driver/evolve/finals.h"

#include "runtime/support/clock.h"

enum { EVOLVED = 12, CLASSICAL = 4, KRYLOV_EVOLVED = 4, KRYLOV_CLASSICAL = 2, LAST_PROOFS = 8 };
enum { ROUNDS = 7, RESCUES = 4, RESCUE_SOLVES = 3 };

static const double LEAST_GAIN = 1.01, LEAST_FINER_GAIN = 1.02, RANDOM_ERROR_RATIO = 2,
                    LARGEST_FINER_GRID = 4e7;
// No estimate is so wrong that a cycle this much slower than the baseline could win.
static const double ENTRY_RATIO = 1.3;
static const double SECONDS_PER_TIMING = 0.1;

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

// Measured times are not compared with estimates.
static Finalist *fastest(Verdict *verdict, bool is_baseline) {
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
  decide(verdict, fastest(verdict, false), fastest(verdict, true));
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
  for (int i = 0; i < batch.count; i++) search_add_proven(search, &batch.items[i]);
  batch_free(&batch);
}

// ---- Trust

// Runs the baseline and the evolved finalists that are still in. A task that has no result gives 0.
static void run_trial(Search *search, Verdict *verdict, TaskKind kind, Grid grid, double deadline,
                      double *iterations) {
  const Finalist *baseline = fastest(verdict, true);
  int finer = grid.finest - search->problem->target.finest, tasks[MAX_FINALISTS];
  Batch batch = {0};
  for (int i = 0; i < verdict->count; i++) {
    const Finalist *finalist = &verdict->finalists[i];
    // One level finer, a Krylov method with a classical cycle may take minutes to fail.
    bool is_needed = candidate_is_baseline(&finalist->candidate)
                         ? finalist == baseline && (!finer || problem_is_stationary(search->problem))
                         : !finalist->fault;
    tasks[i] = is_needed ? batch.count : -1;
    if (!is_needed) continue;
    Task *task = batch_add(search, &batch, kind, &finalist->candidate, grid);
    task->is_proof = task->is_priced = true;
    task->candidate.fitness.seconds = finalist->candidate.fitness.seconds;
    task->limit = search_limit(search, fmax(finalist->candidate.fitness.iterations, 10), finer);
  }
  batch_run(search, &batch, deadline);
  for (int i = 0; i < verdict->count; i++) {
    const Task *task = tasks[i] < 0 ? NULL : &batch.items[tasks[i]];
    iterations[i] = task && task->status == TASK_DONE ? ceil(task->candidate.fitness.iterations) : 0;
  }
  batch_free(&batch);
}

// A trial in which the baseline fails says nothing about the others.
static void judge(Verdict *verdict, const double *iterations, double allowed_ratio, const char *fault) {
  const Finalist *baseline = fastest(verdict, true);
  double reference =
      baseline ? iterations[baseline - verdict->finalists] * baseline->candidate.fitness.seconds : 0;
  for (int i = 0; i < verdict->count && isfinite(reference); i++) {
    Finalist *finalist = &verdict->finalists[i];
    double time = iterations[i] * finalist->candidate.fitness.seconds;
    if (!candidate_is_baseline(&finalist->candidate) &&
        (isinf(time) || (reference > 0 && time > allowed_ratio * reference)))
      finalist->fault = fault;
  }
}

static bool is_evolved_and_in(const Finalist *finalist) {
  return !finalist->fault && !candidate_is_baseline(&finalist->candidate);
}

static void exclude_untried(Verdict *verdict, const double *iterations, const char *fault) {
  for (int i = 0; i < verdict->count; i++)
    if (!iterations[i] && is_evolved_and_in(&verdict->finalists[i])) verdict->finalists[i].fault = fault;
}

static void try_random_error(Search *search, Verdict *verdict, double deadline) {
  double iterations[MAX_FINALISTS] = {0};
  run_trial(search, verdict, TASK_RANDOM_ERROR, search->problem->target, deadline, iterations);
  for (int i = 0; i < verdict->count; i++) verdict->finalists[i].random_iterations = iterations[i];
  judge(verdict, iterations, RANDOM_ERROR_RATIO, "too slow from a random error");
  exclude_untried(verdict, iterations, "not tried from a random error");
}

static bool has_finer_grid(const Problem *problem) {
  return !problem->is_adopted && problem_size(problem, problem->target.finest + 1) <= LARGEST_FINER_GRID;
}

static void try_finer_grid(Search *search, Verdict *verdict, double deadline) {
  Grid target = search->problem->target;
  if (!has_finer_grid(search->problem)) return;
  double iterations[MAX_FINALISTS] = {0};
  // The coarsest grid moves along if it is part of the design: it is not tiny, or the cycles solve on it.
  bool moves = target.coarsest > 2 || grid_levels(target) <= search->state.settings.depth;
  Grid finer = {target.coarsest + moves, target.finest + 1};
  run_trial(search, verdict, TASK_EVALUATE, finer, deadline, iterations);
  for (int i = 0; i < verdict->count; i++) verdict->finalists[i].finer_iterations = iterations[i];
  judge(verdict, iterations, 1 / LEAST_FINER_GAIN, "no faster than the baseline one level finer");
  // If time ran out, a cycle that passed goes before those that were not tried.
  bool has_one_passed = false;
  for (int i = 0; i < verdict->count; i++)
    has_one_passed |= iterations[i] > 0 && is_evolved_and_in(&verdict->finalists[i]);
  if (has_one_passed) exclude_untried(verdict, iterations, "not tried one level finer");
}

// ---- The race

// Keeps the least time. Returns false once no more can be measured.
static bool time_finalist(Search *search, Server *server, Finalist *finalist, double deadline) {
  const Problem *problem = search->problem;
  if (clock_seconds() + finalist->seconds > deadline || pool_is_interrupted()) return false;
  json_t *answer, *request = problem_request(problem, "run", &finalist->candidate.cycle, PROGRAM_SOLVE, false,
                                             problem->target);
  int repeat = (int)fmin(fmax(SECONDS_PER_TIMING / finalist->seconds, finalist->seconds < 0.5 ? 2 : 1), 50);
  json_object_update_new(request, json_pack("{si si}", "threads", search->threads, "repeat", repeat));
  Text error = {0};
  double timeout =
      15 + 40 * repeat * search->state.calibration.wall_seconds * finalist->candidate.fitness.iterations;
  if (server_ask(server, request, timeout, &answer, &error) == ANSWER_OK) {
    double seconds = json_number_value(json_object_get(answer, "solve_seconds"));
    if (!json_is_true(json_object_get(answer, "converged"))) finalist->fault = "did not converge in the race";
    finalist->seconds = finalist->is_timed ? fmin(finalist->seconds, seconds) : seconds;
    finalist->is_timed = true;
  } else if (!pool_is_interrupted()) {
    progress_warn(&search->progress, text_string(&error));
  }
  json_decref(answer);
  text_free(&error);
  return true;
}

// After each round, those too far behind the fastest of their kind drop out.
static void race(Search *search, Server *server, Verdict *verdict, double deadline) {
  for (int round = 0; round < ROUNDS; round++)
    for (int i = 0; i < verdict->count; i++) {
      Finalist *finalist = &verdict->finalists[i];
      if (finalist->fault) continue;
      const Finalist *leader = fastest(verdict, candidate_is_baseline(&finalist->candidate));
      if (round > 1 && finalist->seconds > (1 + 0.3 / round) * leader->seconds) continue;
      if (!time_finalist(search, server, finalist, round ? deadline : search_deadline(search, 1))) return;
    }
}

static void rematch(Search *search, Server *server, Finalist *pair[2]) {
  Finalist fresh[2] = {*pair[0], *pair[1]};
  fresh[0].is_timed = fresh[1].is_timed = false;
  for (int round = 0; round < ROUNDS; round++) {
    // A verdict should rest on measured times, so for the first of them the search may run over a little.
    bool is_owed = !pair[0]->is_timed || !pair[1]->is_timed;
    double deadline = search_deadline(search, is_owed ? 1.1 : 1) - pair[1]->seconds;
    if (!time_finalist(search, server, &fresh[0], deadline) ||
        !time_finalist(search, server, &fresh[1], INFINITY))
      break;
    bool is_enough = is_owed || round >= 2 || pair[0]->seconds > 1;
    for (int i = 0; i < 2 && is_enough && fresh[0].is_timed && fresh[1].is_timed; i++) *pair[i] = fresh[i];
  }
  if (pair[0]->is_timed == pair[1]->is_timed) return;
  for (int i = 0; i < 2; i++) {
    pair[i]->is_timed = false;
    pair[i]->seconds = fitness_whole_time(pair[i]->candidate.fitness);
  }
}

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
  try_random_error(search, verdict, now + left);
  try_finer_grid(search, verdict, now + 0.65 * left);

  Server server = search->pool->evaluator.server;
  server.process = (Process){0};
  server.uses_all_cores = true;
  if (is_measured(search)) race(search, &server, verdict, now + 0.85 * left);
  Finalist *pair[] = {fastest(verdict, false), fastest(verdict, true)};
  if (is_measured(search) && pair[0] && pair[1]) rematch(search, &server, pair);
  server_stop(&server);
  decide(verdict, pair[0] && !pair[0]->fault ? pair[0] : NULL, pair[1]);
  verdict->is_final = true;
  if (pool_is_interrupted()) verdict_estimate(search, verdict);
}

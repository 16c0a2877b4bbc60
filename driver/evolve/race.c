// The finalists are timed in turns, with all cores, as a user will run them. The winner of such a race is
// partly lucky, so it and the baseline are timed once more for the verdict. A timing is the least of a few
// solves, which removes interruptions; a time is the median of the rounds, which removes a quiet spell of the
// machine.
#include "driver/evolve/finals.h"

#include "runtime/support/clock.h"

#include <unistd.h>

// A timing repeats its solve for about this long. Below the second time it makes two, since the first is
// cold.
static const double SECONDS_PER_TIMING = 0.1, SHORT_SOLVE_SECONDS = 0.5;
enum { MOST_REPEATS = 50 };
// The noise of one round. A finalist that is behind by more, over the number of rounds, drops out.
static const double ROUND_NOISE = 0.3;
// A verdict should rest on measured times, so for the first of them the search may take this much of --time.
static const double OVERTIME_SHARE = 1.1;
// For a request that compiles nothing.
static const double DESCRIBE_TIMEOUT = 60;

typedef struct {
  Search *search;
  Verdict *verdict;
  Server server;
  // The first touch of memory takes ten times as long in one run as in the next. So all are charged at the
  // best pace seen.
  double seconds_per_byte;
} Race;

static void update_seconds(const Race *race, Finalist *finalist) {
  int count = finalist->timing_count;
  if (!count) return;
  finalist->is_timed = true;
  finalist->seconds = (finalist->timings[(count - 1) / 2] + finalist->timings[count / 2]) / 2;
  if (finalist->touched_bytes > 0)
    finalist->seconds +=
        race->seconds_per_byte * finalist->touched_bytes / race->search->state.settings.solves;
}

static void add_timing(const Race *race, Finalist *finalist, double seconds) {
  int at = finalist->timing_count++;
  for (; at > 0 && finalist->timings[at - 1] > seconds; at--)
    finalist->timings[at] = finalist->timings[at - 1];
  finalist->timings[at] = seconds;

  update_seconds(race, finalist);
  for (int i = 0; i < race->verdict->count; i++) update_seconds(race, &race->verdict->finalists[i]);
}

// Without the first touch. All cycles have the same set-up, so there it does not count.
static double take_setup(Race *race, Finalist *finalist, json_t *answer) {
  double setup = 0, touch = 0;
  if (!race->search->grammar.makes_solvers || !answer) return 0;
  json_unpack(answer, "{sF sF sF}", "setup_seconds", &setup, "touch_seconds", &touch, "touched_bytes",
              &finalist->touched_bytes);
  if (finalist->touched_bytes > 0)
    race->seconds_per_byte = fmin(race->seconds_per_byte, touch / finalist->touched_bytes);
  return fmax(setup - touch, 0) / race->search->state.settings.solves;
}

// Returns 0 if there is no answer.
static double time_sample(Race *race, Finalist *finalist, int sample) {
  Search *search = race->search;
  const Problem *problem = search->problem;
  json_t *answer, *request = problem_request(problem, "run", &finalist->candidate.cycle, PROGRAM_SOLVE, false,
                                             problem->target);
  int repeat =
      (int)fmin(fmax(SECONDS_PER_TIMING / finalist->seconds, finalist->seconds < SHORT_SOLVE_SECONDS ? 2 : 1),
                MOST_REPEATS);
  json_object_update_new(request, json_pack("{si si}", "threads", search->threads, "repeat", repeat));
  request_sample(problem, sample, request);

  Text error = {0};
  double timeout =
      timeout_for(repeat * search->state.calibration.wall_seconds * finalist->candidate.fitness.iterations);
  if (server_ask(&race->server, request, timeout, &answer, &error) != ANSWER_OK && !pool_is_interrupted())
    progress_warn(&search->progress, text_string(&error));
  if (answer && !json_is_true(json_object_get(answer, "converged")))
    finalist->fault = "did not converge in the race";

  double seconds =
      json_number_value(json_object_get(answer, "solve_seconds")) + take_setup(race, finalist, answer);
  json_decref(answer);
  text_free(&error);
  return seconds;
}

// A timing is the mean over the samples. Returns false once no more can be measured.
static bool time_finalist(Race *race, Finalist *finalist, double deadline) {
  if (clock_seconds() + finalist->seconds > deadline || pool_is_interrupted()) return false;
  int count = problem_sample_count(race->search->problem);
  double sum = 0;
  for (int sample = 0; sample < count; sample++) {
    double seconds = time_sample(race, finalist, sample);
    if (!(seconds > 0)) return true;
    sum += seconds;
  }
  add_timing(race, finalist, sum / count);
  return true;
}

// After each round, those too far behind the fastest of their kind drop out.
static void run_rounds(Race *race, double deadline) {
  Verdict *verdict = race->verdict;
  for (int round = 0; round < RACE_ROUNDS; round++)
    for (int i = 0; i < verdict->count; i++) {
      Finalist *finalist = &verdict->finalists[i];
      if (finalist->fault) continue;
      const Finalist *leader = verdict_fastest(verdict, candidate_is_baseline(&finalist->candidate));
      if (round > 1 && finalist->seconds > (1 + ROUND_NOISE / round) * leader->seconds) continue;
      if (!time_finalist(race, finalist, round ? deadline : search_deadline(race->search, 1))) return;
    }
}

static void rematch(Race *race, Finalist *pair[2]) {
  Finalist fresh[2] = {*pair[0], *pair[1]};
  fresh[0].is_timed = fresh[1].is_timed = false;
  fresh[0].timing_count = fresh[1].timing_count = 0;
  for (int round = 0; round < RACE_ROUNDS; round++) {
    bool is_owed = !pair[0]->is_timed || !pair[1]->is_timed;
    double deadline = search_deadline(race->search, is_owed ? OVERTIME_SHARE : 1) - pair[1]->seconds;
    if (!time_finalist(race, &fresh[0], deadline) || !time_finalist(race, &fresh[1], INFINITY)) break;

    update_seconds(race, &fresh[0]);
    bool is_enough = is_owed || round >= 2 || pair[0]->seconds > 1;
    for (int i = 0; i < 2 && is_enough && fresh[0].is_timed && fresh[1].is_timed; i++) *pair[i] = fresh[i];
  }

  if (pair[0]->is_timed == pair[1]->is_timed) return;
  for (int i = 0; i < 2; i++) {
    pair[i]->is_timed = false;
    pair[i]->timing_count = 0;
    pair[i]->seconds = fitness_expected_seconds(pair[i]->candidate.fitness);
  }
}

// As the compiler finds them, or 0 if it does not answer.
static int count_cores(const Search *search, Server *server) {
  json_t *answer, *request = problem_request(search->problem, "describe",
                                             &(Cycle){.has_method = search->grammar.makes_solvers},
                                             PROGRAM_STAND_ALONE, false, search->problem->target);
  json_object_update_new(request, json_pack("{si sb}", "threads", search->threads, "cores", true));
  Text error = {0};
  server_ask(server, request, DESCRIBE_TIMEOUT, &answer, &error);

  int cores = (int)json_integer_value(json_object_get(answer, "cores"));
  json_decref(answer);
  text_free(&error);
  return cores;
}

// A cycle that wins on one core need not win on many, where memory is the limit.
static void warn_of_few_cores(Search *search, int cores) {
  long machine = sysconf(_SC_NPROCESSORS_ONLN);
  bool are_too_few = search->threads ? cores < search->threads : cores == 1 && machine > 1;
  if (!cores || !are_too_few) return;

  Text message = {0};
  text_printf(&message,
              "the finals are timed on only %d of this machine's %ld cores; look at OMP_NUM_THREADS, "
              "OMP_PLACES and the launcher's binding, or give --threads %d if that is meant",
              cores, machine, cores);
  progress_warn(&search->progress, message.data);
  text_free(&message);
}

void hold_race(Search *search, Verdict *verdict, double deadline, Finalist *pair[2]) {
  Race race = {search, verdict, search->pool->evaluator.server, INFINITY};
  race.server.process = (Process){0};
  race.server.placement = PLACE_ON_ALL_CORES;
  race.server.patience = 0;
  verdict->cores = count_cores(search, &race.server);
  warn_of_few_cores(search, verdict->cores);

  run_rounds(&race, deadline);
  pair[1] = verdict_fastest(verdict, true);
  for (int i = 0; i < verdict->count; i++)
    if (!candidate_is_baseline(&verdict->finalists[i].candidate))
      judge_lasting(search, &verdict->finalists[i], pair[1]);

  // One that does not last by the times of its rematch makes way for the next.
  while ((pair[0] = verdict_fastest(verdict, false)) && pair[1]) {
    rematch(&race, pair);
    judge_lasting(search, pair[0], pair[1]);
    if (!pair[0]->fault || !search->grammar.makes_solvers) break;
  }
  server_stop(&race.server);
}

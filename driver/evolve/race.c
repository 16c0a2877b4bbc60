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

static void add_timing(Finalist *finalist, double seconds) {
  int at = finalist->timing_count++;
  for (; at > 0 && finalist->timings[at - 1] > seconds; at--)
    finalist->timings[at] = finalist->timings[at - 1];
  finalist->timings[at] = seconds;
  int count = finalist->timing_count;
  finalist->seconds = (finalist->timings[(count - 1) / 2] + finalist->timings[count / 2]) / 2;
  finalist->is_timed = true;
}

// Returns false once no more can be measured.
static bool time_finalist(Search *search, Server *server, Finalist *finalist, double deadline) {
  const Problem *problem = search->problem;
  if (clock_seconds() + finalist->seconds > deadline || pool_is_interrupted()) return false;
  json_t *answer, *request = problem_request(problem, "run", &finalist->candidate.cycle, PROGRAM_SOLVE, false,
                                             problem->target);
  int repeat =
      (int)fmin(fmax(SECONDS_PER_TIMING / finalist->seconds, finalist->seconds < SHORT_SOLVE_SECONDS ? 2 : 1),
                MOST_REPEATS);
  json_object_update_new(request, json_pack("{si si}", "threads", search->threads, "repeat", repeat));
  Text error = {0};
  double timeout =
      timeout_for(repeat * search->state.calibration.wall_seconds * finalist->candidate.fitness.iterations);
  if (server_ask(server, request, timeout, &answer, &error) == ANSWER_OK) {
    double seconds = json_number_value(json_object_get(answer, "solve_seconds"));
    if (!json_is_true(json_object_get(answer, "converged"))) finalist->fault = "did not converge in the race";
    add_timing(finalist, seconds);
  } else if (!pool_is_interrupted()) {
    progress_warn(&search->progress, text_string(&error));
  }
  json_decref(answer);
  text_free(&error);
  return true;
}

// After each round, those too far behind the fastest of their kind drop out.
static void race(Search *search, Server *server, Verdict *verdict, double deadline) {
  for (int round = 0; round < RACE_ROUNDS; round++)
    for (int i = 0; i < verdict->count; i++) {
      Finalist *finalist = &verdict->finalists[i];
      if (finalist->fault) continue;
      const Finalist *leader = verdict_fastest(verdict, candidate_is_baseline(&finalist->candidate));
      if (round > 1 && finalist->seconds > (1 + ROUND_NOISE / round) * leader->seconds) continue;
      if (!time_finalist(search, server, finalist, round ? deadline : search_deadline(search, 1))) return;
    }
}

static void rematch(Search *search, Server *server, Finalist *pair[2]) {
  Finalist fresh[2] = {*pair[0], *pair[1]};
  fresh[0].is_timed = fresh[1].is_timed = false;
  fresh[0].timing_count = fresh[1].timing_count = 0;
  for (int round = 0; round < RACE_ROUNDS; round++) {
    bool is_owed = !pair[0]->is_timed || !pair[1]->is_timed;
    double deadline = search_deadline(search, is_owed ? OVERTIME_SHARE : 1) - pair[1]->seconds;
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

// As the compiler finds them, or 0 if it does not answer.
static int count_cores(const Search *search, Server *server) {
  json_t *answer, *request = problem_request(search->problem, "describe", &(Cycle){.shape = SHAPE_OWN},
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
  Server server = search->pool->evaluator.server;
  server.process = (Process){0};
  server.placement = PLACE_ON_ALL_CORES;
  server.patience = 0;
  verdict->cores = count_cores(search, &server);
  warn_of_few_cores(search, verdict->cores);

  race(search, &server, verdict, deadline);
  pair[0] = verdict_fastest(verdict, false);
  pair[1] = verdict_fastest(verdict, true);
  if (pair[0] && pair[1]) rematch(search, &server, pair);
  server_stop(&server);
}

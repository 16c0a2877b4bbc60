// The compiler knows which methods suit which equations, so each is tried on it.
#include "driver/problem/offers.h"

#include "driver/problem/program.h"
#include "driver/problem/suits.h"

// For a request that makes no code. A compiler may be lost by chance, but hardly twice.
static const double DESCRIBE_TIMEOUT = 60;
enum { ATTEMPTS = 2 };

bool problem_compiles_with(const Problem *problem, Server *server, const Cycle *cycle, LevelSpan grid) {
  AnswerStatus status = ANSWER_LOST;
  for (int attempt = 0; attempt < ATTEMPTS && status == ANSWER_LOST; attempt++) {
    json_t *answer, *request = problem_request(problem, "describe", cycle, PROGRAM_SOLVE, false, grid);
    Text error = {0};
    status = server_ask(server, request, DESCRIBE_TIMEOUT, &answer, &error);
    json_decref(answer);
    text_free(&error);
  }
  return status != ANSWER_REFUSED;
}

Cycle offer_plain_solver(const Offer *offer, int hierarchy, Smoother smoother) {
  Cycle solver = cycle_classical(SHAPE_V, 1, 1, smoother, 1);
  solver.has_method = true;
  solver.method = (Method){.hierarchy = (uint8_t)hierarchy,
                           .krylov = (uint8_t)__builtin_ctz(offer->krylovs),
                           .precision = PRECISION_DOUBLE,
                           .fmg = hierarchy == HIERARCHY_GEOMETRIC ? FMG_NONE : 0};
  return solver;
}

static bool takes(const Problem *problem, Server *server, const Cycle *solver) {
  Text error = {0};
  bool suits = problem_takes_cycle(problem, solver, &error);
  text_free(&error);
  return suits && problem_compiles_with(problem, server, solver, problem->target);
}

static void try_steps(const Problem *problem, Server *server, const Cycle *plain, Offer *offer) {
  Cycle solver = cycle_spelt_out(plain, 2);
  if (method_is_algebraic(&solver.method)) solver.method.krylov = KRYLOV_BICGSTAB;
  offer->takes_steps = takes(problem, server, &solver);

  solver.method.levels[0].is_constant = true;
  offer->interpolates_constantly = takes(problem, server, &solver);
  solver.method.levels[0] = (LevelChoices){.halved_axes = 1};
  offer->halves_axes = problem->dimensions > 1 && takes(problem, server, &solver);
}

Offer problem_offer(const Problem *problem, Server *server, int hierarchy, Smoother smoother) {
  Offer offer = {.precisions = 1U << PRECISION_DOUBLE};
  for (int krylov = KRYLOV_NONE; krylov <= KRYLOV_FGMRES; krylov++) {
    Cycle solver = offer_plain_solver(&(Offer){.krylovs = 1U << krylov}, hierarchy, smoother);
    offer.krylovs |= (unsigned)takes(problem, server, &solver) << krylov;
  }
  if (!offer.krylovs) return offer;

  Cycle plain = offer_plain_solver(&offer, hierarchy, smoother), solver = plain;
  for (int precision = PRECISION_MIXED; precision <= PRECISION_COARSE; precision++) {
    method_set_precision(&solver.method, precision);
    offer.precisions |= (unsigned)takes(problem, server, &solver) << precision;
  }

  solver = plain;
  solver.method.fmg = FMG_NONE + 1;
  offer.lifts = takes(problem, server, &solver);
  try_steps(problem, server, &plain, &offer);
  return offer;
}

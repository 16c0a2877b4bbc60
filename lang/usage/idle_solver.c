// Finds a generated solver that never runs. A program need not call `gen_solve`: it may drive the cycle or
// the smoother by itself. So the question is whether any of the solver's functions gets to change an unknown.
#include "lang/usage/unset.h"
#include "lang/usage/walk.h"
#include "runtime/solver_parts.h"

#include <string.h>

typedef struct {
  const SolverInfo *solver;
  bool has_run;
} Watch;

static void watch_write(void *context, const Site *site, const FieldAccess *target, const Term *value) {
  (void)value;
  Watch *watch = context;
  if (!site->function || !is_solver_name(site->function->name) || site->is_boundary) return;

  const char *name = target->field->name;
  for (int i = 0; i < watch->solver->unknowns.count; i++) {
    const SolverUnknown *names = &watch->solver->unknowns.items[i];
    watch->has_run |= strcmp(name, names->unknown) == 0 || strcmp(name, names->cycle_unknown) == 0;
  }
}

void warn_of_idle_solver(Arena *arena, const Program *program, Diagnostics *diagnostics) {
  const Function *solve = program_find_function(program, SOLVER_SOLVE, program->domain.finest);
  if (!solve || !program->solver.unknowns.count) return;

  Watch watch = {.solver = &program->solver};
  const bool *is_called = walk_accesses(arena, program, &program->application->body, &(FunctionList){0},
                                        &(AccessVisitor){&watch, .write = watch_write});
  if (is_called && !is_called[solve->id] && !watch.has_run)
    report_warning(diagnostics, program->application->at,
                   "the generated solver never runs, so '%s' is not solved for; call '" SOLVER_SOLVE
                   "@finest()' here",
                   program->solver.unknowns.items[0].unknown);
}

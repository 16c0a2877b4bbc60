// What follows from who calls whom: where set-up ends, and recursion that cannot end.
#include "lang/check/checker.h"

void note_call(Checker *c, FunctionState *callee, Location at) {
  FunctionState *caller = c->place.function;
  Block *body = &caller->function.body;
  bool is_certain = c->place.block == body && !caller->may_leave_early && !c->guards;
  PUSH(c->arena, caller->calls, (CallSite){callee, at, body->count, is_certain});
}

// A depth-first search over the calls that are made whatever happens.
static void follow_certain_calls(Checker *c, FunctionState *start) {
  LIST(FunctionState *) path = {0};
  PUSH(c->arena, path, start);
  while (path.count > 0) {
    FunctionState *state = path.items[path.count - 1];
    state->is_on_path = state->followed_calls < state->calls.count;
    if (!state->is_on_path) {
      path.count--;
      continue;
    }
    const CallSite *call = &state->calls.items[state->followed_calls++];
    if (call->is_certain && call->callee->is_on_path)
      fail(c, call->at, "endless recursion: this call of '%s' always leads to itself again",
           call->callee->function.name);
    else if (call->is_certain)
      PUSH(c->arena, path, call->callee);
  }
}

void find_endless_recursion(Checker *c) {
  for (int i = 0; i < c->program->functions.count && !c->calls_exit; i++)
    follow_certain_calls(c, (FunctionState *)c->program->functions.items[i]);
}

// ---- Where set-up ends in a program that does not call InitFields

// Set-up fills fields point by point. Sums and stencils belong to the solver.
void note_solving(Checker *c) {
  FunctionState *state = c->place.function;
  if (!state->solves) state->first_solving_statement = state->function.body.count;
  state->solves = true;
}

// Functions that an earlier search has visited lead to no solver, or it would have been the last search.
static bool leads_to_solver(Checker *c, FunctionState *start) {
  LIST(FunctionState *) pending = {0};
  PUSH(c->arena, pending, start);
  while (pending.count > 0) {
    FunctionState *state = pending.items[--pending.count];
    if (state->is_visited) continue;
    if (state->solves) return true;
    state->is_visited = true;
    for (int i = 0; i < state->calls.count; i++) PUSH(c->arena, pending, state->calls.items[i].callee);
  }
  return false;
}

void mark_end_of_setup(Checker *c) {
  FunctionState *application = (FunctionState *)c->program->application;
  Block *body = &application->function.body;
  int end = application->solves ? application->first_solving_statement : body->count;
  for (int i = 0; i < application->calls.count && application->calls.items[i].statement < end; i++)
    if (leads_to_solver(c, application->calls.items[i].callee)) end = application->calls.items[i].statement;
  Location at = application->function.at;
  Block *outer = c->place.block;
  c->place.block = body;
  Statement *mark = emit(
      c, (Statement){STATEMENT_EVALUATE, at, .value = make_service(c, at, SERVICE_FIELDS_READY, NULL, NULL)});
  c->place.block = outer;
  for (int i = body->count - 1; i > end; i--) body->items[i] = body->items[i - 1];
  body->items[end] = mark;
}

// Single steps as program text. Each smoother of the geometric hierarchy gets a small function of its own.
#pragma once

#include "driver/cycle/emit.h"

typedef struct {
  const Cycle *cycle;
  const EmitOptions *options;
  int indent; // of the finest level's statements, in pairs of spaces
  Text *out;
} Emitter;

void emit_smoother_functions(const Emitter *emitter);
// A call of the function for the smoother of step `at`, without a level.
void emit_sweep(const Emitter *emitter, int at);

// One line, which calls `function` on `depth`. `weight` is the step whose weight it gets, or -1.
void emit_call(const Emitter *emitter, const char *function, int depth, int weight);
// A step is what it does on the way down, on the coarser level, and on the way up. Most have only one of
// these.
void emit_descent(const Emitter *emitter, int at);
void emit_delegation(const Emitter *emitter, int at);
void emit_ascent(const Emitter *emitter, int at);
// All of the steps from `first` to before `end`.
void emit_steps(const Emitter *emitter, int first, int end);

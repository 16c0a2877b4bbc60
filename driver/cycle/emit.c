// Writes the functions that take the place of a generated solver's own.
#include "driver/cycle/emit_steps.h"

// ---- A classical cycle, which is recursive

static const char *recursion_name(CycleShape shape) {
  return shape == SHAPE_V   ? EMITTED_PREFIX "vCycle"
         : shape == SHAPE_F ? EMITTED_PREFIX "fCycle"
                            : EMITTED_PREFIX "wCycle";
}

static void emit_recursion(const Emitter *emitter, CycleShape shape) {
  Text *out = emitter->out;
  const char *name = recursion_name(shape);
  text_printf(out, "\nFunction %s@coarsest {\n  " SOLVER_CYCLE " ( )\n}\n", name);
  text_printf(out, "\nFunction %s@(all but coarsest) {\n", name);
  for (int i = 0; i < emitter->cycle->pre; i++) emit_sweep(emitter, 0);
  text_printf(out, "  " SOLVER_DOWN " ( )\n  %s@coarser ( )\n", name);
  if (shape != SHAPE_V)
    text_printf(out, "  if ( levels@coarser ( ) != levels@coarsest ( ) ) {\n    %s@coarser ( )\n  }\n",
                recursion_name(shape == SHAPE_W ? SHAPE_W : SHAPE_V));
  text_append(out, "  " SOLVER_UP " ( 1.0 )\n");
  for (int i = 0; i < emitter->cycle->post; i++) emit_sweep(emitter, 0);
  text_append(out, "}\n");
}

// ---- A solver that makes its own iterations
//
// Each ends where a step goes down from the finest level, since that has the residual at hand. So the loop's
// body begins in the middle of the cycle:
//
//   start repeat a down x up b      start a (down)  { x up b a (down) }      (down) may end the solve

// What has happened since the solve last went down from the finest level.
typedef struct {
  const Emitter *emitter;
  bool is_down;   // nothing, so the coarser problem is in place
  bool is_paused; // no step on the finest level
} Stream;

static bool is_visit(const Cycle *cycle, int at) { return cycle_visits(cycle, at, at + 1) > 0; }

static void resume(Stream *stream) {
  if (stream->is_paused) emit_call(stream->emitter, SOLVER_RESUME, 0, -1);
  stream->is_paused = false;
}

static void end_iteration(Stream *stream) {
  const Emitter *emitter = stream->emitter;
  if (stream->is_down) return;
  resume(stream);
  text_printf(emitter->out, "%*sif ( !" SOLVER_DOWN_GOES_ON "@finest ( ) ) { return }\n", 2 * emitter->indent,
              "");
  stream->is_down = stream->is_paused = true;
}

static void stream_steps(Stream *stream, int first, int end) {
  const Emitter *emitter = stream->emitter;
  const Cycle *cycle = emitter->cycle;
  for (int at = first; at < end; at++) {
    CycleStepKind kind = cycle->steps[at].kind;
    if (kind == STEP_REPEAT) continue;
    if (is_visit(cycle, at)) {
      end_iteration(stream);
      emit_delegation(emitter, at);
    }

    if (cycle_depth_before(cycle, at + 1) == 0 && kind < STEP_DROP) resume(stream);
    if (is_visit(cycle, at))
      emit_ascent(emitter, at);
    else
      emit_steps(emitter, at, at + 1);
    stream->is_down = false;
  }
}

static void emit_iteration(const Emitter *emitter) {
  const Cycle *cycle = emitter->cycle;
  Text *out = emitter->out;
  Emitter inner = {cycle, emitter->options, emitter->indent + 1, out};
  int repeated = cycle_first_repeated(cycle), head = repeated;
  while (!is_visit(cycle, head)) head++;

  bool lifts = cycle_lifts(cycle);
  text_append(out, "\nFunction " SOLVER_ITERATE "@finest {\n");
  if (lifts) text_append(out, "  if ( " SOLVER_GUESS_NORM " == 0.0 ) {\n");
  Stream start = {lifts ? &inner : emitter, .is_down = !lifts, .is_paused = true};
  stream_steps(&start, 0, head);
  end_iteration(&start);

  if (lifts) {
    text_append(out, "  } else {\n");
    Stream guessed = {&inner, .is_paused = true};
    resume(&guessed);
    stream_steps(&guessed, repeated, head);
    if (head > repeated) end_iteration(&guessed);
    if (head == repeated) emit_call(&inner, SOLVER_DOWN, 0, -1);
    text_append(out, "  }\n");
  }

  text_append(out, "  repeat while true {\n");
  Stream loop = {&inner, .is_down = true, .is_paused = true};
  stream_steps(&loop, head, cycle->count);
  stream_steps(&loop, repeated, head);
  end_iteration(&loop);
  text_append(out, "  }\n}\n");
}

static void emit_start(const Emitter *emitter) {
  int repeated = cycle_first_repeated(emitter->cycle);
  if (repeated && !emitter->options->has_krylov) emit_iteration(emitter);
  if (!emitter->options->has_krylov || !cycle_lifts(emitter->cycle)) return;

  text_append(emitter->out, "\nFunction " SOLVER_FULL_MULTIGRID "@finest {\n");
  emit_steps(emitter, 0, repeated);
  text_append(emitter->out, "}\n");
}

// ---- The algebraic hierarchy

static void emit_level_choices(const Cycle *cycle, Text *out) {
  unsigned line_axes[MAX_LEVEL + 1] = {0};
  for (int at = 0, depth = 0; at < cycle->count; depth += step_descent(cycle->steps[at++]))
    line_axes[depth] |= cycle->steps[at].smoother.line_axes;

  text_append(out, "\n");
  for (int depth = 0; depth < cycle_levels(cycle) - 1; depth++)
    text_printf(out, "Val " SOLVER_LINE_AXES "@(finest - %d) : Int = %u\n", depth, line_axes[depth]);
  for (int depth = 1; depth <= CHOOSING_LEVELS; depth++) {
    LevelChoices level = cycle->method.levels[depth - 1];
    if (level.is_linear) text_printf(out, "Val " SOLVER_IS_LINEAR "@(finest - %d) : Bool = true\n", depth);
    if (level.is_collapsed)
      text_printf(out, "Val " SOLVER_IS_COLLAPSED "@(finest - %d) : Bool = true\n", depth);
  }
}

// It is cut at its first step down and at its last step up.
static void emit_algebraic_cycle(const Emitter *emitter) {
  const Cycle *cycle = emitter->cycle;
  Text *out = emitter->out;
  int first = 0, last = cycle->count - 1;
  while (!is_visit(cycle, first)) first++;
  while (cycle->steps[last].kind == STEP_SMOOTH) last--;
  emit_level_choices(cycle, out);

  text_append(out, "\nFunction " SOLVER_CYCLE_START "@finest {\n");
  emit_steps(emitter, 0, first);
  emit_descent(emitter, first);

  text_append(out, "}\n\nFunction " SOLVER_CYCLE_MIDDLE "@finest {\n");
  emit_delegation(emitter, first);
  if (last > first) {
    emit_ascent(emitter, first);
    emit_steps(emitter, first + 1, last);
    emit_descent(emitter, last);
    emit_delegation(emitter, last);
  }

  text_append(out, "}\n\nFunction " SOLVER_CYCLE_END "@finest {\n");
  emit_ascent(emitter, last);
  emit_steps(emitter, last + 1, cycle->count);
  text_append(out, "}\n");
}

// ---- The whole

static void emit_weight_variables(const Cycle *cycle, Text *out) {
  text_append(out, "\nGlobals {\n");
  for (int i = 0; i < cycle->count; i++)
    if (step_has_weight(cycle->steps[i])) text_printf(out, "  Var " WEIGHT_PREFIX "%d : Real = 1.0\n", i);
  text_append(out, "}\n");
}

void cycle_emit(const Cycle *cycle, const EmitOptions *options, Text *out) {
  Emitter emitter = {cycle, options, 1, out};
  if (!cycle_has_text(cycle)) return;
  if (options->variable_weights) emit_weight_variables(cycle, out);
  if (method_is_algebraic(&cycle->method)) {
    emit_algebraic_cycle(&emitter);
    return;
  }

  emit_smoother_functions(&emitter);
  if (cycle->shape == SHAPE_F) emit_recursion(&emitter, SHAPE_V);
  if (cycle_is_classical(cycle)) emit_recursion(&emitter, cycle->shape);

  text_printf(out, "\nFunction " SOLVER_CYCLE "@finest {\n%s", options->prologue ? options->prologue : "");
  if (cycle_is_classical(cycle)) text_printf(out, "  %s ( )\n", recursion_name(cycle->shape));
  if (cycle->shape == SHAPE_STEPS) emit_steps(&emitter, cycle_first_repeated(cycle), cycle->count);
  text_append(out, "}\n");
  emit_start(&emitter);
}

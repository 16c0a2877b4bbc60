// The compiler inlines and fuses the calls that this writes.
#include "driver/cycle/emit_steps.h"

#include <stdio.h>
#include <string.h>

enum { FUNCTION_NAME_SIZE = 64 };

typedef struct {
  char text[FUNCTION_NAME_SIZE];
} FunctionName;

static FunctionName function_name(const char *stem, const char *ending) {
  FunctionName name;
  snprintf(name.text, sizeof name.text, "%s%s", stem, ending);
  for (char *dash; (dash = strchr(name.text, '-'));) *dash = '_';
  return name;
}

static FunctionName smoother_function(Smoother smoother) {
  return function_name(EMITTED_PREFIX, smoother_name(smoother).text);
}

static void emit_arguments(const Emitter *emitter, int weight) {
  Text *out = emitter->out;
  text_append(out, " ( ");
  if (weight >= 0 && emitter->options->variable_weights) {
    text_printf(out, WEIGHT_PREFIX "%d ", weight);
  } else if (weight >= 0) {
    size_t start = out->length;
    text_append_number(out, emitter->cycle->steps[weight].weight);
    text_append(out, strpbrk(out->data + start, ".e") ? " " : ".0 ");
  }
  text_append(out, ")\n");
}

void emit_call(const Emitter *emitter, const char *function, int depth, int weight) {
  text_printf(emitter->out, "%*s%s", 2 * (emitter->indent + depth), "", function);
  if (depth) text_printf(emitter->out, "@(finest - %d)", depth);
  if (!depth) text_append(emitter->out, "@finest");
  emit_arguments(emitter, weight);
}

// ---- Smoothers of the geometric hierarchy

static void emit_local_solve(Smoother smoother, bool has_colours, const EmitOptions *options, Text *out) {
  const LocalSolve *own = options->local_solve;
  const char *indent = has_colours ? "    " : "  ";
  text_printf(out, "%ssolve locally", indent);
  if (own) text_printf(out, " at " SOLVER_ITERATE_OF "%s", own->base);
  if (smoother.tile[0]) {
    for (int axis = 0; axis < options->dimensions; axis++)
      text_printf(out, "%s%d", axis ? ", " : " with tiles [", smoother.tile[axis] ? smoother.tile[axis] : 1);
    text_append(out, "]");
  } else if (has_colours ? own && own->colours_meet : smoother.order != ORDER_LEXICOGRAPHIC) {
    text_append(out, " with jacobi");
  }
  if (smoother.is_decoupled) text_append(out, " with decoupled");
  if (smoother.is_picard) text_append(out, " with picard");
  if (own && own->sees_walls && !smoother.tile[0]) text_append(out, " with walls");
  if (smoother.newton_steps > 1) text_printf(out, " with newton %d", smoother.newton_steps);

  text_append(out, " relax weight {\n");
  if (own) text_printf(out, "%s %s\n", indent, own->entries);
  for (int i = 0; !own && i < options->unknowns.count; i++) {
    const char *unknown = options->unknowns.items[i];
    text_printf(out, "%s  " SOLVER_ITERATE_OF "%s => " SOLVER_EQUATION_OF "%s\n", indent, unknown, unknown);
  }
  text_printf(out, "%s}\n", indent);
}

static void emit_sweep_body(Smoother smoother, const EmitOptions *options, Text *out) {
  static const char *const INDEX_SUMS[] = {"i0", "( i0 + i1 )", "( i0 + i1 + i2 )"};
  if (smoother.order == ORDER_ZEBRA) {
    for (const char *axis = axes_name(smoother.line_axes); *axis; axis++)
      text_printf(out, "  " SOLVER_ZEBRA_ALONG "%c ( weight )\n", *axis);
    return;
  }

  bool has_colours = smoother.is_red_black || smoother.order == ORDER_COLOURS;
  if (smoother.is_red_black)
    text_printf(out, "  color with {\n    %s %% 2,\n", INDEX_SUMS[options->dimensions - 1]);
  if (smoother.order == ORDER_COLOURS)
    text_printf(out, "  color with {\n    colorOf ( %s ) %% colorCount ( %s ),\n",
                options->local_solve->coupling, options->local_solve->coupling);
  emit_local_solve(smoother, has_colours, options, out);
  if (has_colours) text_append(out, "  }\n");
}

// `deepest` is the greatest depth on which it is needed, or -1 for all but the coarsest level.
static void emit_smoother(Smoother smoother, int deepest, const EmitOptions *options, Text *out) {
  text_printf(out, "\nFunction %s", smoother_function(smoother).text);
  if (deepest > 0) text_printf(out, "@((finest - %d) to finest)", deepest);
  if (deepest <= 0) text_append(out, deepest ? "@(all but coarsest)" : "@finest");
  text_append(out, " ( weight : Real ) {\n");
  emit_sweep_body(smoother, options, out);
  text_append(out, "}\n");
}

void emit_smoother_functions(const Emitter *emitter) {
  const Cycle *cycle = emitter->cycle;
  Smoother smoothers[MAX_STEPS];
  int deepest[MAX_STEPS], count = 0, depth = 0;
  for (int i = 0; i < cycle->count; i++) {
    Step step = cycle->steps[i];
    depth += step_descent(step);
    if (step.kind != STEP_SMOOTH) continue;
    int known = 0;
    while (known < count && !smoother_equal(smoothers[known], step.smoother)) known++;
    if (known == count) smoothers[count] = step.smoother, deepest[count++] = depth;
    if (depth > deepest[known]) deepest[known] = depth;
  }
  for (int i = 0; i < count; i++)
    emit_smoother(smoothers[i], cycle_is_classical(cycle) ? -1 : deepest[i], emitter->options, emitter->out);
}

void emit_sweep(const Emitter *emitter, int at) {
  text_printf(emitter->out, "  %s", smoother_function(emitter->cycle->steps[at].smoother).text);
  emit_arguments(emitter, at);
}

// ---- Steps

static bool is_algebraic(const Emitter *emitter) { return method_is_algebraic(&emitter->cycle->method); }

static void emit_algebraic_sweep(const Emitter *emitter, int at, int depth) {
  Smoother smoother = emitter->cycle->steps[at].smoother;
  if (smoother.order == ORDER_COLOURS) {
    emit_call(emitter, smoother.is_backward ? SOLVER_RELAX_BACK : SOLVER_RELAX_FORTH, depth, at);
    return;
  }

  const char *stem = smoother.is_backward ? SOLVER_BACK : SOLVER_FORTH, *axes = axes_name(smoother.line_axes);
  int count = (int)strlen(axes);
  if (!count) emit_call(emitter, stem, depth, -1);
  for (int i = 0; i < count; i++) {
    const char ending[] = {'_', axes[smoother.is_backward ? count - 1 - i : i], 0};
    emit_call(emitter, function_name(stem, ending).text, depth, -1);
  }
}

// If step `at` is an exact sweep in that direction: the kind of its last sweep forth, or first sweep back.
static const char *exact_sweep_kind(const Cycle *cycle, int at, bool is_backward) {
  if (at < 0 || at == cycle->count) return NULL;
  Smoother smoother = cycle->steps[at].smoother;
  if (smoother.order != ORDER_EXACT || smoother.is_backward != is_backward) return NULL;
  const char *axes = axes_name(smoother.line_axes);
  return *axes ? axes + strlen(axes) - 1 : "points";
}

void emit_descent(const Emitter *emitter, int at) {
  const Cycle *cycle = emitter->cycle;
  CycleStepKind kind = cycle->steps[at].kind;
  int depth = cycle_depth_before(cycle, at);
  if (kind == STEP_DROP || kind == STEP_FULL) emit_call(emitter, SOLVER_DROP, depth, -1);
  if (kind != STEP_DOWN && kind != STEP_SOLVE) return;

  const char *sweep = exact_sweep_kind(cycle, at - 1, false);
  emit_call(emitter, sweep ? function_name(SOLVER_DOWN_AFTER, sweep).text : SOLVER_DOWN, depth, -1);
}

void emit_delegation(const Emitter *emitter, int at) {
  Step step = emitter->cycle->steps[at];
  if (step_delegates(step))
    emit_call(emitter, step.kind == STEP_FULL ? SOLVER_FULL_MULTIGRID : SOLVER_CYCLE,
              cycle_depth_before(emitter->cycle, at) + 1, -1);
}

void emit_ascent(const Emitter *emitter, int at) {
  const Cycle *cycle = emitter->cycle;
  CycleStepKind kind = cycle->steps[at].kind;
  int depth = cycle_depth_before(cycle, at + 1);
  if (kind == STEP_LIFT || kind == STEP_FULL) emit_call(emitter, SOLVER_LIFT, depth, at);
  if (kind != STEP_UP && kind != STEP_SOLVE) return;

  const char *sweep = exact_sweep_kind(cycle, at + 1, true);
  bool is_constant = depth < CHOOSING_LEVELS && cycle->method.levels[depth].is_constant;
  emit_call(emitter,
            sweep         ? function_name(SOLVER_UP_BEFORE, sweep).text
            : is_constant ? SOLVER_UP_CONSTANT
                          : SOLVER_UP,
            depth, at);
}

void emit_steps(const Emitter *emitter, int first, int end) {
  for (int at = first; at < end; at++) {
    Step step = emitter->cycle->steps[at];
    int depth = cycle_depth_before(emitter->cycle, at);
    if (step.kind == STEP_SMOOTH && is_algebraic(emitter)) emit_algebraic_sweep(emitter, at, depth);
    if (step.kind == STEP_SMOOTH && !is_algebraic(emitter))
      emit_call(emitter, smoother_function(step.smoother).text, depth, at);
    emit_descent(emitter, at);
    emit_delegation(emitter, at);
    emit_ascent(emitter, at);
  }
}

// Writes one small function for each smoother in use, and a gen_mgCycle@finest that calls them and the
// transfers of `generate solver`. The compiler inlines and fuses the calls.
#include "driver/cycle/emit.h"

#include "runtime/solver_parts.h"

#include <string.h>

static void emit_level(int depth, Text *out) {
  if (depth) text_printf(out, "@(finest - %d)", depth);
  if (!depth) text_append(out, "@finest");
}

static void emit_smoother_name(Smoother smoother, Text *out) {
  SmootherName name = smoother_name(smoother);
  char *dash = strchr(name.text, '-');
  if (dash) *dash = '_';
  text_printf(out, EMITTED_PREFIX "%s", name.text);
}

static void emit_real(double value, Text *out) {
  size_t start = out->length;
  text_append_number(out, value);
  if (!strpbrk(out->data + start, ".e")) text_append(out, ".0");
}

static void emit_weight(const Cycle *cycle, int at, const EmitOptions *options, Text *out) {
  text_append(out, " ( ");
  if (options->variable_weights) text_printf(out, WEIGHT_PREFIX "%d", at);
  if (!options->variable_weights) emit_real(cycle->steps[at].weight, out);
  text_append(out, " )\n");
}

static void emit_local_solve(Smoother smoother, const EmitOptions *options, const char *indent, Text *out) {
  text_printf(out, "%ssolve locally", indent);
  if (smoother.tile[0]) {
    for (int axis = 0; axis < options->dimensions; axis++)
      text_printf(out, "%s%d", axis ? ", " : " with tiles [", smoother.tile[axis] ? smoother.tile[axis] : 1);
    text_append(out, "]");
  } else if (!smoother.is_red_black) {
    text_append(out, " with jacobi");
  }
  if (smoother.is_decoupled) text_append(out, " with decoupled");
  if (smoother.is_picard) text_append(out, " with picard");
  if (smoother.newton_steps > 1) text_printf(out, " with newton %d", smoother.newton_steps);
  text_append(out, " relax weight {\n");
  for (int i = 0; i < options->unknowns.count; i++) {
    const char *unknown = options->unknowns.items[i];
    text_printf(out, "%s  " SOLVER_ITERATE_OF "%s => " SOLVER_EQUATION_OF "%s\n", indent, unknown, unknown);
  }
  text_printf(out, "%s}\n", indent);
}

// `deepest` is the greatest depth on which it is needed, or -1 for all but the coarsest level.
static void emit_smoother(Smoother smoother, int deepest, const EmitOptions *options, Text *out) {
  static const char *const INDEX_SUMS[] = {"i0", "( i0 + i1 )", "( i0 + i1 + i2 )"};
  text_append(out, "\nFunction ");
  emit_smoother_name(smoother, out);
  if (deepest > 0) text_printf(out, "@((finest - %d) to finest)", deepest);
  if (deepest <= 0) text_append(out, deepest ? "@(all but coarsest)" : "@finest");
  text_append(out, " ( weight : Real ) {\n");
  if (smoother.is_red_black)
    text_printf(out, "  color with {\n    %s %% 2,\n", INDEX_SUMS[options->dimensions - 1]);
  emit_local_solve(smoother, options, smoother.is_red_black ? "    " : "  ", out);
  text_append(out, smoother.is_red_black ? "  }\n}\n" : "}\n");
}

static void emit_smoothers(const Cycle *cycle, const EmitOptions *options, Text *out) {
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
    emit_smoother(smoothers[i], cycle_is_classical(cycle) ? -1 : deepest[i], options, out);
}

// ---- A list of steps

static void emit_call(const char *function, int depth, int indent, Text *out) {
  text_printf(out, "%*s%s", 2 + 2 * indent, "", function);
  emit_level(depth, out);
}

static void emit_step(const Cycle *cycle, int at, int depth, const EmitOptions *options, Text *out) {
  Step step = cycle->steps[at];
  if (step.kind == STEP_SMOOTH) {
    text_printf(out, "%*s", 2 + 2 * depth, "");
    emit_smoother_name(step.smoother, out);
    emit_level(depth, out);
  }
  if (step.kind == STEP_DOWN || step.kind == STEP_SOLVE) {
    emit_call(SOLVER_DOWN, depth, depth, out);
    text_append(out, " ( )\n");
  }
  if (step.kind == STEP_SOLVE) {
    emit_call(SOLVER_CYCLE, depth + 1, depth + 1, out);
    text_append(out, " ( )\n");
  }
  int finer = depth + step_descent(step);
  if (step.kind == STEP_UP || step.kind == STEP_SOLVE) emit_call(SOLVER_UP, finer, finer, out);
  if (step_has_weight(step)) emit_weight(cycle, at, options, out);
}

// ---- A classical cycle, which is recursive

static const char *recursion_name(CycleShape shape) {
  return shape == SHAPE_V   ? EMITTED_PREFIX "vCycle"
         : shape == SHAPE_F ? EMITTED_PREFIX "fCycle"
                            : EMITTED_PREFIX "wCycle";
}

static void emit_sweeps(const Cycle *cycle, int sweeps, const EmitOptions *options, Text *out) {
  for (int i = 0; i < sweeps; i++) {
    text_append(out, "  ");
    emit_smoother_name(cycle->steps[0].smoother, out);
    emit_weight(cycle, 0, options, out);
  }
}

static void emit_recursion(const Cycle *cycle, CycleShape shape, const EmitOptions *options, Text *out) {
  const char *name = recursion_name(shape);
  text_printf(out, "\nFunction %s@coarsest {\n  " SOLVER_CYCLE " ( )\n}\n", name);
  text_printf(out, "\nFunction %s@(all but coarsest) {\n", name);
  emit_sweeps(cycle, cycle->pre, options, out);
  text_printf(out, "  " SOLVER_DOWN " ( )\n  %s@coarser ( )\n", name);
  if (shape != SHAPE_V)
    text_printf(out, "  if ( levels@coarser ( ) != levels@coarsest ( ) ) {\n    %s@coarser ( )\n  }\n",
                recursion_name(shape == SHAPE_W ? SHAPE_W : SHAPE_V));
  text_append(out, "  " SOLVER_UP " ( 1.0 )\n");
  emit_sweeps(cycle, cycle->post, options, out);
  text_append(out, "}\n");
}

void cycle_emit(const Cycle *cycle, const EmitOptions *options, Text *out) {
  if (cycle->shape == SHAPE_OWN) return;
  if (options->variable_weights) {
    text_append(out, "\nGlobals {\n");
    for (int i = 0; i < cycle->count; i++)
      if (step_has_weight(cycle->steps[i])) text_printf(out, "  Var " WEIGHT_PREFIX "%d : Real = 1.0\n", i);
    text_append(out, "}\n");
  }
  emit_smoothers(cycle, options, out);
  if (cycle->shape == SHAPE_F) emit_recursion(cycle, SHAPE_V, options, out);
  if (cycle_is_classical(cycle)) emit_recursion(cycle, cycle->shape, options, out);

  text_printf(out, "\nFunction " SOLVER_CYCLE "@finest {\n%s", options->prologue ? options->prologue : "");
  if (cycle_is_classical(cycle)) text_printf(out, "  %s ( )\n", recursion_name(cycle->shape));
  for (int i = 0, depth = 0; cycle->shape == SHAPE_STEPS && i < cycle->count; i++) {
    emit_step(cycle, i, depth, options, out);
    depth += step_descent(cycle->steps[i]);
  }
  text_append(out, "}\n");
}

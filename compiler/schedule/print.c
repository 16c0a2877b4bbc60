// Tells a reader what was fused, and why each pipeline ends where it does.
#include "compiler/schedule/schedule.h"

#include <string.h>

static void print_effects(const IrProgram *program, const Pipeline *pipeline, const Member *member,
                          bool with_homes, Text *out) {
  const Sweep *sweep = member->sweep;
  const char *separator = "";
  for (int i = 0; i < sweep->footprints.count; i++) {
    if (!sweep->footprints.items[i].is_store) continue;
    const Stream *stream = &pipeline->streams.items[member->streams[i]];
    const IrField *field = &program->fields.items[stream->place.field];
    if (!with_homes && stream->place.component) continue;
    text_append(out, separator);
    if (with_homes)
      ir_print_place(program, stream->place, out);
    else
      text_append(out, field->name);
    if (with_homes)
      text_append(out, member->is_skipped[i] ? " (in registers)" : stream->is_ring ? " (in a ring)" : "");
    separator = ", ";
  }
  for (int i = 0; i < sweep->accumulations.count && (with_homes || i == 0); i++) {
    text_printf(out, "%sreduction", i ? ", " : separator);
    if (!with_homes) continue;
    text_append(out, " into ");
    ir_print_scalar(program, sweep->accumulations.items[i].scalar, out);
  }
}

void pipeline_summarise(const IrProgram *program, const Pipeline *pipeline, Text *out) {
  Text previous = {0}, current = {0};
  int repeats = 0;
  for (int i = 0; i < pipeline->stages.count; i++)
    for (int k = 0; k < pipeline->stages.items[i].members.count; k++) {
      current.length = 0;
      print_effects(program, pipeline, &pipeline->stages.items[i].members.items[k], false, &current);
      if (repeats && strcmp(text_string(&current), text_string(&previous)) == 0) {
        repeats++;
        continue;
      }
      if (repeats > 1) text_printf(out, " x%d", repeats);
      text_printf(out, "%s%s", repeats ? "; " : "", text_string(&current));
      Text spare = previous;
      previous = current;
      current = spare;
      repeats = 1;
    }
  if (repeats > 1) text_printf(out, " x%d", repeats);
  text_free(&previous);
  text_free(&current);
}

static void print_member(const IrProgram *program, const Pipeline *pipeline, const Member *member,
                         Text *out) {
  const Sweep *sweep = member->sweep;
  print_effects(program, pipeline, member, true, out);
  Region interior = interior_region(&program->domain, sweep->centring);
  if (!regions_are_equal(&program->domain, sweep->level, &interior, &sweep->region)) {
    text_append(out, " on ");
    ir_print_region(program, sweep, out);
  }
  if (!value_is(sweep->condition, 1))
    text_append(out, sweep->period[0] * sweep->period[1] * sweep->period[2] > 1 ? ", one colour"
                                                                                : ", under a condition");
  if (sweep->line_axis == 0)
    text_append(out, ", a row in each lane");
  else if (sweep_is_serial(sweep))
    text_append(out,
                sweep_skew(program, sweep) ? ", in order, on skewed rows" : ", in order, point by point");
  else if (sweep_x_period(program, sweep) == 0)
    text_append(out, ", point by point");
  if (sweep->precision != PRECISION_DOUBLE)
    text_append(out, sweep->precision == PRECISION_SINGLE ? ", single" : ", mixed");
  if (sweep->is_sequential && sweep->is_backward) text_append(out, ", backwards");
  if (sweep->at.file) text_printf(out, "  // %s:%d", sweep->at.file->name, sweep->at.line);
  text_append(out, "\n");
}

static void print_pipeline(const IrProgram *program, const Pipeline *pipeline, int indent, Text *out) {
  int count = pipeline->stages.count;
  text_printf(out, "%*spipeline on level %d, %d stage%s", indent, "", pipeline->level, count,
              count == 1 ? "" : "s");
  if (pipeline->line_axis != NO_LINES) text_printf(out, ", in lines along %c", 'x' + pipeline->line_axis);
  text_append(out, "\n");
  for (int i = 0; i < count; i++) {
    const Stage *stage = &pipeline->stages.items[i];
    for (int k = 0; k < stage->members.count; k++) {
      text_printf(out, "%*s", indent + 2, "");
      if (k > 0)
        text_append(out, "  and ");
      else if (pipeline->line_axis != NO_LINES && program->domain.dimensions == 2)
        text_append(out, i ? "then " : "first ");
      else if (program->domain.dimensions == 3)
        text_printf(out, "lag %d,%d: ", stage->lag[0], stage->lag[1]);
      else
        text_printf(out, "lag %d: ", stage->lag[0]);
      print_member(program, pipeline, &stage->members.items[k], out);
    }
  }
  text_printf(out, "%*sends because %s\n", indent + 2, "", pipeline->end_reason);
}

static void note_work(void *context, IrStatement *statement) {
  *(bool *)context |= statement->kind == IR_PIPELINE || statement->kind == IR_CALL ||
                      statement->kind == IR_PEEK || statement->kind == IR_POKE;
}

static bool has_work(const IrBlock *block) {
  bool found = false;
  ir_visit(block, note_work, &found);
  return found;
}

static void print_block(const IrProgram *program, const IrBlock *block, int indent, Text *out) {
  for (int i = 0; i < block->count; i++) {
    const IrStatement *statement = block->items[i];
    if (statement->kind == IR_PIPELINE) print_pipeline(program, statement->pipeline, indent, out);
    if (statement->kind == IR_CALL || statement->kind == IR_PEEK || statement->kind == IR_POKE) {
      text_printf(out, "%*s%s ", indent, "",
                  statement->kind == IR_CALL   ? "call"
                  : statement->kind == IR_PEEK ? "interpreted: read"
                                               : "interpreted: write");
      if (statement->kind == IR_CALL)
        ir_print_function_name(statement->callee, out);
      else
        ir_print_place(program, statement->place, out);
      text_append(out, "\n");
    }
    if (has_work(&statement->body)) {
      text_printf(out, "%*s%s\n", indent, "",
                  statement->kind == IR_LOOP ? "loop"
                  : statement->kind == IR_IF ? "if"
                                             : "if the Dirichlet values are not in place");
      print_block(program, &statement->body, indent + 2, out);
    }
    if (has_work(&statement->otherwise)) {
      text_printf(out, "%*s%s\n", indent, "", has_work(&statement->body) ? "else" : "unless");
      print_block(program, &statement->otherwise, indent + 2, out);
    }
  }
}

void schedule_print(const IrProgram *program, Text *out) {
  for (int i = 0; i < program->functions.count; i++) {
    const IrFunction *function = program->functions.items[i];
    if (!has_work(&function->body)) continue;
    text_append(out, "function ");
    ir_print_function_name(function, out);
    text_append(out, "\n");
    print_block(program, &function->body, 2, out);
  }
}

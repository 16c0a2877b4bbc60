// Vectors that a row's loop carries from one pass to the next, so that neighbours in x come from a shuffle
// and not from memory.
#include "compiler/llvm/writer.h"

// Each takes a register or two.
enum { MAX_WINDOWS = 12 };

int load_stride(const Writer *writer, const KernelStep *step) {
  int scale = kernel_rows(writer->code)[step->number].x_scale, period = writer->code->x_period;
  return scale > 0 ? 2 * period : scale < 0 ? period / 2 : period;
}

static Window *window_of(const Writer *writer, const KernelStep *step) {
  for (int i = 0; i < writer->windows.count; i++)
    if (writer->windows.items[i].row == step->number && writer->windows.items[i].half == half_of(step->x))
      return &writer->windows.items[i];
  return NULL;
}

static int vector_of(const Writer *writer, int element) {
  return element >> __builtin_ctz((unsigned)writer->emitter.lanes);
}

void find_windows(Writer *writer) {
  int lanes = writer->emitter.lanes, kept = 0;
  for (int i = 0;
       i < writer->code->step_count && writer->emitter.target->lanes == 8 && writer->code->x_period; i++) {
    const KernelStep *step = &writer->steps[i];
    if (step->kind != STEP_LOAD || load_stride(writer, step) != 2) continue;
    int first = vector_of(writer, element_of(step->x)),
        last = vector_of(writer, element_of(step->x) + lanes - 1);
    if (!window_of(writer, step))
      PUSH(writer->emitter.arena, writer->windows,
           (Window){step->number, half_of(step->x), first, last, 0, 0, NULL});
    Window *window = window_of(writer, step);
    if (first < window->first) window->first = first;
    if (last > window->last) window->last = last;
    window->loads++;
  }
  for (int i = 0; i < writer->windows.count && kept < MAX_WINDOWS; i++) {
    const Window *window = &writer->windows.items[i];
    if (window->last > window->first && window->last - window->first <= 2)
      writer->windows.items[kept++] = *window;
  }
  writer->windows.count = kept;
}

static LLVMValueRef load_aligned(const Writer *writer, const Window *window, int vector, LLVMValueRef group) {
  return emit_vector_load(&writer->emitter, &writer->rows[window->row],
                          1 + window->half + 2 * vector * writer->emitter.lanes, 2, group);
}

static void open_windows(Writer *writer) {
  for (int i = 0; i < writer->windows.count; i++) {
    Window *window = &writer->windows.items[i];
    window->carried = writer->carried_count;
    for (int vector = window->first; vector < window->last; vector++)
      writer->carried[writer->carried_count++] = load_aligned(writer, window, vector, writer->first_group);
  }
}

static LLVMValueRef window_vector(const Writer *writer, const Window *window, int vector) {
  return vector == window->last ? window->newest : writer->carried[window->carried + vector - window->first];
}

void slide_windows(Writer *writer) {
  for (int i = 0; i < writer->windows.count; i++) {
    const Window *window = &writer->windows.items[i];
    for (int vector = window->first; vector < window->last; vector++)
      writer->carried[window->carried + vector - window->first] = window_vector(writer, window, vector + 1);
  }
}

void fill_windows(Writer *writer, LLVMValueRef position) {
  for (int i = 0; i < writer->windows.count; i++)
    writer->windows.items[i].newest =
        load_aligned(writer, &writer->windows.items[i], writer->windows.items[i].last, position);
}

LLVMValueRef load_vector(const Writer *writer, const KernelStep *step, LLVMValueRef position) {
  const Emitter *emitter = &writer->emitter;
  const Window *window = window_of(writer, step);
  if (!window || load_stride(writer, step) != 2)
    return emit_vector_load(emitter, &writer->rows[step->number], step->x, load_stride(writer, step),
                            position);
  int vector = vector_of(writer, element_of(step->x)), shift = element_of(step->x) - vector * emitter->lanes;
  if (shift == 0) return window_vector(writer, window, vector);
  return emit_shifted(emitter, window_vector(writer, window, vector),
                      window_vector(writer, window, vector + 1), shift);
}

static void open_shifts(Writer *writer) {
  const Emitter *emitter = &writer->emitter;
  for (int i = 0; i < writer->code->step_count; i++) {
    const KernelStep *step = &writer->steps[i];
    if (step->kind != STEP_SHIFT) continue;
    writer->carried_at[i] = writer->carried_count;
    writer->carried[writer->carried_count++] = emit_vector_load(emitter, &writer->rows[step->number], step->x,
                                                                2, emit_index(emitter, -emitter->lanes));
  }
}

LLVMValueRef shifted_value(Writer *writer, int index) {
  LLVMValueRef previous = writer->carried[writer->carried_at[index]],
               current = emit_as_number(emitter_of_row(writer, &writer->steps[index]),
                                        writer->values[writer->steps[index].operands[0]]);
  writer->carried[writer->carried_at[index]] = current;
  return emit_shifted(&writer->emitter, previous, current, writer->emitter.lanes - 1);
}

void start_carrying(Writer *writer) {
  open_windows(writer);
  open_shifts(writer);
}

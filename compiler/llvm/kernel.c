// Writes a kernel: a loop over rows, and in it a loop over whole vectors with a masked one at the end.
// The IR is final as it is written. Each step is placed in the outermost loop that it can stand in, and no
// optimisation pass runs before code generation.
#include "compiler/llvm/writer.h"

#include "compiler/ir/ir.h"

#include "runtime/plan.h"

#include <string.h>

// Past this many steps, masking every vector costs less than compiling the body twice.
enum { MAX_STEPS_WRITTEN_TWICE = 120 };

// The lanes' numbers, times `stride`, plus `first`.
static LLVMValueRef lane_numbers(const Writer *writer, LLVMTypeRef type, int first, int stride) {
  const Emitter *emitter = &writer->emitter;
  LLVMValueRef *lanes = NEW_ARRAY(emitter->arena, LLVMValueRef, emitter->lanes);
  for (int lane = 0; lane < emitter->lanes; lane++)
    lanes[lane] = type == emitter->real ? LLVMConstReal(type, first + stride * lane)
                                        : emit_index(emitter, first + stride * lane);
  return LLVMConstVector(lanes, (unsigned)emitter->lanes);
}

// `position` is the first lane's group in a vector kernel, and the point's x in a scalar one.
static LLVMValueRef index_value(const Writer *writer, const KernelStep *step, LLVMValueRef position) {
  const Emitter *emitter = &writer->emitter;
  if (step->number == 1 && writer->code->is_across_rows) return writer->lane_y;
  LLVMValueRef index = step->number == 0   ? position
                       : step->number == 1 ? plus(writer, writer->y, step->x)
                                           : writer->z;
  LLVMValueRef number = emit_splat(emitter, LLVMBuildSIToFP(emitter->builder, index, emitter->real, ""));
  if (step->number || !writer->code->x_period) return number;
  int period = writer->code->x_period;
  return emit_operation(emitter, OP_FMA, number, emit_number(emitter, period),
                        lane_numbers(writer, emitter->real, step->x, period));
}

static LLVMValueRef scalar_address(const Writer *writer, const KernelStep *step, LLVMValueRef x) {
  return emit_node_address(&writer->emitter, &writer->rows[step->number], node_of_step(writer, step, x));
}

static LLVMValueRef load_value(const Writer *writer, const KernelStep *step, LLVMValueRef position) {
  const Emitter *emitter = &writer->emitter;
  if (writer->code->is_across_rows) return load_across_rows(writer, step, position);
  if (emitter->lanes == 1)
    return LLVMBuildLoad2(emitter->builder, emitter->real, scalar_address(writer, step, position), "");
  return load_vector(writer, step, position);
}

// Which lanes still have a point of this phase inside the row.
static LLVMValueRef lanes_inside(const Writer *writer, int phase, LLVMValueRef group) {
  const Emitter *emitter = &writer->emitter;
  int period = writer->code->x_period;
  LLVMValueRef left =
      LLVMBuildSub(emitter->builder, writer->width,
                   LLVMBuildMul(emitter->builder, group, emit_index(emitter, period), ""), "");
  return LLVMBuildICmp(emitter->builder, LLVMIntSLT, lane_numbers(writer, emitter->index, phase, period),
                       emit_splat(emitter, left), "inside");
}

static LLVMValueRef stored_value(const Writer *writer, const KernelStep *step, LLVMValueRef group) {
  const Emitter *emitter = &writer->emitter;
  LLVMValueRef value = emit_as_number(emitter, writer->values[step->operands[0]]);
  if (!writer->is_masked) return value;
  LLVMValueRef old = emit_vector_load(emitter, &writer->rows[step->number], step->x, 2, group);
  return LLVMBuildSelect(emitter->builder, lanes_inside(writer, step->phase, group), value, old, "");
}

static void prefetch_row(const Writer *writer, const KernelStep *step, LLVMValueRef group) {
  const Emitter *emitter = &writer->emitter;
  LLVMValueRef here = offset_by(writer, emitter->real, writer->rows[step->number].halves[half_of(step->x)],
                                writer->rows_ahead);
  emit_prefetch(emitter, offset_by(writer, emitter->real, here, group), SECOND_CACHE);
}

static LLVMValueRef operation_value(const Writer *writer, const KernelStep *step) {
  if (step->number == OP_POSITION) return position_value(writer, step);
  if (step->number == OP_LESS_EQUAL && step->x == HOLDS_IN_LAST_VECTOR && !writer->is_masked)
    return LLVMConstNull(writer->emitter.mask);

  LLVMValueRef operands[3] = {0};
  for (int k = 0; k < operation_operands((Operation)step->number); k++)
    operands[k] = writer->values[step->operands[k]];
  return emit_operation(&writer->emitter, (Operation)step->number, operands[0], operands[1], operands[2]);
}

static void write_values(Writer *writer, Frequency frequency, LLVMValueRef position) {
  const Emitter *emitter = &writer->emitter;
  for (int i = 0; i < writer->code->step_count; i++) {
    const KernelStep *step = &writer->steps[i];
    if (writer->frequencies[i] != frequency) continue;
    switch (step->kind) {
    case STEP_ARGUMENT:
      writer->values[i] = emit_splat(emitter, load_at(writer, emitter->real, writer->arguments,
                                                      step->number * (ptrdiff_t)sizeof(double), "argument"));
      break;
    case STEP_INDEX: writer->values[i] = index_value(writer, step, position); break;
    case STEP_LOAD: writer->values[i] = load_value(writer, step, position); break;
    case STEP_STORED: writer->values[i] = stored_value(writer, step, position); break;
    case STEP_SHIFT: writer->values[i] = shifted_value(writer, i); break;
    case STEP_PREFETCH: prefetch_row(writer, step, position); break;
    case STEP_OPERATION: writer->values[i] = operation_value(writer, step); break;
    default: break;
    }
  }
}

static LLVMValueRef accumulate(const Writer *writer, const KernelStep *step, LLVMValueRef total,
                               LLVMValueRef inside) {
  const Emitter *emitter = &writer->emitter;
  Operation operation = (Operation)kernel_reductions(writer->code)[step->number].operation;
  LLVMValueRef next = emit_operation(emitter, operation, total, writer->values[step->operands[0]], NULL);
  return inside ? LLVMBuildSelect(emitter->builder, inside, next, total, "") : next;
}

static void store_scalar(const Writer *writer, const KernelStep *step, const VectorStore *store,
                         LLVMValueRef x) {
  const Emitter *emitter = &writer->emitter;
  LLVMBasicBlockRef past = NULL;
  if (store->mask) {
    LLVMBasicBlockRef guarded = emit_block(emitter, "guarded");
    past = emit_block(emitter, "unguarded");
    LLVMBuildCondBr(emitter->builder, store->mask, guarded, past);
    LLVMPositionBuilderAtEnd(emitter->builder, guarded);
  }
  LLVMBuildStore(emitter->builder, store->value, scalar_address(writer, step, x));
  if (!past) return;
  LLVMBuildBr(emitter->builder, past);
  LLVMPositionBuilderAtEnd(emitter->builder, past);
}

static void write_prefetch(Writer *writer) {
  const Emitter *emitter = &writer->emitter;
  emit_prefetch(emitter, writer->carried[0], SECOND_CACHE);
  writer->carried[0] =
      offset_by(writer, LLVMInt8TypeInContext(emitter->context), writer->carried[0], writer->prefetch_step);
}

static void write_body(Writer *writer, LLVMValueRef position, bool is_masked) {
  const Emitter *emitter = &writer->emitter;
  writer->is_masked = is_masked;
  if (writer->code->is_backward) position = LLVMBuildNot(emitter->builder, position, "");
  if (writer->code->x_period && !writer->code->is_chain && !writer->code->fetches) write_prefetch(writer);
  write_fetches(writer, position);
  fill_windows(writer, position);
  write_values(writer, EACH_POINT, position);
  slide_windows(writer);
  VectorStore *stores = NEW_ARRAY(emitter->arena, VectorStore, writer->code->step_count);
  int store_count = 0, total = 1;
  for (int i = 0; i < writer->code->step_count; i++) {
    const KernelStep *step = &writer->steps[i];
    if (step->kind != STEP_STORE && step->kind != STEP_REDUCE) continue;
    LLVMValueRef mask = is_masked ? lanes_inside(writer, step->phase, position) : NULL;
    if (step->kind == STEP_REDUCE) {
      writer->carried[total] = accumulate(writer, step, writer->carried[total], mask);
      total++;
      continue;
    }
    LLVMValueRef guard =
        step->operands[1] < 0 ? NULL : emit_as_mask(emitter, writer->values[step->operands[1]]);
    if (guard) mask = mask ? LLVMBuildAnd(emitter->builder, mask, guard, "") : guard;
    VectorStore store = {&writer->rows[step->number], step->x,
                         emit_as_number(emitter, writer->values[step->operands[0]]), mask};
    if (writer->code->is_across_rows)
      store_across_rows(writer, step, &store, position);
    else if (emitter->lanes == 1)
      store_scalar(writer, step, &store, position);
    else
      stores[store_count++] = store;
  }
  emit_vector_stores(emitter, stores, store_count, writer->code->x_period, position);
}

static LLVMValueRef start_phi(const Writer *writer, LLVMValueRef value, LLVMBasicBlockRef from) {
  LLVMValueRef phi = LLVMBuildPhi(writer->emitter.builder, LLVMTypeOf(value), "");
  LLVMAddIncoming(phi, &value, &from, 1);
  return phi;
}

static void add_to_phi(const Writer *writer, LLVMValueRef phi, LLVMValueRef value) {
  LLVMAddIncoming(phi, &value, (LLVMBasicBlockRef[]){LLVMGetInsertBlock(writer->emitter.builder)}, 1);
}

// Runs the body from `first` while the position is below `end`, and returns the position after that.
static LLVMValueRef write_loop(Writer *writer, LLVMValueRef first, LLVMValueRef end, bool is_masked) {
  const Emitter *emitter = &writer->emitter;
  LLVMBuilderRef builder = emitter->builder;
  LLVMBasicBlockRef before = LLVMGetInsertBlock(builder),
                    body = emit_block(emitter, is_masked ? "masked" : "points"),
                    after = emit_block(emitter, "after");
  LLVMBuildCondBr(builder, LLVMBuildICmp(builder, LLVMIntSLT, first, end, ""), body, after);
  LLVMValueRef *inside = NEW_ARRAY(emitter->arena, LLVMValueRef, writer->carried_count),
               *outside = NEW_ARRAY(emitter->arena, LLVMValueRef, writer->carried_count);
  LLVMPositionBuilderAtEnd(builder, after);
  LLVMValueRef last = start_phi(writer, first, before);
  for (int i = 0; i < writer->carried_count; i++) outside[i] = start_phi(writer, writer->carried[i], before);
  LLVMPositionBuilderAtEnd(builder, body);
  LLVMValueRef position = start_phi(writer, first, before);
  for (int i = 0; i < writer->carried_count; i++)
    writer->carried[i] = inside[i] = start_phi(writer, writer->carried[i], before);
  write_body(writer, position, is_masked);
  LLVMValueRef next = plus(writer, position, writer->code->x_period ? emitter->lanes : 1);
  add_to_phi(writer, position, next);
  add_to_phi(writer, last, next);
  for (int i = 0; i < writer->carried_count; i++) {
    add_to_phi(writer, inside[i], writer->carried[i]);
    add_to_phi(writer, outside[i], writer->carried[i]);
    writer->carried[i] = outside[i];
  }
  LLVMBuildCondBr(builder, LLVMBuildICmp(builder, LLVMIntSLT, next, end, ""), body, after);
  LLVMPositionBuilderAtEnd(builder, after);
  return last;
}

// A backward loop counts up too, through the complements of its points.
static void write_single_points(Writer *writer) {
  LLVMBuilderRef builder = writer->emitter.builder;
  LLVMValueRef first = writer->first_x;
  if (writer->code->is_backward) first = plus(writer, LLVMBuildAdd(builder, first, writer->width, ""), -1);
  if (writer->code->is_across_rows) start_recurrences(writer, first);

  if (writer->code->is_backward) first = LLVMBuildNot(builder, first, "");
  write_loop(writer, first, LLVMBuildAdd(builder, first, writer->width, ""), false);
}

static void write_vectors(Writer *writer) {
  const Emitter *emitter = &writer->emitter;
  LLVMBuilderRef builder = emitter->builder;
  int period = writer->code->x_period;
  // The last vector, whole or not, is always the masked one.
  LLVMValueRef last_group =
      LLVMBuildUDiv(builder, plus(writer, writer->width, -1), emit_index(emitter, period), "");
  LLVMValueRef end = LLVMBuildAnd(builder, last_group, emit_index(emitter, -emitter->lanes), "");
  writer->end_group = plus(writer, end, emitter->lanes);
  if (emitter->target->has_mask_registers && !writer->code->is_chain &&
      writer->code->step_count > MAX_STEPS_WRITTEN_TWICE) {
    write_loop(writer, writer->first_group, plus(writer, last_group, 1), true);
    return;
  }
  write_loop(writer, writer->first_group, end, false);
  write_body(writer, end, true);
}

// Folds the lanes in a fixed order: the upper half onto the lower, again and again.
static LLVMValueRef fold_lanes(const Emitter *emitter, Operation operation, LLVMValueRef total) {
  int *picks = NEW_ARRAY(emitter->arena, int, emitter->lanes);
  for (int half = emitter->lanes / 2; half > 0; half /= 2) {
    for (int lane = 0; lane < emitter->lanes; lane++) picks[lane] = lane < half ? lane + half : -1;
    total = emit_operation(emitter, operation, total,
                           emit_shuffle(emitter, total, NULL, picks, emitter->lanes), NULL);
  }
  return emitter->lanes == 1 ? total
                             : LLVMBuildExtractElement(emitter->builder, total, emit_index(emitter, 0), "");
}

static void store_sums(const Writer *writer) {
  const Emitter *emitter = &writer->emitter;
  for (int reduction = 0; reduction < writer->code->reduction_count; reduction++) {
    Operation operation = (Operation)kernel_reductions(writer->code)[reduction].operation;
    LLVMValueRef total = NULL;
    for (int i = 0, carried = 0; i < writer->code->step_count; i++) {
      carried += writer->steps[i].kind == STEP_REDUCE;
      if (writer->steps[i].kind == STEP_REDUCE && writer->steps[i].number == reduction)
        total = total ? emit_operation(emitter, operation, total, writer->carried[carried], NULL)
                      : writer->carried[carried];
    }
    LLVMValueRef first =
        LLVMBuildMul(emitter->builder, LAYOUT_FIELD(writer, 0, rows),
                     emit_index(emitter, kernel_reductions(writer->code)[reduction].number), "");
    LLVMValueRef place = LLVMBuildAdd(
        emitter->builder, first,
        table_index(writer, writer->y, writer->z, 0, kernel_reductions(writer->code)[reduction].dy, 0), "");
    LLVMValueRef sum = total ? fold_lanes(emitter, operation, total)
                             : LLVMConstReal(emitter->real, reduction_identity(operation));
    LLVMBuildStore(emitter->builder, sum,
                   offset_by(writer, emitter->real, CALL_FIELD(writer, pointer, sums), place));
  }
}

static void write_rows(Writer *writer) {
  const Emitter *emitter = &writer->emitter;
  LLVMBuilderRef builder = emitter->builder;
  LLVMValueRef first_y = CALL_FIELD(writer, index, y), first_prefetch = CALL_FIELD(writer, pointer, prefetch);
  LLVMBasicBlockRef entry = LLVMGetInsertBlock(builder), row = emit_block(emitter, "row");
  LLVMBuildBr(builder, row);
  LLVMPositionBuilderAtEnd(builder, row);
  writer->y = start_phi(writer, first_y, entry);
  LLVMValueRef prefetch = writer->carried[0] = start_phi(writer, first_prefetch, entry);
  writer->carried_count = 1;
  for (int i = 0; i < writer->code->step_count; i++)
    if (writer->steps[i].kind == STEP_REDUCE)
      writer->carried[writer->carried_count++] = emit_number(
          emitter,
          reduction_identity((Operation)kernel_reductions(writer->code)[writer->steps[i].number].operation));

  int rows_at_once = writer->code->is_across_rows ? emitter->lanes : 1;
  if (writer->code->is_across_rows)
    find_lane_rows(writer);
  else
    find_rows(writer, writer->y, writer->rows);
  start_fetching(writer);
  start_carrying(writer);
  write_values(writer, EACH_ROW, NULL);
  (writer->code->x_period ? write_vectors : write_single_points)(writer);
  store_sums(writer);
  for (int lane = 0; lane < rows_at_once && writer->code->wraps; lane++)
    wrap_stored_rows(writer, lane_rows(writer, lane));

  LLVMValueRef step =
      LLVMBuildMul(builder, CALL_FIELD(writer, index, y_step), emit_index(emitter, rows_at_once), "");
  LLVMValueRef next = LLVMBuildAdd(builder, writer->y, step, "");
  add_to_phi(writer, writer->y, next);
  add_to_phi(writer, prefetch, writer->carried[0]);
  LLVMBasicBlockRef done = emit_block(emitter, "done");
  LLVMBuildCondBr(builder, LLVMBuildICmp(builder, LLVMIntSLT, next, CALL_FIELD(writer, index, y_end), ""),
                  row, done);
  LLVMPositionBuilderAtEnd(builder, done);
  LLVMBuildStore(builder, writer->carried[0],
                 byte_address(writer, writer->call, offsetof(KernelCall, prefetch)));
  LLVMBuildRetVoid(builder);
}

static void find_frequencies(Writer *writer) {
  for (int i = 0; i < writer->code->step_count; i++) {
    const KernelStep *step = &writer->steps[i];
    Frequency frequency = step->kind == STEP_ARGUMENT || step->kind == STEP_OPERATION ? ONCE : EACH_POINT;
    if (step->kind == STEP_INDEX && step->number) frequency = step->number == 1 ? EACH_ROW : ONCE;
    for (int k = 0; step->kind == STEP_OPERATION && k < operation_operands((Operation)step->number); k++)
      if (writer->frequencies[step->operands[k]] > frequency)
        frequency = writer->frequencies[step->operands[k]];
    writer->frequencies[i] = frequency;
  }
}

static void add_attributes(const Emitter *emitter) {
  const char *bits = emitter->target->lanes == 8 ? "512" : emitter->target->lanes == 4 ? "256" : "128";
  LLVMAddTargetDependentFunctionAttr(emitter->function, "min-legal-vector-width", bits);
  LLVMAddTargetDependentFunctionAttr(emitter->function, "prefer-vector-width", bits);
  LLVMAddTargetDependentFunctionAttr(emitter->function, "tune-cpu", emitter->target->tuning);
  unsigned nounwind = LLVMGetEnumAttributeKindForName("nounwind", strlen("nounwind"));
  LLVMAddAttributeAtIndex(emitter->function, (LLVMAttributeIndex)LLVMAttributeFunctionIndex,
                          LLVMCreateEnumAttribute(emitter->context, nounwind, 0));
}

static Emitter start_function(LLVMModuleRef module, const Target *target, int lanes, const char *name,
                              Arena *arena) {
  LLVMContextRef context = LLVMGetModuleContext(module);
  Emitter emitter = {.context = context,
                     .module = module,
                     .builder = LLVMCreateBuilderInContext(context),
                     .target = target,
                     .arena = arena,
                     .lanes = lanes,
                     .real = LLVMDoubleTypeInContext(context),
                     .index = LLVMInt64TypeInContext(context),
                     .pointer = LLVMPointerTypeInContext(context, 0)};
  LLVMTypeRef truth = LLVMInt1TypeInContext(context);
  emitter.number = lanes == 1 ? emitter.real : LLVMVectorType(emitter.real, (unsigned)lanes);
  emitter.mask = lanes == 1 ? truth : LLVMVectorType(truth, (unsigned)lanes);
  emitter.function = LLVMAddFunction(
      module, name, LLVMFunctionType(LLVMVoidTypeInContext(context), &emitter.pointer, 1, false));
  add_attributes(&emitter);
  LLVMPositionBuilderAtEnd(emitter.builder, emit_block(&emitter, "entry"));
  return emitter;
}

LLVMValueRef emit_kernel(LLVMModuleRef module, const Target *target, const KernelCode *code,
                         const char *name) {
  Arena arena = {0};
  int lanes = code->x_period ? target->lanes : code->is_across_rows ? ROWS_IN_LANES : 1;
  Writer state = {.emitter = start_function(module, target, lanes, name, &arena),
                  .code = code,
                  .steps = kernel_steps(code),
                  .frequencies = NEW_ARRAY(&arena, Frequency, code->step_count),
                  .values = NEW_ARRAY(&arena, LLVMValueRef, code->step_count),
                  .rows = NEW_ARRAY(&arena, RowPointers, code->row_count * ROWS_IN_LANES),
                  .carried_at = NEW_ARRAY(&arena, int, code->step_count),
                  .carried = NEW_ARRAY(&arena, LLVMValueRef, 2 * code->step_count + 1)};
  Writer *writer = &state;
  writer->call = LLVMGetParam(writer->emitter.function, 0);
  writer->layout = CALL_FIELD(writer, pointer, layout);
  writer->arguments = CALL_FIELD(writer, pointer, arguments);
  writer->first_x = CALL_FIELD(writer, index, first_x);
  writer->width = CALL_FIELD(writer, index, width);
  writer->first_group = emit_index(&writer->emitter, 0);
  if (code->x_period == 2 && !code->is_chain)
    writer->first_group = LLVMBuildLShr(writer->emitter.builder, CALL_FIELD(writer, index, skipped),
                                        emit_index(&writer->emitter, 1), "");
  writer->z = CALL_FIELD(writer, index, z);
  writer->prefetch_step = CALL_FIELD(writer, index, prefetch_step);
  writer->rows_ahead = LLVMBuildMul(writer->emitter.builder, LAYOUT_FIELD(writer, 0, stride),
                                    emit_index(&writer->emitter, CHAIN_ROWS), "");
  find_frequencies(writer);
  find_windows(writer);
  find_fetches(writer);
  write_values(writer, ONCE, NULL);
  write_rows(writer);
  LLVMDisposeBuilder(writer->emitter.builder);
  arena_free(&arena);
  return writer->emitter.function;
}

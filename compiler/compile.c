// Takes a checked program through all phases, and starts a machine for the result.
#include "compiler/compile.h"

#include "compiler/llvm/backend.h"
#include "compiler/lower/lower.h"
#include "compiler/optimise/optimise.h"
#include "compiler/plan/assemble.h"
#include "compiler/reference/interpret.h"
#include "runtime/support/memory_limit.h"

struct Compilation {
  const Program *source;
  CompileOptions options;
  IrProgram *ir;
  KernelSet kernels;
  const Plan *plan;
};

Compilation *compile_program(Arena *arena, const Program *program, const CompileOptions *options,
                             Diagnostics *diagnostics) {
  IrProgram *ir = lower_program(arena, program, options, diagnostics);
  if (!ir) return NULL;
  Compilation *compilation = NEW(arena, Compilation);
  *compilation = (Compilation){program, *options, ir, {.program = ir}, NULL};
  if (!options->reference) {
    inline_calls(ir);
    fold_walls(ir);
    drop_idle_boundaries(ir);
    use_known_values(ir);
    hoist_restrictions(ir);
    find_dead_values(ir);
    schedule_program(ir, !options->no_fusion);
  }
  compilation->plan = assemble_plan(ir, options->reference ? NULL : &compilation->kernels);
  kernel_set_release(&compilation->kernels);
  return compilation;
}

// The passes change the IR in place, so the form that they start from is made again.
void compilation_print_ir(const Compilation *compilation, Text *out) {
  Arena arena = {0};
  Diagnostics repeated = {0};
  ir_print(lower_program(&arena, compilation->source, &compilation->options, &repeated), out);
  text_free(&repeated.messages);
  arena_free(&arena);
}

void compilation_print_schedule(const Compilation *compilation, Text *out) {
  schedule_print(compilation->ir, out);
}

static void report_no_memory(const Plan *plan, Diagnostics *diagnostics) {
  report_error(diagnostics, (Location){0},
               "the fields do not fit in memory: levels %d to %d need %.3g GiB, and %.3g GiB are available; "
               "choose a coarser finest level",
               plan->domain.coarsest, plan->domain.finest, machine_bytes_needed(plan, NULL) / 0x1p30,
               memory_available() / 0x1p30);
}

Machine *compilation_start(Compilation *compilation, Backend *backend, const MachineOptions *options,
                           Diagnostics *diagnostics) {
  const Plan *plan = compilation->plan;
  const KernelSet *set = &compilation->kernels;
  // Asking the system takes longer than a small solve.
  double bytes = machine_bytes_needed(plan, NULL);
  if (bytes > 0x1p26 && !options->untouched && bytes > memory_available()) {
    report_no_memory(plan, diagnostics);
    return NULL;
  }
  Kernel **kernels = NEW_ARRAY(compilation->ir->arena, Kernel *, set->codes.count);
  if (set->codes.count &&
      !backend_load(backend, set->codes.items, set->hashes.items, set->codes.count, kernels, diagnostics))
    return NULL;
  Machine *machine = NULL;
  if (machine_create(plan, kernels, options, &machine) != MACHINE_OK)
    report_no_memory(plan, diagnostics);
  else if (compilation->options.reference)
    reference_attach(machine, compilation->ir);
  return machine;
}

bool compilation_emit(const Compilation *compilation, Backend *backend, OutputKind kind, Text *out,
                      Diagnostics *diagnostics) {
  const KernelSet *set = &compilation->kernels;
  return backend_emit(backend, set->codes.items, set->codes.count, compilation->plan, kind, out, diagnostics);
}

// The processor that kernels are compiled for.
#pragma once

#include "compiler/compile.h"

#include <llvm-c/TargetMachine.h>

typedef struct {
  LLVMTargetRef llvm;
  const char *triple, *cpu, *tuning, *features;
  int lanes; // doubles in a vector
  bool has_mask_registers;
  bool runs_here;
} Target;

bool target_choose(Arena *arena, const BackendOptions *options, Target *target, Diagnostics *diagnostics);
bool target_has_feature(const Target *target, const char *feature);
LLVMTargetMachineRef target_create_machine(const Target *target);
// Appends the module as assembly or as an object. Returns NULL, or LLVM's message, which the caller disposes
// of.
char *target_compile(LLVMTargetMachineRef machine, LLVMModuleRef module, LLVMCodeGenFileType type, Text *out);

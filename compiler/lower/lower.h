// Turns the checked tree into IR.
#pragma once

#include "compiler/compile.h"
#include "compiler/ir/ir.h"

// Lowers the entries and all that they call. Returns NULL after reporting errors.
IrProgram *lower_program(Arena *arena, const Program *source, const CompileOptions *options,
                         Diagnostics *diagnostics);

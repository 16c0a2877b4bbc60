// Turns scheduled IR into the plan that a machine runs.
#pragma once

#include "compiler/kernel/kernel.h"

// Adds the kernels that the plan numbers to `kernels`. Without those it makes a plan for the reference
// interpreter, which describes fields, scalars and functions but holds no code.
const Plan *assemble_plan(IrProgram *program, KernelSet *kernels);
// The number under which a plan keeps this text.
int plan_find_text(const Plan *plan, const char *text);

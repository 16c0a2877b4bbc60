// A second opinion: runs the IR as lowering left it, point by point and on one thread.
#pragma once

#include "compiler/ir/ir.h"
#include "runtime/machine.h"

// Makes the machine, whose plan must be one for the reference, run `program` from now on.
void reference_attach(Machine *machine, const IrProgram *program);

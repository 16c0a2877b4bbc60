// Makes what depends on an input field follow it.
#pragma once

#include "compiler/cli/field_files.h"

// Extends the program's set-up, past the point where inputs are put in.
void follow_inputs(Arena *arena, Program *program, const FieldFileList *inputs);

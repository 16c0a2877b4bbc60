// Makes a program take in `--input` files, by the means that a library has for its host's data.
#pragma once

#include "compiler/cli/field_files.h"

// Extends the set-up around the point where inputs are put in, and fills in how each is loaded.
void follow_inputs(Session *session, Program *program, FieldFileList *inputs);

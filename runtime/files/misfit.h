// The message for an array that does not have the shape of its field.
#pragma once

#include "runtime/files/input.h"
#include "runtime/files/npy.h"

void explain_misfit(const NpyShape *found, const FieldInput *input, Text *error);

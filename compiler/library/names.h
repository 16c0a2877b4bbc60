// The NAME of libNAME.so, which begins the names of C functions and is that of the Python module.
#pragma once

#include "runtime/support/arena.h"

#include <stdbool.h>

// Why a library cannot have this name, or NULL if it can.
const char *library_name_objection(Arena *arena, const char *name, bool has_python_module);
// Whether NAME.py would work, but keep a host from importing Python's own module of that name.
bool library_name_hides_python_module(const char *name);

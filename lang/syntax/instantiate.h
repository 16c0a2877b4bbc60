// Function templates.
#pragma once

#include "lang/syntax/ast.h"

// Turns each `Instantiate` into a function, and removes the templates.
void instantiate_templates(Arena *arena, SyntaxTree *tree, Diagnostics *diagnostics);

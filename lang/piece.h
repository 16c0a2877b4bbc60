// Shrinks a program's box to a piece of itself.
#pragma once

#include "lang/frontend.h"
#include "lang/syntax/ast.h"

void cut_domain(Arena *arena, SyntaxTree *tree, const FrontendRequest *request);

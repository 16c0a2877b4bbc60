// What `--nodes` changes in a program's syntax tree.
#pragma once

#include "lang/source/load.h"

// Comes after all other definitions. Gives each axis that has nodes their cells and their ends.
void define_given_nodes(Loader *loader, const FrontendRequest *request);

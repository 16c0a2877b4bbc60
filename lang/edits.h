// Changes that a request makes to the functions of a program, after it has been read.
#pragma once

#include "lang/source/load.h"

// Removes and renames as the request says, and then reads its appendix. Returns false after reporting errors.
bool apply_edits(Loader *loader, const FrontendRequest *request);

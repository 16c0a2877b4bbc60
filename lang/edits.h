// Changes that a request makes to a program, after it has been read.
#pragma once

#include "lang/source/load.h"

// Removes and renames as the request says, and then reads its appendix. Returns false after reporting errors.
bool apply_edits(Loader *loader, const FrontendRequest *request);
// Takes the solver options that the request removes out of a list.
void remove_options(SettingList *settings, const FrontendRequest *request);

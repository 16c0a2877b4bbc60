// The folder that a search leaves.
#pragma once

#include "driver/evolve/verdict.h"

typedef enum { FOLDER_NEW, FOLDER_OVERWRITE, FOLDER_RESUME } FolderUse;

// Creates the folder and locks it against other searches until the process ends.
bool results_claim_folder(const char *folder, FolderUse use, Text *error);
// Removes what a search writes, and nothing else.
void results_remove(const char *folder);

// log.csv and failures.log
bool results_write_logs(Search *search, Text *error);
// All else but the checkpoint.
bool results_write(const Search *search, const Verdict *verdict, Text *error);
// On stdout.
void results_announce(const Search *search, const Verdict *verdict);
// With --trace.
bool results_write_trace(const Search *search, Text *error);

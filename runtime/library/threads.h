// Finds out whether OpenMP could start its threads, while failure can still be reported.
#pragma once

#include <stdbool.h>

enum { MAX_HOST_THREADS = 4096 };

// Returns false if the system refuses that many. 0 means as many as OpenMP chooses.
bool threads_can_start(int count);

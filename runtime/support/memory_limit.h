// How much more memory this process may touch before the system would end it.
#pragma once

// In bytes: the least of what the machine, the control groups and the process limits leave.
double memory_available(void);
// The same, with /proc and the control groups looked for below the folder `root`.
double memory_available_below(const char *root);

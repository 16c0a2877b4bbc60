// How much more memory this process may touch before the system would end it.
#pragma once

// In bytes: the least of what the machine, the control group and the process limits leave.
double memory_available(void);

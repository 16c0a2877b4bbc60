// How many cores a run can really use. That may be fewer than its threads: a launcher may have bound the
// process, and OMP_PLACES or OMP_PROC_BIND may put several threads on one core.
#pragma once

// For a run with so many threads, or with 0 as many as OpenMP chooses.
int usable_cores(int threads);

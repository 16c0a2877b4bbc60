// The limits of this machine, measured on the spot, and the least time that they allow a pipeline.
#pragma once

#include "compiler/compile.h"

typedef struct {
  double bytes, bytes_per_second; // of a bare pass that moves so many
} Bandwidth;

typedef struct {
  double flops_per_second; // in double precision; 0 if nothing could be measured
  Bandwidth bandwidths[MAX_LEVEL + 1];
  int bandwidth_count;
} Roofline;

// For the pipelines that the machine has run, with its threads.
Roofline roofline_measure(Backend *backend, const Machine *machine, int threads);

typedef struct {
  double seconds;
  bool is_arithmetic; // else moving the data takes longer
} Roof;

Roof roofline_of(const Roofline *roofline, const PipelineProfile *pipeline);

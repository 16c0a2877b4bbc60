// What a pipeline should take, going by its bytes and its arithmetic.
#pragma once

#include "driver/evaluate/table.h"

// Pipelines that are together less than this share of a solver's time are not worth a timing run.
static const double NEGLIGIBLE_SHARE = 0.03;

double model_seconds(double bytes, double flops);
// How much slower than the model this machine has been so far.
double model_error(const PairTable *timings);

// The seconds of pipelines that have been timed twice.
typedef struct {
  double then, now;
} Yardstick;

// With --cost model this is all that a search knows of time. Else it stands in for what has not been timed
// yet.
#include "driver/evaluate/model.h"

// One core of a current processor. Only the ratios matter.
static const double BYTES_PER_SECOND = 45e9, CACHED_BYTES_PER_SECOND = 150e9, CACHE_BYTES = 2e6;
static const double FLOPS_PER_SECOND = 40e9, SECONDS_PER_PIPELINE = 2e-7;

double model_seconds(double bytes, double flops) {
  return SECONDS_PER_PIPELINE + flops / FLOPS_PER_SECOND +
         bytes / (bytes < CACHE_BYTES ? CACHED_BYTES_PER_SECOND : BYTES_PER_SECOND);
}

double model_error(const PairTable *timings) {
  double measured = 0, modelled = 0;
  for (int i = 0; i < timings->count; i++) {
    if (timings->entries[i].second > 0) measured += timings->entries[i].first;
    modelled += timings->entries[i].second;
  }
  return modelled > 0 ? measured / modelled : 1;
}

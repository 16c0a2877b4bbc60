// Gaussian elimination on a band matrix, which may be indefinite or singular.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Row i has entries from column i - width to i + width. Exchanging rows may fill it up to i + 2 width.
typedef struct {
  int64_t size, width;
  double *entries;
  double *multipliers; // `width` for each column
  double *row_scales, *column_scales;
  double *vector;
  int32_t *pivot_rows;
  int32_t *last_rows, *last_columns; // of what is not zero in each column of L and each row of U
} Band;

double band_bytes(double size, double width);
// Takes memory, but does not touch it. False if there is none.
bool band_create(Band *band, int64_t size, int64_t width);
void band_destroy(Band *band);

void band_clear(Band *band);

static inline double *band_row(const Band *band, int64_t row) {
  return band->entries + row * 3 * band->width + band->width;
}

// A pivot below `lost_share` of all that was added up into it is taken for rounding errors.
void band_factorize(Band *band, double lost_share);
// Replaces `band->vector` by a solution. For a singular matrix that has 0 for each unknown that is free.
void band_solve(const Band *band);

// How the numbers of a field are stored, and in what a sweep computes.
#pragma once

#include <stddef.h>
#include <stdint.h>

// A mixed field is in single precision until the running program widens it.
typedef enum { PRECISION_DOUBLE, PRECISION_SINGLE, PRECISION_MIXED } Precision;

static inline size_t precision_bytes(Precision precision) {
  return precision == PRECISION_DOUBLE ? sizeof(double) : sizeof(float);
}

static inline double load_number(const void *numbers, int64_t index, Precision precision) {
  return precision == PRECISION_DOUBLE ? ((const double *)numbers)[index] : ((const float *)numbers)[index];
}

static inline void store_number(void *numbers, int64_t index, Precision precision, double value) {
  if (precision == PRECISION_DOUBLE)
    ((double *)numbers)[index] = value;
  else
    ((float *)numbers)[index] = (float)value;
}

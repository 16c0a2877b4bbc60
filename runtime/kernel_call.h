// What a row kernel is given. The back end reads these structs by their offsets.
// A kernel finds rows through tables of row pointers, so it knows nothing of rings, slots or periodic rows.
#pragma once

#include <stdint.h>

// How the rows of one level are stored. A row pointer addresses node 1. Odd nodes follow it, and even
// nodes start `half` further on: node x is at row[((x - 1) & 1) * half + ((x - 1) >> 1)].
typedef struct {
  int64_t half;
  int64_t plane;    // row y of plane z is table[z * plane + y]
  int64_t cells;    // in x
  int64_t padding;  // in x
  int64_t stride;   // numbers from one row to the next
  int64_t rows;     // table entries
  int64_t origin;   // table entries before row 0 of plane 0
  int64_t shift[3]; // by axis: 1 if the next finer level has twice the cells, 0 if it has as many
} RowLayout;

// Kernels load the positions for all lanes at once, so this many doubles must follow the last.
enum { POSITION_SLACK = 128 };

typedef struct KernelCall {
  void *const *const *tables;
  const double *arguments;
  const RowLayout
      *layout;  // of the kernel's level; layout[-1] and layout[1] are the coarser and the finer one
  double *sums; // reduction k of a row goes to sums[k * layout->rows + z * layout->plane + y]
  const double *positions; // of the nodes on stretched axes
  int64_t last_position;
  int64_t first_x, width;
  int64_t skipped;   // of those points, whole vectors that a kernel for lines leaves to another thread
  int64_t last_step; // a skewed kernel takes the steps from `skipped` up to this one, or to its end
  int64_t y, y_end, y_step, z; // at least one row
  // A kernel that fetches its own rows does so this many lane groups ahead, or a whole row if that is less.
  // Beyond the end of its row it goes on so many rows and planes further. A chain looks `rows_ahead` only.
  int64_t groups_ahead, rows_ahead, planes_ahead;
  // A vector kernel that does not fetch its own rows prefetches at this address and moves it on by the step,
  // once for each vector.
  uintptr_t prefetch, prefetch_step;
  // Renews the copies at the ends of a periodic row.
  void (*wrap_row)(const RowLayout *layout, void *row, int64_t precision);
} KernelCall;

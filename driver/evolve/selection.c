// In lexicographic order no point is dominated by a later one, so one pass finds every front. That order
// also runs along each front, which is all that crowding needs when there are two objectives.
#include "driver/evolve/selection.h"

#include <math.h>
#include <stdlib.h>

bool standing_dominates(const Standing *a, const Standing *b) {
  if (a->violation > 0 || b->violation > 0) return a->violation < b->violation;
  const double *x = a->objectives, *y = b->objectives;
  return x[0] <= y[0] && x[1] <= y[1] && (x[0] < y[0] || x[1] < y[1]);
}

static int compare_keys(const double *a, const double *b, int count) {
  for (int i = 0; i < count; i++)
    if (a[i] != b[i]) return a[i] < b[i] ? -1 : 1;
  return 0;
}

static int compare_lexicographically(const void *left, const void *right) {
  const Standing *a = left, *b = right;
  return compare_keys((double[]){a->front, a->violation, a->objectives[0], a->objectives[1], a->index},
                      (double[]){b->front, b->violation, b->objectives[0], b->objectives[1], b->index}, 5);
}

static int compare_by_merit(const void *left, const void *right) {
  const Standing *a = left, *b = right;
  return compare_keys((double[]){a->front, -a->crowding, a->index},
                      (double[]){b->front, -b->crowding, b->index}, 3);
}

static void measure_crowding(Standing *front, int count) {
  front[0].crowding = front[count - 1].crowding = INFINITY;
  for (int k = 0; k < 2; k++) {
    double range = fabs(front[count - 1].objectives[k] - front[0].objectives[k]);
    for (int i = 1; i < count - 1 && range > 0 && isfinite(range) && !(front->violation > 0); i++)
      front[i].crowding += fabs(front[i + 1].objectives[k] - front[i - 1].objectives[k]) / range;
  }
}

void standings_sort(Standing *standings, int count) {
  if (!count) return;
  for (int i = 0; i < count; i++) standings[i].front = 0, standings[i].crowding = 0;
  qsort(standings, (size_t)count, sizeof *standings, compare_lexicographically);
  for (int i = 0; i < count; i++)
    for (int j = i - 1; j >= 0; j--)
      if (standings[j].front >= standings[i].front && standing_dominates(&standings[j], &standings[i]))
        standings[i].front = standings[j].front + 1;
  qsort(standings, (size_t)count, sizeof *standings, compare_lexicographically);
  for (int first = 0, end = 0; first < count; first = end) {
    while (end < count && standings[end].front == standings[first].front) end++;
    measure_crowding(standings + first, end - first);
  }
  qsort(standings, (size_t)count, sizeof *standings, compare_by_merit);
}

int standings_tournament(const Standing *standings, int count, Random *random) {
  const Standing *a = &standings[random_below(random, count)], *b = &standings[random_below(random, count)];
  if (standing_dominates(a, b)) return a->index;
  return standing_dominates(b, a) || b->crowding > a->crowding ? b->index : a->index;
}

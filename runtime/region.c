// Resolves and compares regions. Where sizes are known, a bound is one number and every answer is exact.
#include "runtime/region.h"

double box_points(const Box *box) {
  double points = 1;
  for (int axis = 0; axis < AXES; axis++) points *= (double)box->last[axis] - box->first[axis] + 1;
  return box_is_empty(box) ? 0 : points;
}

Region interior_region(const Domain *domain, Centring centring) {
  Region region = {0};
  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    region.first[axis] = from_lower(1);
    region.last[axis] = from_upper(domain->periodic[axis] || is_centred(centring, axis) ? 0 : -1);
  }
  return region;
}

Box region_box(const Domain *domain, int level, const Region *region) {
  Box box;
  for (int axis = 0; axis < AXES; axis++) {
    box.first[axis] = bound_point(region->first[axis], domain_cells(domain, level, axis));
    box.last[axis] = bound_point(region->last[axis], domain_cells(domain, level, axis));
  }
  return box;
}

Box interior_box(const Domain *domain, int level, Centring centring) {
  Region region = interior_region(domain, centring);
  return region_box(domain, level, &region);
}

Range bound_range(const Domain *domain, int level, int axis, Bound bound) {
  Range cells = domain_cell_range(domain, level, axis);
  return (Range){bound_point(bound, cells.least), bound_point(bound, cells.most)};
}

bool bound_is_at_most(const Domain *domain, int level, int axis, Bound a, Bound b) {
  if (a.from_upper == b.from_upper) return a.offset <= b.offset;
  return bound_range(domain, level, axis, a).most <= bound_range(domain, level, axis, b).least;
}

Box region_hull(const Domain *domain, int level, const Region *region) {
  Box hull;
  for (int axis = 0; axis < AXES; axis++) {
    hull.first[axis] = bound_range(domain, level, axis, region->first[axis]).least;
    hull.last[axis] = bound_range(domain, level, axis, region->last[axis]).most;
  }
  return hull;
}

bool region_is_empty(const Domain *domain, int level, const Region *region) {
  for (int axis = 0; axis < AXES; axis++)
    if (bound_is_at_most(domain, level, axis, bound_plus(region->last[axis], 1), region->first[axis]))
      return true;
  return false;
}

bool region_contains(const Domain *domain, int level, const Region *outer, const Region *inner) {
  for (int axis = 0; axis < AXES; axis++)
    if (!bound_is_at_most(domain, level, axis, outer->first[axis], inner->first[axis]) ||
        !bound_is_at_most(domain, level, axis, inner->last[axis], outer->last[axis]))
      return false;
  return true;
}

bool regions_are_apart_on(const Domain *domain, int level, int axis, const Region *a, const Region *b) {
  return bound_is_at_most(domain, level, axis, bound_plus(a->last[axis], 1), b->first[axis]) ||
         bound_is_at_most(domain, level, axis, bound_plus(b->last[axis], 1), a->first[axis]);
}

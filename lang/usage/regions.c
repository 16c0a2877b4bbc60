// Boxes of nodes, and how an access maps the points of a loop to the nodes of a field.
#include "lang/usage/regions.h"

static bool has_sides(const Domain *domain, int axis) {
  return axis < domain->dimensions && !domain->periodic[axis];
}

Box interior_points(const Domain *domain, int level) { return domain_interior(domain, level); }

Box field_nodes(const Domain *domain, const Field *field, FieldPart part) {
  Box box = domain_interior(domain, field->level);
  for (int axis = 0; axis < AXES; axis++) {
    if (!has_sides(domain, axis)) continue;
    int layers = (part >= PART_BOUNDARY) + (part == PART_GHOSTS ? field->ghost_layers[axis] : 0);
    box.first[axis] -= layers;
    box.last[axis] += layers;
  }
  return box;
}

Box side_nodes(const Domain *domain, const Field *field, int side, FieldPart part) {
  Box box = field_nodes(domain, field, part), interior = field_nodes(domain, field, PART_INTERIOR);
  int axis = side / 2;
  if (side % 2)
    box.first[axis] = interior.last[axis] + 1;
  else
    box.last[axis] = interior.first[axis] - 1;
  return box;
}

unsigned sides_at(const Domain *domain, const Field *field, const int node[AXES]) {
  Box interior = field_nodes(domain, field, PART_INTERIOR);
  unsigned sides = 0;
  for (int axis = 0; axis < AXES; axis++) {
    if (node[axis] < interior.first[axis]) sides |= 1U << 2 * axis;
    if (node[axis] > interior.last[axis]) sides |= 2U << 2 * axis;
  }
  return sides;
}

// ---- Accesses

static int half_down(int index) { return (index - (index & 1)) / 2; }
static int half_up(int index) { return half_down(index + 1); }

Box nodes_met(const Domain *domain, const FieldAccess *access, int level, Box points) {
  Box nodes = field_nodes(domain, access->field, PART_INTERIOR);
  int step = access->field->level - level;
  for (int axis = 0; axis < AXES; axis++) {
    if (!has_sides(domain, axis)) continue;
    int scale = step > 0 ? 2 : 1;
    int first = scale * points.first[axis] + access->offset[axis];
    int last = scale * points.last[axis] + access->offset[axis];
    nodes.first[axis] = step < 0 ? half_up(first) : first;
    nodes.last[axis] = step < 0 ? half_down(last) : last;
  }
  return nodes;
}

Box points_meeting(const Domain *domain, const FieldAccess *access, int level, Box points, Box nodes) {
  Box meeting = points;
  int step = access->field->level - level;
  for (int axis = 0; axis < AXES; axis++) {
    if (!has_sides(domain, axis)) continue;
    int scale = step < 0 ? 2 : 1;
    int first = scale * nodes.first[axis] - access->offset[axis];
    int last = scale * nodes.last[axis] - access->offset[axis];
    meeting.first[axis] = step > 0 ? half_up(first) : first;
    meeting.last[axis] = step > 0 ? half_down(last) : last;
  }
  return common_nodes(meeting, points);
}

bool meets_a_node(const FieldAccess *access, int level, const int point[AXES]) {
  for (int axis = 0; axis < AXES && access->field->level < level; axis++)
    if ((point[axis] + access->offset[axis]) & 1) return false;
  return true;
}

// ---- Boxes

Box common_nodes(Box a, Box b) {
  for (int axis = 0; axis < AXES; axis++) {
    if (b.first[axis] > a.first[axis]) a.first[axis] = b.first[axis];
    if (b.last[axis] < a.last[axis]) a.last[axis] = b.last[axis];
  }
  return a;
}

bool holds_nodes(Box outer, Box inner) {
  for (int axis = 0; axis < AXES; axis++)
    if (inner.first[axis] < outer.first[axis] || inner.last[axis] > outer.last[axis])
      return box_is_empty(&inner);
  return true;
}

int nodes_outside(Box box, Box hole, Box pieces[SIDES]) {
  hole = common_nodes(box, hole);
  if (box_is_empty(&hole)) {
    pieces[0] = box;
    return 1;
  }

  // Each axis gives the slabs before and after the hole, and leaves the rest to the next.
  int count = 0;
  for (int axis = 0; axis < AXES; axis++) {
    Box before = box, after = box;
    before.last[axis] = hole.first[axis] - 1;
    after.first[axis] = hole.last[axis] + 1;
    if (!box_is_empty(&before)) pieces[count++] = before;
    if (!box_is_empty(&after)) pieces[count++] = after;
    box.first[axis] = hole.first[axis];
    box.last[axis] = hole.last[axis];
  }
  return count;
}

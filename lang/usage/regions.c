// Boxes of nodes, and how an access maps the points of a loop to the nodes of a field.
#include "lang/usage/regions.h"

static bool has_sides(const Domain *domain, int axis) {
  return axis < domain->dimensions && !domain->periodic[axis];
}

Points interior_points(const Domain *domain, int level, Centring centring) {
  return (Points){level, centring, interior_box(domain, level, centring)};
}

Points loop_points(const Domain *domain, const Statement *loop) {
  return (Points){loop->level, loop->centring, region_box(domain, loop->level, &loop->region)};
}

static Region field_region(const Domain *domain, const Field *field, FieldPart part) {
  Region region = interior_region(domain, field->centring);
  for (int axis = 0; axis < AXES; axis++) {
    if (!has_sides(domain, axis)) continue;
    int layers = (part >= PART_BOUNDARY) + (part == PART_GHOSTS ? field->ghost_layers[axis] : 0);
    region.first[axis].offset -= layers;
    region.last[axis].offset += layers;
  }
  return region;
}

Box field_nodes(const Domain *domain, const Field *field, FieldPart part) {
  Region region = field_region(domain, field, part);
  return region_box(domain, field->level, &region);
}

Region side_region(const Domain *domain, const Field *field, int side, FieldPart part) {
  Region region = field_region(domain, field, part), interior = field_region(domain, field, PART_INTERIOR);
  int axis = side / 2;
  if (side % 2)
    region.first[axis] = bound_plus(interior.last[axis], 1);
  else
    region.last[axis] = bound_plus(interior.first[axis], -1);
  return region;
}

Box side_nodes(const Domain *domain, const Field *field, int side, FieldPart part) {
  Region region = side_region(domain, field, side, part);
  return region_box(domain, field->level, &region);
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

// Index i of the points meets the field at (scale * i + offset) / divisor.
typedef struct {
  int scale, offset, divisor;
} IndexMap;

static IndexMap index_map(const Domain *domain, const FieldAccess *access, int level, int axis) {
  int step = access->field->level - level, offset = access->offset[axis];
  if (step < 0) return (IndexMap){2 / domain->grids[level - 1].ratio[axis], offset, 2};
  return (IndexMap){step > 0 ? domain->grids[level].ratio[axis] : 1, offset, 1};
}

static int divided(int index, int divisor, bool rounds_up) {
  return divisor == 1 ? index : rounds_up ? half_up(index) : half_down(index);
}

Box nodes_met(const Domain *domain, const FieldAccess *access, Points points) {
  Box nodes = field_nodes(domain, access->field, PART_INTERIOR);
  for (int axis = 0; axis < AXES; axis++) {
    if (!has_sides(domain, axis)) continue;
    IndexMap map = index_map(domain, access, points.level, axis);
    int from = is_centred(points.centring, axis), to = is_centred(access->field->centring, axis);
    nodes.first[axis] = to + divided(map.scale * (points.box.first[axis] - from) + map.offset, map.divisor,
                                     !access->rounds_down);
    nodes.last[axis] =
        to + divided(map.scale * (points.box.last[axis] - from) + map.offset, map.divisor, false);
  }
  return nodes;
}

Box points_meeting(const Domain *domain, const FieldAccess *access, Points points, Box nodes) {
  Box meeting = points.box;
  for (int axis = 0; axis < AXES; axis++) {
    if (!has_sides(domain, axis)) continue;
    IndexMap map = index_map(domain, access, points.level, axis);
    int from = is_centred(access->field->centring, axis), to = is_centred(points.centring, axis);
    int first = map.divisor * (nodes.first[axis] - from) - map.offset;
    int last = map.divisor * (nodes.last[axis] - from) - map.offset + access->rounds_down;
    meeting.first[axis] = to + divided(first, map.scale, true);
    meeting.last[axis] = to + divided(last, map.scale, false);
  }
  return common_nodes(meeting, points.box);
}

bool meets_a_node(const Domain *domain, const FieldAccess *access, int level, const int index[AXES]) {
  for (int axis = 0; axis < AXES && !access->rounds_down; axis++) {
    IndexMap map = index_map(domain, access, level, axis);
    if ((map.scale * index[axis] + map.offset) % map.divisor) return false;
  }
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

// All that the search for unset values knows of grids: the parts of a field, and which node an access meets.
// A periodic axis has no boundary, so there every set of nodes counts as the whole axis.
#pragma once

#include "lang/program.h"

// Each of these holds the ones before it.
typedef enum { PART_INTERIOR, PART_BOUNDARY, PART_GHOSTS } FieldPart;

Box field_nodes(const Domain *domain, const Field *field, FieldPart part);
// What a Dirichlet condition on `side` sets, out to `part`.
Box side_nodes(const Domain *domain, const Field *field, int side, FieldPart part);
// The sides that a node lies on or beyond, one bit each.
unsigned sides_at(const Domain *domain, const Field *field, const int node[AXES]);

// The points of a whole-field statement or a sum.
Box interior_points(const Domain *domain, int level);
// The nodes that `access` meets from `points`, which are on `level`; and those of `points` that meet `nodes`.
Box nodes_met(const Domain *domain, const FieldAccess *access, int level, Box points);
Box points_meeting(const Domain *domain, const FieldAccess *access, int level, Box points, Box nodes);
// A coarser field has no node for most points.
bool meets_a_node(const FieldAccess *access, int level, const int point[AXES]);

Box common_nodes(Box a, Box b);
bool holds_nodes(Box outer, Box inner);
// Cuts `box` into pieces that lie outside `hole`, and returns their number.
int nodes_outside(Box box, Box hole, Box pieces[SIDES]);

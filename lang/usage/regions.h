// All that the search for unset values knows of grids: the parts of a field, and which node an access meets.
// A periodic axis has no boundary, so there every set of nodes counts as the whole axis. Boxes hold points,
// as runtime/region.h counts them; an open domain is taken at its typical size.
#pragma once

#include "lang/program.h"

// Each of these holds the ones before it.
typedef enum { PART_INTERIOR, PART_BOUNDARY, PART_GHOSTS } FieldPart;

Box field_nodes(const Domain *domain, const Field *field, FieldPart part);
// What a Dirichlet condition on `side` sets, out to `part`.
Region side_region(const Domain *domain, const Field *field, int side, FieldPart part);
Box side_nodes(const Domain *domain, const Field *field, int side, FieldPart part);
// The sides that a node lies on or beyond, one bit each.
unsigned sides_at(const Domain *domain, const Field *field, const int node[AXES]);

// The points that a statement visits.
typedef struct {
  int level;
  Centring centring;
  Box box;
} Points;

// Those of a whole-field statement or a sum, and those of a loop.
Points interior_points(const Domain *domain, int level, Centring centring);
Points loop_points(const Domain *domain, const Statement *loop);
// The nodes that `access` meets from `points`; and those of `points` that meet `nodes`.
Box nodes_met(const Domain *domain, const FieldAccess *access, Points points);
Box points_meeting(const Domain *domain, const FieldAccess *access, Points points, Box nodes);
// A coarser field has no node for most indices.
bool meets_a_node(const Domain *domain, const FieldAccess *access, int level, const int index[AXES]);

Box common_nodes(Box a, Box b);
bool holds_nodes(Box outer, Box inner);
// Cuts `box` into pieces that lie outside `hole`, and returns their number.
int nodes_outside(Box box, Box hole, Box pieces[SIDES]);

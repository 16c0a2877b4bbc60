// The piece keeps the widths and the positions of its cells, so formulas and stencils mean what they did.
#include "lang/piece.h"

static Expr *combine(Arena *arena, BinaryOperator op, Expr *left, Expr *right) {
  int depth = 1 + (left->depth > right->depth ? left->depth : right->depth);
  return arena_copy(arena,
                    &(Expr){EXPR_BINARY, left->at, .op = op, .left = left, .right = right, .depth = depth},
                    sizeof(Expr));
}

static Expr *between(Arena *arena, Expr *lower, Expr *upper, double share) {
  Expr *factor = arena_copy(arena, &(Expr){EXPR_REAL, lower->at, .number = share, .depth = 1}, sizeof(Expr));
  Expr *length = combine(arena, BINARY_SUBTRACT, upper, lower);
  return combine(arena, BINARY_ADD, lower, combine(arena, BINARY_MULTIPLY, factor, length));
}

void cut_domain(Arena *arena, SyntaxTree *tree, const FrontendRequest *request) {
  const Piece *piece = &request->piece;
  for (int i = 0; i < tree->declarations.count; i++) {
    Decl *box = tree->declarations.items[i];
    if (box->kind != DECL_DOMAIN) continue;

    for (int axis = 0;
         axis < AXES && axis < box->lower.count && axis < box->upper.count && piece->whole[axis]; axis++) {
      Expr *lower = box->lower.items[axis], *upper = box->upper.items[axis];
      double first = piece->first[axis], whole = piece->whole[axis];
      box->lower.items[axis] = between(arena, lower, upper, first / whole);
      box->upper.items[axis] = between(arena, lower, upper, (first + request->cells[axis]) / whole);
    }
  }
}

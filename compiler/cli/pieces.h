// Pieces of the arrays in files. A server keeps them, since a search asks for the same few with every
// program.
#pragma once

#include "lang/frontend.h"
#include "runtime/files/input.h"

enum { KEPT_PIECES = 64 };

// Zeroed, it is empty. The oldest makes way.
typedef struct {
  struct {
    Text identity;
    double *values;
    bool with_boundary;
  } items[KEPT_PIECES];
  int next;
} KeptPieces;

// The file holds the whole grid.
bool piece_read(KeptPieces *kept, const char *path, const Piece *piece, FieldInput *input, Text *error);
void kept_pieces_free(KeptPieces *kept);

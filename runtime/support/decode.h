// Turns the bytes of a text file, as any editor may have saved them, into plain UTF-8.
#pragma once

#include "runtime/support/text.h"

// Appends `bytes` as UTF-8 without a byte-order mark, with LF line ends and with every kind of space as a
// plain one. Reads UTF-8 and UTF-16 of either order; a byte that is not UTF-8 is taken as Windows-1252, which
// includes Latin-1. Returns NULL, or why the bytes are no text.
const char *decode_text(const void *bytes, size_t count, Text *out);

// Names the character at `text` if it only looks like ASCII, as in "a typographic minus; write '-'".
// Returns NULL for any other.
const char *describe_lookalike(const char *text);

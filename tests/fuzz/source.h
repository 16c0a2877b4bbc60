// What the targets for programs and for knowledge share.
#pragma once

#include "lang/frontend.h"
#include "tests/fuzz/fuzz.h"

// Makes the bytes the contents of every file named `self` with any extension. No other file can be read.
void serve_as_source(const uint8_t *data, size_t size);
// Runs the front end, and requires a message for a refusal.
Program *check_source(Arena *arena, const FrontendRequest *request);

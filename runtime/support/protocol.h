// What both ends of `mgc serve` must agree on. spec/serve.md describes the protocol.
#pragma once

// The numbers in the answer's `sketch`.
enum { SKETCH_SIZE = 256 };

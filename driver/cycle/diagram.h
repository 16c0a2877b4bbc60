// Pictures of cycles: levels downwards, steps to the right.
#pragma once

#include "driver/cycle/cycle.h"

typedef enum { DIAGRAM_SVG, DIAGRAM_TIKZ } DiagramFormat;

// `cycle` is a list of steps.
void cycle_draw(const Cycle *cycle, DiagramFormat format, Text *out);

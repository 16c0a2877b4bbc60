// Pixels to draw rectangles and short labels on. The origin is at the top left.
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef uint32_t Rgb; // 0xRRGGBB

enum { BLACK = 0, TEXT_HEIGHT = 14 };

typedef struct {
  int width, height;
  unsigned char *pixels;
} Canvas;

// A new canvas is white.
Canvas canvas_create(int width, int height);
void canvas_fill(Canvas *canvas, int left, int top, int width, int height, Rgb colour);
// `anchor` says which point of the text lies at x: 0 its start, 0.5 its middle, 1 its end.
void canvas_text(Canvas *canvas, int x, int top, double anchor, const char *text);
int text_width(const char *text);
// Writes the PNG and frees the pixels.
bool canvas_finish(Canvas *canvas, FILE *stream);

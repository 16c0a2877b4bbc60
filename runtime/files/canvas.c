// Labels are set in the small bitmap font of font.txt, so that pictures need no fonts on the machine. That
// file is made of strips: a line that names some characters, and below each name the character's dots.
#include "runtime/files/canvas.h"

#include "runtime/support/arena.h"
#include "runtime/support/embed.h"

#include <png.h>
#include <stdlib.h>
#include <string.h>

EMBED_FILE(canvas_font, "runtime/files/font.txt");

enum { GLYPH_COLUMNS = 6, GLYPH_ROWS = 9, DOT = 2, CHANNELS = 3 };

Canvas canvas_create(int width, int height) {
  size_t bytes = (size_t)width * (size_t)height * CHANNELS;
  return (Canvas){width, height, memset(checked_realloc(NULL, bytes), 255, bytes)};
}

void canvas_fill(Canvas *canvas, int left, int top, int width, int height, Rgb colour) {
  for (int y = top < 0 ? 0 : top; y < top + height && y < canvas->height; y++)
    for (int x = left < 0 ? 0 : left; x < left + width && x < canvas->width; x++)
      for (int channel = 0; channel < CHANNELS; channel++)
        canvas->pixels[((size_t)y * canvas->width + x) * CHANNELS + channel] =
            colour >> (16 - 8 * channel) & 255;
}

static const char *next_line(const char *line) {
  const char *end = strchrnul(line, '\n');
  return *end ? end + 1 : end;
}

static void draw_letter(Canvas *canvas, int left, int top, char letter) {
  for (const char *line = canvas_font; *line;) {
    const char *name = memchr(line, letter, strcspn(line, "\n"));
    ptrdiff_t offset = name ? name - line : 0;
    line = next_line(line);
    for (int row = 0; row < GLYPH_ROWS; row++, line = next_line(line))
      for (int column = 0; name && column < GLYPH_COLUMNS - 1; column++)
        if (line[offset + column] == '#')
          canvas_fill(canvas, left + column * DOT, top + row * DOT, DOT, DOT, BLACK);
  }
}

int text_width(const char *text) { return *text ? ((int)strlen(text) * GLYPH_COLUMNS - 1) * DOT : 0; }

void canvas_text(Canvas *canvas, int x, int top, double anchor, const char *text) {
  x -= (int)(anchor * text_width(text));
  for (; *text; text++, x += GLYPH_COLUMNS * DOT)
    if (*text != ' ') draw_letter(canvas, x, top, *text);
}

bool canvas_finish(Canvas *canvas, FILE *stream) {
  png_image image = {.version = PNG_IMAGE_VERSION,
                     .width = (png_uint_32)canvas->width,
                     .height = (png_uint_32)canvas->height,
                     .format = PNG_FORMAT_RGB};
  bool good = png_image_write_to_stdio(&image, stream, 0, canvas->pixels, 0, NULL);
  png_image_free(&image);
  free(canvas->pixels);
  return good;
}

// Decodes text files. Each encoding is read one code point at a time, and one writer tidies them all.
#include "runtime/support/decode.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef enum { UTF8, UTF16_LITTLE, UTF16_BIG } Encoding;

enum { REPLACEMENT = 0xFFFD };

// UTF-16 without a mark gives itself away by the zero half of its first character.
static Encoding detect_encoding(const uint8_t *bytes, size_t count) {
  if (count < 2) return UTF8;
  if ((bytes[0] == 0xFF && bytes[1] == 0xFE) || (bytes[0] && !bytes[1])) return UTF16_LITTLE;
  if ((bytes[0] == 0xFE && bytes[1] == 0xFF) || (!bytes[0] && bytes[1])) return UTF16_BIG;
  return UTF8;
}

static uint32_t from_windows_1252(uint8_t byte) {
  switch (byte) {
  case 0x84: return 0x201E;
  case 0x91: return 0x2018;
  case 0x92: return 0x2019;
  case 0x93: return 0x201C;
  case 0x94: return 0x201D;
  case 0x96: return 0x2013;
  case 0x97: return 0x2014;
  default: return byte >= 0x80 && byte < 0xA0 ? REPLACEMENT : byte;
  }
}

// Each reader stores a code point and returns the number of bytes that it took.
static size_t read_utf8(const uint8_t *bytes, size_t count, uint32_t *code) {
  static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
  *code = from_windows_1252(bytes[0]);
  if (bytes[0] < 0xC2 || bytes[0] > 0xF4) return 1;
  size_t length = 2 + (size_t)(bytes[0] >= 0xE0) + (size_t)(bytes[0] >= 0xF0);
  uint32_t value = bytes[0] & (0x7FU >> length);
  for (size_t i = 1; i < length; i++) {
    if (i >= count || (bytes[i] & 0xC0) != 0x80) return 1;
    value = value << 6 | (bytes[i] & 0x3FU);
  }
  if (value < smallest[length] || value > 0x10FFFF || (value >= 0xD800 && value < 0xE000)) return 1;
  *code = value;
  return length;
}

static uint32_t utf16_unit(const uint8_t *bytes, Encoding encoding) {
  return (uint32_t)(encoding == UTF16_BIG ? bytes[0] << 8 | bytes[1] : bytes[1] << 8 | bytes[0]);
}

static size_t read_utf16(const uint8_t *bytes, size_t count, Encoding encoding, uint32_t *code) {
  *code = utf16_unit(bytes, encoding);
  if (*code < 0xD800 || *code >= 0xE000) return 2;
  uint32_t low = count >= 4 ? utf16_unit(bytes + 2, encoding) : 0;
  bool is_pair = *code < 0xDC00 && low >= 0xDC00 && low < 0xE000;
  *code = is_pair ? 0x10000 + ((*code - 0xD800) << 10) + (low - 0xDC00) : REPLACEMENT;
  return is_pair ? 4 : 2;
}

static void write_code(Text *out, uint32_t code) {
  if (code == 0xFEFF || code == 0x200B || code == 0x2060) return; // these have no width
  if (code == 0xA0 || (code >= 0x2000 && code <= 0x200A) || code == 0x202F || code == 0x3000) code = ' ';
  if (code == '\r') code = '\n';
  static const uint8_t lead[] = {0, 0, 0xC0, 0xE0, 0xF0};
  size_t length = 1 + (size_t)(code >= 0x80) + (size_t)(code >= 0x800) + (size_t)(code >= 0x10000);
  uint8_t bytes[4];
  for (size_t i = length - 1; i > 0; i--, code >>= 6) bytes[i] = (uint8_t)(0x80 | (code & 0x3F));
  bytes[0] = (uint8_t)(lead[length] | code);
  text_append_bytes(out, bytes, length);
}

const char *decode_text(const void *bytes, size_t count, Text *out) {
  const uint8_t *input = bytes;
  Encoding encoding = detect_encoding(input, count);
  if (encoding != UTF8 && count % 2) return "it looks like UTF-16, but ends in the middle of a character";
  uint32_t previous = 0;
  for (size_t at = 0; at < count;) {
    uint32_t code = 0;
    at += encoding == UTF8 ? read_utf8(input + at, count - at, &code)
                           : read_utf16(input + at, count - at, encoding, &code);
    if (code == 0) return "it holds a NUL character, so it is not text in UTF-8, UTF-16 or Latin-1";
    if (code != '\n' || previous != '\r') write_code(out, code);
    previous = code;
  }
  return NULL;
}

const char *describe_lookalike(const char *text) {
  uint32_t code = 0;
  read_utf8((const uint8_t *)text, strnlen(text, 4), &code);
  if (code == 0x2212 || (code >= 0x2010 && code <= 0x2015)) return "a typographic minus; write '-'";
  if ((code >= 0x2018 && code <= 0x201F) || code == 0xAB || code == 0xBB || code == 0xB4)
    return "a typographic quote; write \" or '";
  if (code == 0xD7 || code == 0xB7 || code == 0x22C5) return "a typographic multiplication sign; write '*'";
  return NULL;
}

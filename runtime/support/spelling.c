// Names are compared by edit distance, without regard to case; swapping two neighbours is one edit.
#include "runtime/support/spelling.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_WORD = 80 };

static bool same_letter(char a, char b) { return tolower((unsigned char)a) == tolower((unsigned char)b); }

static int smaller(int a, int b) { return a < b ? a : b; }

static int edit_distance(const char *a, int a_length, const char *b, int b_length) {
  int rows[3][LONGEST_WORD + 1] = {{0}};
  for (int j = 0; j <= b_length; j++) rows[0][j] = j;
  for (int i = 1; i <= a_length; i++) {
    int *row = rows[i % 3];
    const int *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
    row[0] = i;
    for (int j = 1; j <= b_length; j++) {
      row[j] = smaller(smaller(above[j], row[j - 1]) + 1, above[j - 1] + !same_letter(a[i - 1], b[j - 1]));
      if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
        row[j] = smaller(row[j], two_above[j - 2] + 1);
    }
  }
  return rows[a_length % 3][b_length];
}

void spelling_offer(Spelling *spelling, const char *candidate) {
  int length = (int)strnlen(spelling->word, LONGEST_WORD + 1);
  int candidate_length = (int)strnlen(candidate, LONGEST_WORD + 1);
  int allowed = smaller(length / 3, 3);
  if (length > LONGEST_WORD || candidate_length > LONGEST_WORD || abs(length - candidate_length) > allowed)
    return;
  int distance = edit_distance(spelling->word, length, candidate, candidate_length);
  if (distance > allowed || (spelling->best && distance >= spelling->distance)) return;
  spelling->best = candidate;
  spelling->distance = distance;
}

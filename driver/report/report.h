// What a search says about its outcome: in a sentence, as JSON and as a page.
#pragma once

#include "driver/evolve/verdict.h"

void report_verdict(const Search *search, const Verdict *verdict, Text *out);
// What the verdict does not show, in three lines with `line_break` between them.
void report_caveat(const Search *search, const char *line_break, Text *out);
// A new object: the contents of summary.json.
json_t *report_summary(const Search *search, const Verdict *verdict);
void report_page(const Search *search, const Verdict *verdict, const Candidates *front, Text *out);

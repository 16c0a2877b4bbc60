// What a search says about its outcome: in a sentence, as JSON and as a page.
#pragma once

#include "driver/evolve/finals.h"

void report_verdict(const Search *search, const Verdict *verdict, Text *out);
// A new object: the contents of summary.json.
json_t *report_summary(const Search *search, const Verdict *verdict);
void report_page(const Search *search, const Verdict *verdict, const Candidates *front, Text *out);

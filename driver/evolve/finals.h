// The finals: which cycle is really the fastest on the target grid, and whether it can be trusted.
#pragma once

#include "driver/evolve/verdict.h"

void verdict_from_finals(Search *search, Verdict *verdict);
// The seconds that the finals should be left.
double finals_duration(const Search *search);

// ---- For its parts

// Removes the finalists that it does not need. Only the first trial may run on to `last_deadline`.
void hold_trials(Search *search, Verdict *verdict, double deadline, double last_deadline);
// `pair` gets the fastest evolved cycle and the fastest classical one.
void hold_race(Search *search, Verdict *verdict, double deadline, Finalist *pair[2]);
// These do nothing in a search for a cycle. The second gives an evolved finalist its fault, if it has one.
void survey_finalists(Search *search, Finalist *const *finalists, int count, double deadline);
void judge_lasting(const Search *search, Finalist *finalist, const Finalist *baseline);

// Turns a problem and its options into the variables and tables that the templates of lang/std read.
#pragma once

#include "lang/generate/problem.h"
#include "lang/generate/template.h"

typedef struct {
  Expansion expansion;
  Diagnostics *diagnostics;
  const Knowledge *knowledge; // with every solver option
  const Decl *solver;
  Problem problem;
  bool has_application;
  bool has_own_cycle;    // it replaces the cycle or the smoother
  bool chooses_smoother; // the program has left that to us
} Generator;

// Reports options that do not go together.
void set_variables(Generator *generator);

bool option_is_on(const Generator *generator, const char *name);
bool has_outer_method(const Generator *generator);

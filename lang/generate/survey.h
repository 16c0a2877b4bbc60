// Reads off the syntax tree how expressions and functions depend on the unknowns of a solver.
#pragma once

#include "lang/syntax/ast.h"

#include <stdint.h>

// How far a chain of copies or other names is followed.
enum { MAX_COPIES = 16 };

// The kinds of summand that an expression has, in terms of the unknowns, and what it reads.
enum {
  SOURCE = 1,
  LINEAR = 2,
  NONLINEAR = 4,
  READS_FIELD = 8,
  READS_FINE_FIELD = 16, // one that the coarsest level lacks
};

typedef struct {
  const Decl *declaration;
  unsigned summands;
  uint64_t unknowns; // a bit for each that it reads
  bool is_surveyed;
} Meaning;

typedef struct {
  Arena *arena;
  Diagnostics *diagnostics;
  const SyntaxTree *tree;
  const Domain *domain;
  Names values, equations, functions; // to a Meaning
  Names locals;                       // likewise, in the function at hand
  uint64_t unknowns;                  // gathers those that are read
  int depth;
} Survey;

// Fills the tables with what is declared on the finest level.
void index_declarations(Survey *survey);
bool is_on_finest(const Survey *survey, const Decl *declaration);
const Decl *declaration_in(const Names *table, const char *name);
bool declares_field(const Decl *declaration);

unsigned summands_of(Survey *survey, const Expr *expr);
// Of a function, these are the summands of what it returns or stores.
unsigned summands_of_name(Survey *survey, Meaning *meaning);

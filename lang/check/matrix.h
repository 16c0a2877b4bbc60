// Vectors and matrices, which the checker takes apart into their entries.
// A matrix is a term of type TYPE_MATRIX whose operands are its entries, row by row. Arithmetic makes a new
// term for each entry, so below the checker a product is plain sums. What cannot be written entry by entry (a
// call, a sum over the grid, an inverse) is one term with a shape, and the entries are TERM_ENTRYs of that.
#pragma once

#include "lang/check/term.h"

static inline bool is_matrix(const Term *term) { return term->type == TYPE_MATRIX; }
// A number has the shape {0, 0}, and counts as its own only entry.
static inline Shape shape_of(const Term *term) { return is_matrix(term) ? term->shape : (Shape){0}; }
static inline int entries_in(const Term *term) { return entry_count(shape_of(term)); }
// A single entry stands for all, which is how a number meets a matrix.
static inline Term *entry_of(Term *term, int entry) {
  return is_matrix(term) ? term->operands.items[term->operands.count == 1 ? 0 : entry] : term;
}
static inline Type entry_type(Term *term) { return entry_of(term, 0)->type; }
// A field, or one entry or a rectangular part of it. `term->access` then says which.
static inline bool names_field(const Term *term) {
  return term->kind == TERM_FIELD || (is_matrix(term) && term->access.field);
}

// ---- matrix.c

typedef Term *EntryFunction(Checker *c, Location at, int code, Term *a, Term *b);

Term **new_entries(Checker *c, Shape shape);
// Gives the entries one type. With the shape of a number, this is the only entry.
Term *make_matrix(Checker *c, Location at, Shape shape, Term **entries);
// The matrix of the entries of a call, a sum, a choice or a solution, if `whole` has a shape.
Term *spread(Checker *c, Term *whole);
Term *make_entry(Checker *c, Location at, Term *whole, int entry);
// The part of a field that has this shape and starts at the entry of `access`.
Term *make_field_part(Checker *c, Location at, FieldAccess access, Shape shape);
// Has the calls and sums in `term` computed once, however often the term is written out.
void share_effects(Term *term);
const char *describe_shape(Checker *c, Shape shape);
// Adds the items that print `term`. A matrix looks like `[ 1 2 ; 3 4 ]`.
void add_printed(Checker *c, TermList *items, Term *term);

// Applies `function` to the entries of equal shapes, or to those of one matrix and a number.
Term *map_entries(Checker *c, Location at, EntryFunction *function, int code, Term *a, Term *b);
Term *entry_by_entry(Checker *c, Location at, Operation operation, Term *a, Term *b);
Term *add_entries(Checker *c, Location at, Term *term);
// These three are `binary`, `combine` and `choose`, where an operand is a matrix.
Term *matrix_binary(Checker *c, Location at, Operation operation, Term *a, Term *b);
Term *matrix_combine(Checker *c, Location at, BinaryOperator op, bool is_entrywise, Term *a, Term *b);
Term *matrix_choose(Checker *c, Location at, Term *condition, Term *then, Term *otherwise);
Term *transposed(Checker *c, Location at, Term *term);
// The square matrix with `number` on its diagonal.
Term *scaled_identity(Checker *c, Location at, int size, Term *number);
// Converts for an assignment to `target`, which messages name. A number fills a matrix.
Term *convert_to_shape(Checker *c, Location at, Term *term, Type type, Shape shape, const char *target);
Term *evaluate_matrix_literal(Checker *c, const Expr *literal);
// NULL unless the name is that of a virtual field without its axis.
Term *evaluate_virtual_vector(Checker *c, const Expr *name);

// ---- subscript.c

Term *evaluate_subscripts(Checker *c, const Expr *indexed);
// What an assignment to `target` writes: the target, or its whole matrix if a subscript is not constant.
const Expr *written_by(Checker *c, const Expr *target);
// The new value of `whole`, the matrix that such an assignment writes.
Term *assign_part(Checker *c, const Stmt *assignment, Term *whole);

// ---- builtin_matrix.c

// The x for which matrix * x = right.
Term *solution_of(Checker *c, Location at, Term *matrix, Term *right);
Term *make_determinant(Checker *c, Location at, Term *matrix);
Term *inverse_of(Checker *c, Location at, Term *term);
Term *diagonal_of(Checker *c, Location at, Term *matrix);
// The sum of the products of the entries.
Term *dot_product(Checker *c, Location at, Term *a, Term *b);

// ---- variable.c

// A variable, or a matrix with a variable for each entry.
Term *new_variables(Checker *c, Location at, const char *name, Type type, Shape shape, bool is_constant);
static inline Variable *variable_of(Term *variables, int entry) {
  return entry_of(variables, entry)->variable;
}
bool is_all_constant(Term *term);
// All entries are computed before any is set. `value` has the shape of `variables`.
void emit_assignment(Checker *c, Location at, Term *variables, Term *value);
// A new variable with this value, for a statement that is made of several.
Term *kept_in_variables(Checker *c, Location at, const char *name, Term *value);
// The variables that an expression names, or NULL after an error.
Term *assignable_variables(Checker *c, const Expr *name);
void note_matrix_argument(Checker *c, Term *argument, Variable *parameter);
// Once all functions are checked: marks the parameters whose changes their callers must see.
void find_changed_parameters(Checker *c);

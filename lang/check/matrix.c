// Makes matrices, and holds the rules for their shapes in arithmetic and assignments.
#include "lang/check/checker.h"

#include <string.h>

// ---- Making them

Term **new_entries(Checker *c, Shape shape) { return NEW_ARRAY(c->arena, Term *, entry_count(shape)); }

void share_effects(Term *term) {
  if (!has(term, HAS_EFFECT) || node_of(term)->shares_effects) return;
  node_of(term)->shares_effects = true;
  term->is_shared = term->kind == TERM_CALL || term->kind == TERM_SUM || term->kind == TERM_SERVICE;
  for (int i = 0; i < term->operands.count; i++) share_effects(term->operands.items[i]);
}

// The entry of a field that is `entry` of a part of it with this shape, which starts at `first`.
static int entry_in_field(const Field *field, int first, Shape shape, int entry) {
  return first + entry / shape.columns * field->columns + entry % shape.columns;
}

static bool is_part_of_field(Shape shape, Term *const *entries) {
  const FieldAccess *first = &entries[0]->access;
  if (entries[0]->kind != TERM_FIELD ||
      first->entry % first->field->columns + shape.columns > first->field->columns)
    return false;

  for (int i = 0; i < entry_count(shape); i++) {
    const FieldAccess *access = &entries[i]->access;
    if (entries[i]->kind != TERM_FIELD || access->field != first->field || access->slot != first->slot ||
        access->slot_is_absolute != first->slot_is_absolute || access->rounds_down != first->rounds_down ||
        memcmp(access->offset, first->offset, sizeof first->offset) != 0 ||
        access->entry != entry_in_field(first->field, first->entry, shape, i))
      return false;
  }
  return true;
}

Term *make_matrix(Checker *c, Location at, Shape shape, Term **entries) {
  if (!is_shaped(shape)) return entries[0];

  int count = entry_count(shape);
  Type type = TYPE_INT;
  for (int i = 0; i < count; i++) {
    if (has(entries[i], IS_ERROR)) return c->error;
    if (entries[i]->type > type) type = entries[i]->type;
  }
  for (int i = 0; i < count; i++) entries[i] = make_conversion(c, at, entries[i], type);

  Term model = {TERM_MATRIX, TYPE_MATRIX, at, .shape = shape};
  if (is_part_of_field(shape, entries)) {
    model.access = entries[0]->access;
    model.access.is_part = count < field_entries(model.access.field);
  }
  Term *matrix = make_term(c, model, entries, count);
  if (model.access.field && !has(matrix, IS_ERROR))
    node_of(matrix)->keeps_home = node_of(entries[0])->keeps_home;
  share_effects(matrix);
  return matrix;
}

Term *make_entry(Checker *c, Location at, Term *whole, int entry) {
  if (is_matrix(whole) || !is_shaped(whole->shape)) return entry_of(whole, entry);
  return make_term(c, (Term){TERM_ENTRY, whole->type, at, .entry = entry}, &whole, 1);
}

Term *spread(Checker *c, Term *whole) {
  if (!is_shaped(whole->shape)) return whole;
  Term **entries = new_entries(c, whole->shape);
  for (int i = 0; i < entry_count(whole->shape); i++) entries[i] = make_entry(c, whole->at, whole, i);
  return make_matrix(c, whole->at, whole->shape, entries);
}

Term *make_field_part(Checker *c, Location at, FieldAccess access, Shape shape) {
  if (!is_shaped(shape)) return make_field(c, at, access);

  Term **entries = new_entries(c, shape);
  int first = access.entry;
  access.is_part = true;
  for (int i = 0; i < entry_count(shape); i++) {
    access.entry = entry_in_field(access.field, first, shape, i);
    entries[i] = make_field(c, at, access);
    if (has(entries[i], IS_ERROR)) return c->error;
  }
  return make_matrix(c, at, shape, entries);
}

const char *describe_shape(Checker *c, Shape shape) {
  if (entry_count(shape) == 1) return "a single number";
  if (shape.columns == 1) return arena_printf(c->arena, "a column of %d", shape.rows);
  if (shape.rows == 1) return arena_printf(c->arena, "a row of %d", shape.columns);
  return arena_printf(c->arena, "a %d by %d matrix", shape.rows, shape.columns);
}

void add_printed(Checker *c, TermList *items, Term *term) {
  bool has_brackets = entries_in(term) > 1;
  for (int i = 0; i < entries_in(term); i++) {
    if (has_brackets && i % term->shape.columns == 0)
      PUSH(c->arena, *items, make_string(c, term->at, i ? ";" : "["));
    PUSH(c->arena, *items, entry_of(term, i));
  }
  if (has_brackets) PUSH(c->arena, *items, make_string(c, term->at, "]"));
}

Term *evaluate_matrix_literal(Checker *c, const Expr *literal) {
  Term **entries = new_entries(c, literal->shape);
  for (int i = 0; i < literal->arguments.count; i++) {
    const Expr *written = literal->arguments.items[i];
    Term *entry = evaluate_number(c, written);
    if (entries_in(entry) > 1)
      entry = fail(c, written->at, "an entry of a matrix must be a single number, but this is %s",
                   describe_shape(c, entry->shape));
    entries[i] = entry_of(entry, 0);
  }
  return make_matrix(c, literal->at, literal->shape, entries);
}

Term *evaluate_virtual_vector(Checker *c, const Expr *name) {
  static const char SUFFIX[] = "AsVec";
  if (strncmp(name->name, "vf_", strlen("vf_")) != 0) return NULL;
  size_t length = strlen(name->name);
  if (name->name[length - 2] == '_') return NULL;
  if (length > strlen(SUFFIX) && strcmp(name->name + length - strlen(SUFFIX), SUFFIX) == 0)
    length -= strlen(SUFFIX);

  Shape shape = {c->domain->dimensions, 1};
  Term **entries = new_entries(c, shape);
  for (int axis = 0; axis < shape.rows; axis++) {
    Expr on_axis = *name;
    on_axis.name = arena_printf(c->arena, "%.*s_%c", (int)length, name->name, "xyz"[axis]);
    entries[axis] = evaluate_predefined(c, &on_axis);
    if (!entries[axis] || has(entries[axis], IS_ERROR)) return entries[axis];
  }
  return make_matrix(c, name->at, shape, entries);
}

// ---- Arithmetic

static bool are_transposes(Shape a, Shape b) { return a.rows == b.columns && a.columns == b.rows; }

static bool is_vector(Shape shape) { return shape.rows == 1 || shape.columns == 1; }

static Term *shapes_differ(Checker *c, Location at, Shape a, Shape b) {
  return fail(c, at, "this needs equal shapes, but one side is %s and the other %s%s", describe_shape(c, a),
              describe_shape(c, b),
              is_vector(a) && are_transposes(a, b) ? "; a column is written as in {1, 2}T" : "");
}

// The shape of an operation entry by entry. Returns false after an error.
static bool common_shape(Checker *c, Location at, const Term *a, const Term *b, Shape *shape) {
  *shape = is_matrix(a) && entries_in(a) >= entries_in(b) ? shape_of(a) : shape_of(b);
  if (entries_in(a) == 1 || entries_in(b) == 1 || same_shape(a->shape, b->shape)) return true;
  shapes_differ(c, at, a->shape, b->shape);
  return false;
}

// Truth values are not kept in matrices: the result says whether all of them hold.
Term *map_entries(Checker *c, Location at, EntryFunction *function, int code, Term *a, Term *b) {
  Shape shape;
  if (has(a, IS_ERROR) || has(b, IS_ERROR) || !common_shape(c, at, a, b, &shape)) return c->error;
  if (!is_shaped(shape)) return function(c, at, code, a, b);
  share_effects(a);
  share_effects(b);

  Term **entries = new_entries(c, shape), *all_hold = NULL;
  for (int i = 0; i < entry_count(shape); i++) {
    entries[i] = function(c, at, code, entry_of(a, i), entry_of(b, i));
    if (has(entries[i], IS_ERROR)) return c->error;
    if (entries[i]->type == TYPE_BOOL) all_hold = both(c, at, all_hold, entries[i]);
  }
  return all_hold ? all_hold : make_matrix(c, at, shape, entries);
}

Term *add_entries(Checker *c, Location at, Term *term) {
  return is_matrix(term) ? add_all(c, at, term->operands.items, term->operands.count) : term;
}

// As in a stencil, an entry that is written as zero leaves the other factor unread.
static Term *row_times_column(Checker *c, Location at, Term *a, int row, Term *b, int column) {
  int length = a->shape.columns, count = 0;
  Term **products = NEW_ARRAY(c->arena, Term *, length);
  for (int k = 0; k < length; k++) {
    Term *left = entry_of(a, row * length + k), *right = entry_of(b, k * b->shape.columns + column);
    bool vanishes = is_number(left, 0) || is_number(right, 0);
    if (!vanishes || (count == 0 && k == length - 1))
      products[count++] = binary(c, at, OP_MULTIPLY, left, right);
  }
  return add_all(c, at, products, count);
}

static Term *matrix_product(Checker *c, Location at, Term *a, Term *b) {
  if (a->shape.columns != b->shape.rows)
    return fail(c, at, "%s cannot be multiplied by %s: the right factor needs %d row%s, and has %d%s",
                describe_shape(c, a->shape), describe_shape(c, b->shape), a->shape.columns,
                a->shape.columns == 1 ? "" : "s", b->shape.rows,
                same_shape(a->shape, b->shape)      ? "; '.*' multiplies entry by entry"
                : a->shape.columns == entries_in(b) ? "; a column is written as in {1, 2}T"
                                                    : "");
  Shape shape = {a->shape.rows, b->shape.columns};
  if (entry_count(shape) > MAX_MATRIX_ENTRIES)
    return fail(c, at, "this product is %s, and the limit is %d entries", describe_shape(c, shape),
                MAX_MATRIX_ENTRIES);

  Term **entries = new_entries(c, shape);
  for (int i = 0; i < entry_count(shape); i++) {
    entries[i] = row_times_column(c, at, a, i / shape.columns, b, i % shape.columns);
    if (has(entries[i], IS_ERROR)) return c->error;
  }
  return make_matrix(c, at, shape, entries);
}

static Term *operate(Checker *c, Location at, int operation, Term *a, Term *b) {
  return binary(c, at, operation, a, b);
}

Term *entry_by_entry(Checker *c, Location at, Operation operation, Term *a, Term *b) {
  return map_entries(c, at, operate, operation, a, b);
}

Term *matrix_binary(Checker *c, Location at, Operation operation, Term *a, Term *b) {
  if (operation == OP_MULTIPLY && entries_in(a) > 1 && entries_in(b) > 1) return matrix_product(c, at, a, b);
  return entry_by_entry(c, at, operation, a, b);
}

static Term *combine_entries(Checker *c, Location at, int op, Term *a, Term *b) {
  return combine(c, at, op, a, b);
}

Term *matrix_combine(Checker *c, Location at, BinaryOperator op, bool is_entrywise, Term *a, Term *b) {
  Shape larger = entries_in(a) > 1 ? a->shape : shape_of(b);
  if (entry_count(larger) == 1 || is_entrywise) return map_entries(c, at, combine_entries, op, a, b);

  switch (op) {
  case BINARY_MULTIPLY: return matrix_binary(c, at, OP_MULTIPLY, a, b);
  case BINARY_DIVIDE:
    if (entries_in(b) == 1) break;
    return fail(c, at,
                "'/' needs a single number on its right, not %s; use 'inverse', or './' for each entry",
                describe_shape(c, b->shape));
  case BINARY_POWER:
    return fail(c, at, "'**' needs single numbers, not %s; write out the product, or '.**' for each entry",
                describe_shape(c, larger));
  case BINARY_NOT_EQUAL: return unary(c, at, OP_NOT, map_entries(c, at, combine_entries, BINARY_EQUAL, a, b));
  case BINARY_LESS:
  case BINARY_LESS_EQUAL:
  case BINARY_GREATER:
  case BINARY_GREATER_EQUAL:
    return fail(c, at, "this comparison needs single numbers, not %s; compare an entry or the 'norm'",
                describe_shape(c, larger));
  default: break;
  }
  return map_entries(c, at, combine_entries, op, a, b);
}

Term *matrix_choose(Checker *c, Location at, Term *condition, Term *then, Term *otherwise) {
  Shape shape;
  if (has(condition, IS_ERROR) || has(then, IS_ERROR) || has(otherwise, IS_ERROR) ||
      !common_shape(c, at, then, otherwise, &shape))
    return c->error;
  share_effects(condition);
  Type type = entry_type(then) > entry_type(otherwise) ? entry_type(then) : entry_type(otherwise);
  then = convert_to_shape(c, at, then, type, shape, "this choice");
  otherwise = convert_to_shape(c, at, otherwise, type, shape, "this choice");

  // Entry by entry, a call in a branch would be made once for each.
  if (!is_constant(condition) && (has(then, HAS_EFFECT) || has(otherwise, HAS_EFFECT)))
    return spread(c, make_term(c, (Term){TERM_OPERATION, type, at, .operation = OP_SELECT, .shape = shape},
                               (Term *[]){condition, then, otherwise}, 3));

  Term **entries = new_entries(c, shape);
  for (int i = 0; i < entry_count(shape); i++)
    entries[i] = choose(c, at, condition, entry_of(then, i), entry_of(otherwise, i));
  return make_matrix(c, at, shape, entries);
}

Term *transposed(Checker *c, Location at, Term *term) {
  if (!is_matrix(term)) return term;
  Shape shape = {term->shape.columns, term->shape.rows};
  Term **entries = new_entries(c, shape);
  for (int i = 0; i < entry_count(shape); i++)
    entries[i] = entry_of(term, i % shape.columns * shape.rows + i / shape.columns);
  return make_matrix(c, at, shape, entries);
}

Term *scaled_identity(Checker *c, Location at, int size, Term *number) {
  Shape shape = {size, size};
  Term **entries = new_entries(c, shape), *zero = make_constant(c, at, TYPE_INT, 0);
  for (int i = 0; i < size * size; i++) entries[i] = i % (size + 1) == 0 ? entry_of(number, 0) : zero;
  return make_matrix(c, at, shape, entries);
}

// ---- Assignments

// A row may go into a column of its length, since there is only one way to do that.
Term *convert_to_shape(Checker *c, Location at, Term *term, Type type, Shape shape, const char *target) {
  if (has(term, IS_ERROR)) return term;
  bool fits = entries_in(term) == 1 || same_shape(term->shape, shape) ||
              (is_vector(shape) && are_transposes(term->shape, shape));
  if (!fits)
    return fail(c, at, "%s is %s, but this value is %s", target, describe_shape(c, shape),
                describe_shape(c, term->shape));
  if (same_shape(shape_of(term), shape) && entry_type(term) == type) return term;

  Term **entries = new_entries(c, shape);
  for (int i = 0; i < entry_count(shape); i++) {
    entries[i] = i >= entries_in(term) ? entries[0] : convert(c, at, entry_of(term, i), type, target);
    if (has(entries[i], IS_ERROR)) return c->error;
  }
  return make_matrix(c, at, shape, entries);
}

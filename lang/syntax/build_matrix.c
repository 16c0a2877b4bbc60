// Makes what has a shape: types, literals, subscripts, and the declarations behind a StencilTemplate.
#include "lang/syntax/build.h"

#include "lang/limits.h"

// ---- Types

static Shape checked_shape(Parser *parser, Location at, Shape shape) {
  if (shape.rows >= 1 && shape.columns >= 1 && (long long)shape.rows * shape.columns <= MAX_MATRIX_ENTRIES)
    return shape;
  report_error(parser->diagnostics, at, "a vector or matrix can have from 1 to %d entries, not %d by %d",
               MAX_MATRIX_ENTRIES, shape.rows, shape.columns);
  return (Shape){1, 1};
}

static TypeSpec with_shape(Parser *parser, const Token *name, TypeSpec entry, Shape shape) {
  if (!is_shaped(entry.shape) && entry.type >= TYPE_INT && entry.type <= TYPE_COMPLEX)
    return (TypeSpec){entry.type, checked_shape(parser, name->at, shape), entry.spelling};
  report_error(parser->diagnostics, name->at,
               "the entries of a vector or matrix must be Int, Real or Complex<Real>");
  return (TypeSpec){.type = TYPE_REAL};
}

TypeSpec add_sizes(Parser *parser, const Token *name, TypeSpec entry, Sizes sizes) {
  if (sizes.count > 2)
    report_error(parser->diagnostics, name->at,
                 "a type has one or two sizes; tensor types are not supported");
  return with_shape(parser, name, entry, (Shape){sizes.values[0], sizes.count > 1 ? sizes.values[1] : 1});
}

Sizes append_size(Sizes sizes, int size) {
  if (sizes.count < COUNT_OF(sizes.values)) sizes.values[sizes.count] = size;
  sizes.count++;
  return sizes;
}

TypeSpec build_type(Parser *parser, const Token *name, const TypeSpec *parameter, Sizes sizes) {
  enum { COLUMN, ROW, MATRIX, VEC2, VEC3, VEC4, TENSOR, ARRAY };
  int kind = find_word(name->text, "Vector ColumnVector CVector|RowVector RVector|Matrix|Vec2|Vec3|Vec4|"
                                   "Tensor Tensor1 Tensor2 TensorN|Array");
  TypeSpec real = {.type = TYPE_REAL};
  if (kind >= TENSOR) {
    report_error(parser->diagnostics, name->at, "%s types ('%s') are not supported; use a Vector or a Matrix",
                 kind == TENSOR ? "tensor" : "array", name->text);
    return real;
  }

  if (kind >= COLUMN && kind <= MATRIX) {
    if (parameter && sizes.count == (kind == MATRIX ? 2 : 1))
      return with_shape(parser, name, *parameter,
                        kind == ROW ? (Shape){1, sizes.values[0]}
                                    : (Shape){sizes.values[0], kind == MATRIX ? sizes.values[1] : 1});
    report_error(parser->diagnostics, name->at, "write this type as in '%s<Real, %s>'", name->text,
                 kind == MATRIX ? "2, 3" : "3");
    return real;
  }

  TypeSpec type = kind >= VEC2 ? (TypeSpec){.type = TYPE_REAL, .shape = {2 + kind - VEC2, 1}}
                               : (TypeSpec){.type = build_plain_type(parser, name)};
  type.spelling = parameter ? parameter->spelling : spelling_of(name);
  if (parameter && (type.type != TYPE_COMPLEX || sizes.count > 0))
    report_error(parser->diagnostics, name->at, "the type '%s' takes no such parameters", name->text);
  else if (parameter && (parameter->type != TYPE_REAL || is_shaped(parameter->shape)))
    report_error(parser->diagnostics, name[2].at, "the parts of a complex number must be Real");
  else if (sizes.count > 0)
    return add_sizes(parser, name, type, sizes);
  return type;
}

TypeSpec precision_only(Parser *parser, const Token *with, TypeSpec type) {
  if (type.type != TYPE_NONE && (type.type != TYPE_REAL || is_shaped(type.shape)))
    report_error(parser->diagnostics, with[1].at,
                 "a copy of a field can change only its precision: to Real, Double, Float or Mixed");
  return type;
}

// ---- Literals

static Expr *literal_of(Parser *parser, Location at, Shape shape, ExprList entries) {
  Shape allowed = checked_shape(parser, at, shape);
  if (!same_shape(allowed, shape)) entries.count = 1;
  return new_expression(parser, (Expr){EXPR_MATRIX, at, .shape = allowed, .arguments = entries});
}

Expr *build_row(Parser *parser, const Token *first, ExprList entries) {
  return literal_of(parser, first->at, (Shape){1, entries.count}, entries);
}

Expr *build_rows(Parser *parser, const Token *first, ExprList rows) {
  ExprList entries = {0};
  Shape shape = {0, rows.items[0]->shape.columns};
  for (int i = 0; i < rows.count; i++) {
    const Expr *row = rows.items[i];
    if (row->shape.columns != shape.columns) {
      report_error(parser->diagnostics, row->at, "this row has %d entr%s, but the first has %d",
                   row->shape.columns, row->shape.columns == 1 ? "y" : "ies", shape.columns);
      continue;
    }
    shape.rows++;
    for (int k = 0; k < shape.columns; k++) PUSH(parser->arena, entries, row->arguments.items[k]);
  }
  return literal_of(parser, first->at, shape, entries);
}

Expr *build_braces(Parser *parser, const Token *first, ExprList items) {
  for (int i = 0; i < items.count; i++) {
    const Expr *item = items.items[i];
    if (item->kind != EXPR_MATRIX || item->shape.rows != 1 || item->is_parenthesised)
      return build_row(parser, first, items);
  }
  return build_rows(parser, first, items);
}

Expr *transpose_literal(Parser *parser, const Expr *literal) {
  if (literal->kind != EXPR_MATRIX) return (Expr *)literal; // a placeholder after an error
  Shape shape = {literal->shape.columns, literal->shape.rows};
  ExprList entries = {0};
  for (int i = 0; i < entry_count(shape); i++)
    PUSH(parser->arena, entries,
         literal->arguments.items[i % shape.columns * shape.rows + i / shape.columns]);
  return literal_of(parser, literal->at, shape, entries);
}

// ---- Subscripts

Expr *build_range(Parser *parser, const Token *colon, Expr *first, Expr *end) {
  return new_expression(parser, (Expr){EXPR_RANGE, colon->at, .left = first, .right = end});
}

// The second subscript joins the first: of a row `r`, `r[0][2]` is an entry, although `r[0]` is one too.
Expr *build_subscript(Parser *parser, Expr *matrix, Expr *subscript) {
  Expr indexed = {EXPR_INDEX, matrix->at, .name = matrix->name, .left = matrix};
  if (matrix->kind == EXPR_INDEX && matrix->arguments.count == 1 && !matrix->is_parenthesised)
    indexed = *matrix;
  PUSH(parser->arena, indexed.arguments, subscript);
  return new_expression(parser, indexed);
}

// ---- What stands for something else

Stmt *build_system_solve(Parser *parser, const Token *keyword, Expr *matrix, Expr *unknown, Expr *right) {
  ExprList arguments = {0};
  PUSH(parser->arena, arguments, matrix);
  PUSH(parser->arena, arguments, right);
  Expr *solution = build_call(parser, build_name(parser, keyword), arguments);
  return build_statement(parser, STMT_ASSIGN, keyword, (Stmt){.target = unknown, .value = solution});
}

static Token with_suffix(Parser *parser, const Token *name, const char *suffix) {
  return (Token){.text = arena_printf(parser->arena, "%s%s", name->text, suffix), .at = name->at};
}

// The operator keeps the field's type and place, so that it can be printed as it was written.
static void declare_template_like(Parser *parser, const Token *name, Decl parts) {
  Token data = with_suffix(parser, name, "_Data");
  parts.type = parts.type != TYPE_NONE ? parts.type : TYPE_REAL;
  parts.slots = 1;
  add_declaration(parser, DECL_FIELD, &data, &data, parts);
  parts.value = build_name(parser, &data);
  add_declaration(parser, DECL_OPERATOR, name, name, parts);
}

void declare_stencil_template(Parser *parser, const Token *name, Decl parts) {
  if (parts.pattern && !is_shaped(parts.shape)) {
    declare_template_like(parser, name, parts);
    return;
  }
  if (parts.entries.count == 0 || is_shaped(parts.shape)) {
    report_error(parser->diagnostics, name->at, "a StencilTemplate needs offsets, each for a single number");
    add_declaration(parser, DECL_STENCIL, name, name, (Decl){0});
    return;
  }

  ExprList values = {0};
  bool has_values = false;
  for (int i = 0; i < parts.entries.count; i++) {
    StencilEntry *entry = &parts.entries.items[i];
    Expr *zero = new_expression(parser, (Expr){.kind = EXPR_REAL, .at = entry->at});
    PUSH(parser->arena, values, entry->coefficient ? entry->coefficient : zero);
    has_values |= entry->coefficient != NULL;
    entry->coefficient = zero;
  }

  Token data = with_suffix(parser, name, "_Data"), pattern = with_suffix(parser, name, "_Stencil");
  Expr *column = literal_of(parser, name->at, (Shape){values.count, 1}, values);
  add_declaration(parser, DECL_FIELD, &data, &data,
                  (Decl){.levels = parts.levels,
                         .type = parts.type != TYPE_NONE ? parts.type : TYPE_REAL,
                         .shape = column->shape,
                         .spelling = parts.spelling,
                         .centring = parts.centring,
                         .domain = parts.domain,
                         .slots = 1,
                         .value = has_values ? column : NULL});
  add_declaration(parser, DECL_STENCIL, &pattern, &pattern,
                  (Decl){.levels = parts.levels, .entries = parts.entries});
  add_declaration(parser, DECL_OPERATOR, name, name,
                  (Decl){.levels = parts.levels,
                         .value = build_name(parser, &data),
                         .pattern = build_name(parser, &pattern)});
}

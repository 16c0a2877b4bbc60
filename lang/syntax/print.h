// Prints a syntax tree as `.exa` source that parses to the same tree.
#pragma once

#include "lang/syntax/ast.h"

void print_expression(Text *out, const Expr *expr);
void print_setting_value(Text *out, const Setting *setting);
// Prints `heading { name = value ... }`, without a line end.
void print_settings(Text *out, const char *heading, SettingList settings);
void print_declarations(Text *out, DeclList declarations);

// For the printer's own files.
void print_string(Text *out, const char *string);
void print_levels(Text *out, const Levels *levels);
void print_offset(Text *out, const Offset *offset);
void print_expressions(Text *out, const char *open, ExprList list, const char *close);
// Prints an expression where the grammar takes no bare comparison.
void print_arithmetic(Text *out, const Expr *expr);
void print_equation(Text *out, const Expr *left, const Expr *right);
void print_comment(Text *out, const char *comment, int indent);
void print_variable(Text *out, const Stmt *variable);
void print_block(Text *out, StmtList block, int indent);
const char *type_spelling(Type type);
// Prints `before`, and then the type.
void print_type(Text *out, const char *before, Type type, Shape shape, RealSpelling spelling);
const char *operator_spelling(BinaryOperator op);

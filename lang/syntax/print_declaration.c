// Prints declarations and settings. Templates have been instantiated by the time a tree is printed.
#include "lang/syntax/print.h"

void print_setting_value(Text *out, const Setting *setting) {
  if (setting->kind == SETTING_STRING)
    print_string(out, setting->text);
  else
    text_append(out, setting->text);
}

void print_settings(Text *out, const char *heading, SettingList settings) {
  text_printf(out, "%s {\n", heading);
  for (int i = 0; i < settings.count; i++) {
    text_printf(out, "  %s = ", settings.items[i].name);
    print_setting_value(out, &settings.items[i]);
    text_append(out, "\n");
  }
  text_append(out, "}");
}

static void print_name(Text *out, const char *keyword, const Decl *declaration, const char *then) {
  text_printf(out, "%s %s", keyword, declaration->name);
  print_levels(out, declaration->levels);
  text_append(out, then);
}

static void print_boundary(Text *out, const BoundarySpec *boundary) {
  if (boundary->kind == BOUNDARY_VALUE) {
    print_arithmetic(out, boundary->value);
    return;
  }
  text_append(out, boundary->kind == BOUNDARY_NEUMANN ? "Neumann" : "None");
  Expr *order = boundary->value;
  if (order) print_expressions(out, "(", (ExprList){&order, 1, 1}, ")");
}

static void print_side(Text *out, const Decl *declaration) {
  static const char *const sides[] = {"", " west", " east", " south", " north", " bottom", " top"};
  print_name(out, "Field", declaration, " on boundary");
  text_printf(out, "%s = ", sides[declaration->boundary.side - ALL_SIDES]);
  print_boundary(out, &declaration->boundary);
}

static const char *localisation(Centring centring) {
  static const char *const NAMES[1 << AXES] = {
      [ON_NODES] = "Node", [7] = "Cell", [6] = "Face_x", [5] = "Face_y", [3] = "Face_z"};
  return NAMES[centring];
}

static void print_field(Text *out, const Decl *field) {
  if (field->layout) {
    text_printf(out, "Field %s< %s, %s, ", field->name, field->domain->name, field->layout->name);
    print_boundary(out, &field->boundary);
    text_append(out, " >");
    if (field->slots != 1) text_printf(out, "[%d]", field->slots);
    print_levels(out, field->levels);
    return;
  }
  print_name(out, "Field", field, "");
  if (field->type) print_type(out, " with ", field->type, field->shape, field->spelling);
  text_printf(out, " on %s of %s", localisation(field->centring), field->domain->name);
  if (field->slots != 1) text_printf(out, " %d times", field->slots);
  if (!field->value) return;
  text_append(out, " = ");
  print_expression(out, field->value);
}

static void print_layout(Text *out, const Decl *layout) {
  text_printf(out, "Layout %s", layout->name);
  print_type(out, "< ", layout->type, layout->shape, layout->spelling);
  text_printf(out, ", %s >", localisation(layout->centring));
  print_levels(out, layout->levels);
  text_append(out, " {\n");
  for (int i = 0; i < layout->options.count; i++) {
    text_printf(out, "  %s = ", layout->options.items[i].name);
    print_offset(out, layout->options.items[i].value);
    text_append(out, "\n");
  }
  text_append(out, "}");
}

static void print_stencil(Text *out, const Decl *stencil) {
  print_name(out, "Operator", stencil, " from Stencil {\n");
  for (int i = 0; i < stencil->entries.count; i++) {
    const StencilEntry *entry = &stencil->entries.items[i];
    text_append(out, "  ");
    if (entry->offset) {
      print_offset(out, entry->offset);
      text_append(out, " => ");
    } else {
      print_expressions(out, "[", entry->row, "] from ");
      print_expressions(out, "[", entry->column, "] with ");
    }
    print_arithmetic(out, entry->coefficient);
    text_append(out, "\n");
  }
  text_append(out, "}");
}

static void print_derived(Text *out, const Decl *declaration) {
  if (declaration->pattern && declaration->domain) {
    print_name(out, "Operator", declaration, " from StencilTemplate");
    print_type(out, " with ", declaration->type, (Shape){0}, declaration->spelling);
    text_printf(out, " on %s of %s like %s", localisation(declaration->centring), declaration->domain->name,
                declaration->pattern->name);
    return;
  }
  if (declaration->pattern) {
    text_printf(out, "StencilField %s< %s => %s >", declaration->name, declaration->value->name,
                declaration->pattern->name);
    print_levels(out, declaration->levels);
    return;
  }
  print_name(out, declaration->kind == DECL_OPERATOR ? "Operator" : "Field", declaration, " from ");
  print_arithmetic(out, declaration->value);
  if (declaration->type) print_type(out, " with ", declaration->type, (Shape){0}, declaration->spelling);
}

static void print_operator_of_equation(Text *out, const Decl *mapping) {
  text_append(out, "generate operators {\n  equation for ");
  print_expression(out, mapping->unknown);
  text_append(out, mapping->right ? " { " : " is ");
  print_equation(out, mapping->value, mapping->right);
  text_append(out, mapping->right ? " } store in { " : " store in { ");
  print_expression(out, mapping->unknown);
  print_name(out, " =>", mapping, " }\n}");
}

static void print_function(Text *out, const Decl *function) {
  print_name(out, "Function", function, "");
  for (int i = 0; i < function->parameters.count; i++) {
    const Parameter *parameter = &function->parameters.items[i];
    text_printf(out, "%s%s", i ? ", " : "(", parameter->name);
    print_type(out, " : ", parameter->type, parameter->shape, SPELT_REAL);
  }
  if (function->parameters.count) text_append(out, ")");
  if (function->type) print_type(out, " : ", function->type, function->shape, SPELT_REAL);
  print_block(out, function->body, 0);
}

static void print_modifier(Text *out, const SolverModifier *modifier) {
  static const char *const verbs[] = {"append to", "prepend to", "replace"};
  text_printf(out, "  %s ", verbs[modifier->kind]);
  print_string(out, modifier->target);
  if (modifier->levels) text_append(out, " ");
  print_levels(out, modifier->levels);
  if (modifier->replacement) {
    text_append(out, " with ");
    print_expression(out, modifier->replacement);
  } else {
    print_block(out, modifier->body, 1);
  }
  text_append(out, "\n");
}

static void print_solver(Text *out, const SolverRequest *solver) {
  for (int i = 0; i < solver->unknowns.count; i++)
    text_printf(out, "%s %s in %s", i ? " and" : "generate solver for", solver->unknowns.items[i]->name,
                solver->equations.items[i]->name);
  print_settings(out, " with", solver->options);
  if (solver->modifiers.count) text_append(out, " modifiers {\n");
  for (int i = 0; i < solver->modifiers.count; i++) print_modifier(out, &solver->modifiers.items[i]);
  if (solver->modifiers.count) text_append(out, "}");
  for (int i = 0; i < solver->stages.count; i++) {
    const SmootherStage *stage = &solver->stages.items[i];
    text_append(out, stage->loop_base ? " smootherStage {\n  loopBase " : " smootherStage {");
    if (stage->loop_base) print_expression(out, stage->loop_base);
    print_expressions(out, "\n  solveFor { ", stage->unknowns, " }\n}");
  }
}

static void print_global(Text *out, const Decl *global) {
  Stmt variable = {.kind = STMT_EXPR,
                   .name = global->name,
                   .levels = global->levels,
                   .type = global->type,
                   .shape = global->shape,
                   .value = global->value};
  if (global->kind != DECL_EXPR) variable.kind = global->kind == DECL_VAR ? STMT_VAR : STMT_VAL;
  print_variable(out, &variable);
}

static void print_declaration(Text *out, const Decl *declaration) {
  switch (declaration->kind) {
  case DECL_DOMAIN:
    print_name(out, "Domain", declaration, "");
    print_expressions(out, "< [", declaration->lower, "] to ");
    print_expressions(out, "[", declaration->upper, "] >");
    break;
  case DECL_LAYOUT: print_layout(out, declaration); break;
  case DECL_FIELD: print_field(out, declaration); break;
  case DECL_FIELD_FROM:
  case DECL_OPERATOR: print_derived(out, declaration); break;
  case DECL_BOUNDARY: print_side(out, declaration); break;
  case DECL_OVERRIDE_BOUNDARY:
    print_name(out, "override bc for", declaration, " with ");
    print_boundary(out, &declaration->boundary);
    break;
  case DECL_STENCIL: print_stencil(out, declaration); break;
  case DECL_RESTRICTION:
  case DECL_PROLONGATION:
    print_name(out, "Operator", declaration, " from default ");
    text_printf(out, "%s on %s with ", declaration->kind == DECL_RESTRICTION ? "restriction" : "prolongation",
                localisation(declaration->centring));
    print_string(out, declaration->interpolation);
    break;
  case DECL_OPERATOR_OF_EQUATION: print_operator_of_equation(out, declaration); break;
  case DECL_EQUATION:
  case DECL_EQUATION_ALIAS:
    print_name(out, "Equation", declaration, declaration->right ? " { " : " = ");
    print_equation(out, declaration->value, declaration->right);
    if (declaration->right) text_append(out, " }");
    break;
  case DECL_VAR:
  case DECL_VAL:
  case DECL_EXPR: print_global(out, declaration); break;
  case DECL_FUNCTION: print_function(out, declaration); break;
  case DECL_SOLVER: print_solver(out, declaration->solver); break;
  case DECL_TEMPLATE:
  case DECL_INSTANCE: break;
  }
}

static bool takes_several_lines(const Decl *declaration) {
  return declaration->kind == DECL_FUNCTION || declaration->kind == DECL_STENCIL ||
         declaration->kind == DECL_LAYOUT || declaration->kind == DECL_SOLVER;
}

// A few constructs mean something else in an ExaSlang file, so the text says where each declaration is from.
static void print_dialect(Text *out, int *current, int layer) {
  if (layer != *current) text_printf(out, layer ? "\n#dialect exa%d\n" : "\n#dialect exa\n", layer);
  *current = layer;
}

void print_declarations(Text *out, DeclList declarations) {
  int layer = 0;
  for (int i = 0; i < declarations.count; i++) {
    const Decl *declaration = declarations.items[i];
    if (declaration->kind == DECL_FIELD && declaration->pattern) continue;
    print_dialect(out, &layer, declaration->at.file ? declaration->at.file->layer : layer);
    if (!i || declaration->comment || takes_several_lines(declaration) ||
        takes_several_lines(declarations.items[i - 1]))
      text_append(out, "\n");
    print_comment(out, declaration->comment, 0);
    print_declaration(out, declaration);
    text_append(out, "\n");
  }
  print_dialect(out, &layer, 0);
}

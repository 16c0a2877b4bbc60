// A file of nodes decides the cells, the ends and the spacing of its axis. It overrides what the program says
// of them, as `--cells` does, but contradicting another option is an error. All goes into the tree, so that
// a printed program has the same grid.
#include "lang/given_nodes.h"

#include "lang/check/check.h"

#include <math.h>
#include <string.h>

// Ends this close, as a share of their size, differ only because the file is in single precision.
static const double SAME_END = 2e-7;

static const char *axis_entry(Loader *loader, const char *name, int axis) {
  return arena_printf(loader->arena, "%s_%c", name, "xyz"[axis]);
}

// The knowledge as it would be without the files. False if it has errors, which the real reading reports.
static bool try_knowledge(Loader *loader, Knowledge *knowledge) {
  Diagnostics ignored = {0};
  bool good = knowledge_resolve(loader->arena, &loader->tree.knowledge, knowledge, &ignored);
  text_free(&ignored.messages);
  if (!good) return false;

  SyntaxTree tree = {.knowledge = loader->tree.knowledge};
  for (int i = 0; i < loader->tree.declarations.count; i++)
    if (loader->tree.declarations.items[i]->kind != DECL_SOLVER)
      PUSH(loader->arena, tree.declarations, loader->tree.declarations.items[i]);
  find_domain_box(loader->arena, &tree, knowledge);
  return true;
}

static const Setting *from_command_line(const Knowledge *knowledge, const char *name) {
  const Setting *setting = knowledge_find(knowledge, name);
  return setting && !setting->at.file ? setting : NULL;
}

static bool agrees_with_options(Loader *loader, const Knowledge *knowledge, const GivenNodes *nodes,
                                int axis) {
  const Setting *cells = from_command_line(knowledge, axis_entry(loader, "domain_cells", axis));
  const Setting *spacing = from_command_line(knowledge, axis_entry(loader, "domain_spacing", axis));
  Diagnostics *diagnostics = loader->diagnostics;
  int errors = diagnostics->errors;
  char name = "xyz"[axis];

  if (axis >= knowledge->domain.dimensions)
    report_error(diagnostics, (Location){0}, "--nodes %c: there is no such axis with dimensionality = %d",
                 name, knowledge->domain.dimensions);
  else if (cells && cells->number != nodes->cells)
    report_error(diagnostics, (Location){0},
                 "the command line asks for %.0f cells in %c, but '%s' has %d nodes, which make %d cells",
                 cells->number, name, nodes->path, nodes->cells + 1, nodes->cells);
  else if (spacing && strcmp(spacing->text, "given") != 0)
    report_error(diagnostics, (Location){0}, "-D %s=%s contradicts --nodes %c, which makes it \"given\"",
                 spacing->name, spacing->text, name);
  return diagnostics->errors == errors;
}

// ---- The box

static Expr *real_literal(Arena *arena, Location at, double number) {
  Expr *digits = NEW(arena, Expr), *negated = NEW(arena, Expr);
  *digits = (Expr){EXPR_REAL, at, .number = fabs(number), .depth = 1};
  *negated = (Expr){EXPR_NEGATE, at, .left = digits, .depth = 2};
  return number < 0 ? negated : digits;
}

// A program that declares no domain has the unit box.
static const Decl *declared_domain(Loader *loader, int dimensions) {
  DeclList *declarations = &loader->tree.declarations;
  for (int i = 0; i < declarations->count; i++)
    if (declarations->items[i]->kind == DECL_DOMAIN) return declarations->items[i];

  Decl *unit = NEW(loader->arena, Decl);
  *unit = (Decl){.kind = DECL_DOMAIN, .name = "global"};
  for (int axis = 0; axis < dimensions; axis++) {
    PUSH(loader->arena, unit->lower, real_literal(loader->arena, unit->at, 0));
    PUSH(loader->arena, unit->upper, real_literal(loader->arena, unit->at, 1));
  }
  PUSH(loader->arena, *declarations, unit);
  return unit;
}

static void move_ends(Loader *loader, const Domain *own, const GivenNodes *nodes, int axis) {
  double lower = nodes->positions[0], upper = nodes->positions[nodes->cells];
  double tolerance = SAME_END * fmax(fabs(lower), fabs(upper));
  Location at = declared_domain(loader, own->dimensions)->at;
  if (at.file && (fabs(lower - own->lower[axis]) > tolerance || fabs(upper - own->upper[axis]) > tolerance))
    report_warning(
        loader->diagnostics, at,
        "this domain goes from %.9g to %.9g in %c, but the nodes in '%s' go from %.9g to %.9g; the "
        "file's ends are used",
        own->lower[axis], own->upper[axis], "xyz"[axis], nodes -> path, lower, upper);

  for (int i = 0; i < loader->tree.declarations.count; i++) {
    Decl *decl = loader->tree.declarations.items[i];
    if (decl->kind != DECL_DOMAIN || axis >= decl->lower.count || axis >= decl->upper.count) continue;
    decl->lower.items[axis] = real_literal(loader->arena, decl->at, lower);
    decl->upper.items[axis] = real_literal(loader->arena, decl->at, upper);
  }
}

// ---- The cells

static void define(Loader *loader, const char *name, int axis, const char *value) {
  PUSH(loader->arena, loader->tree.knowledge,
       setting_from_text(loader->arena, axis_entry(loader, name, axis), value, (Location){0}));
}

// Cells are given for all axes or for none, so those without a file keep what they would have had.
static void define_cells(Loader *loader, Knowledge *knowledge, const GivenNodes nodes[AXES]) {
  Diagnostics ignored = {0};
  bool has_grids = knowledge_make_grids(loader->arena, knowledge, false, &ignored);
  text_free(&ignored.messages);

  const Domain *own = &knowledge->domain;
  for (int axis = 0; axis < own->dimensions && axis < AXES; axis++) {
    if (!nodes[axis].positions && !has_grids) continue;
    int cells = nodes[axis].positions ? nodes[axis].cells : domain_cells(own, own->finest, axis);
    define(loader, "domain_cells", axis, arena_printf(loader->arena, "%d", cells));
    if (nodes[axis].positions) define(loader, "domain_spacing", axis, "given");
  }
}

void define_given_nodes(Loader *loader, const FrontendRequest *request) {
  const GivenNodes *nodes = request->nodes;
  Knowledge knowledge;
  if (!(nodes[0].positions || nodes[1].positions || nodes[2].positions) || !try_knowledge(loader, &knowledge))
    return;

  for (int axis = 0; axis < AXES; axis++) {
    if (!nodes[axis].positions) continue;
    if (!agrees_with_options(loader, &knowledge, &nodes[axis], axis)) return;
    move_ends(loader, &knowledge.domain, &nodes[axis], axis);
  }
  define_cells(loader, &knowledge, nodes);
}

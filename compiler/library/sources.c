// Fills in the templates of templates/. A word between two @ signs stands for a text about the program;
// one that stands for a list is alone on its line, after whatever should begin each of the list's lines.
#include "compiler/library/sources.h"

#include "runtime/library/status.h"
#include "runtime/support/embed.h"
#include "runtime/support/version.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

EMBED_FILE(header_template, "compiler/library/templates/header.h.in");
EMBED_FILE(glue_template, "compiler/library/templates/glue.c.in");
EMBED_FILE(fortran_template, "compiler/library/templates/module.f90.in");
EMBED_FILE(python_template, "compiler/library/templates/module.py.in");

#define ERROR_ROW(name, exception, base, text) {#name, exception, base, text},
static const struct {
  const char *name, *exception, *base, *text;
} errors[] = {LIBRARY_ERRORS(ERROR_ROW)};

static const char *const type_names[] = {"", "Bool", "Int", "Real", "Complex"};

typedef struct {
  const Variants *variants;
  const Design *design; // the one that is shown
  const char *name, *upper_name;
  SourceKind kind;
  const char *margin; // what precedes the placeholder on its line
  Text *out;
} Filling;

static void new_line(const Filling *filling) { text_printf(filling->out, "\n%s", filling->margin); }

static void write_errors(const Filling *filling) {
  for (int i = 0; i < COUNT_OF(errors); i++) {
    if (i) new_line(filling);
    if (filling->kind == SOURCE_HEADER)
      text_printf(filling->out, "%s_ERROR_%s = %d%s /* %s */", filling->upper_name, errors[i].name, i + 1,
                  i + 1 < COUNT_OF(errors) ? "," : "", errors[i].text);
    else if (filling->kind == SOURCE_FORTRAN)
      text_printf(filling->out, "%s_ERROR_%s = %d", filling->upper_name, errors[i].name, i + 1);
    else
      text_printf(filling->out, "%sclass %s(Error, %s):\n    \"\"\"Raised when %s.\"\"\"\n\n    code = %d",
                  i ? "\n\n" : "", errors[i].exception, errors[i].base, errors[i].text, i + 1);
  }
}

static void write_own_grid(const Filling *filling) {
  const Domain *domain = &filling->design->program->domain;
  for (int axis = 0; axis < domain->dimensions; axis++)
    text_printf(filling->out, "%s%d", axis ? " x " : "", domain_cells(domain, domain->finest, axis) + 1);
  text_printf(filling->out, " nodes, levels %d to %d", domain->coarsest, domain->finest);
}

static void write_refused_levels(const Filling *filling) {
  const Variants *variants = filling->variants;
  bool is_first = true;
  for (int first = 0, last = 0; first < variants->sized.count; first = ++last) {
    if (!variants->sized.items[first].excuse) continue;
    while (last + 1 < variants->sized.count && variants->sized.items[last + 1].excuse) last++;
    if (is_first) new_line(filling);
    text_printf(filling->out, "%s %d", is_first ? "Refused: sizes whose finest level is" : ",", first);
    if (last > first) text_printf(filling->out, " to %d", last);
    is_first = false;
  }
}

static void write_grid(const Filling *filling) {
  const Variants *variants = filling->variants;
  const Domain *domain = &filling->design->program->domain;
  text_append(filling->out, "Grid: ");
  if (domain->is_open) text_printf(filling->out, "any size and box in %dD", domain->dimensions);
  if (domain->is_open && !variants->own.excuse) text_append(filling->out, "; its own has ");
  if (!variants->own.excuse) write_own_grid(filling);
  write_refused_levels(filling);

  for (int axis = 0; axis < domain->dimensions && axis < AXES; axis++) {
    if (domain->spacing[axis] == SPACING_EQUAL) continue;
    new_line(filling);
    text_printf(filling->out, "The host may place the nodes in %c", "xyz"[axis]);
  }
}

static void write_cells(const Filling *filling) {
  const Domain *domain = &filling->design->program->domain;
  for (int axis = 0; axis < domain->dimensions; axis++)
    text_printf(filling->out, "%d, ", domain_cells(domain, domain->finest, axis));
}

static void write_field(const Filling *filling, const Field *field) {
  const char *type = field->type == TYPE_COMPLEX ? "Complex" : "Real";
  text_printf(filling->out, "Field %s : %s", field->name, type);
  if (field_entries(field) > 1) text_printf(filling->out, "<%d, %d>", field->rows, field->columns);

  unsigned all = domain_all_axes(&filling->design->program->domain), on_nodes = all & ~field->centring;
  if (!on_nodes) text_append(filling->out, " on Cell");
  if (on_nodes && on_nodes != all) text_printf(filling->out, " on Face_%c", "xyz"[__builtin_ctz(on_nodes)]);

  const int *unknowns = filling->design->description.unknowns;
  for (int place = 0; unknowns[place] != NO_DATUM; place++)
    if (unknowns[place] == field->id) text_printf(filling->out, " (unknown number %d)", place + 1);
}

// A vector or matrix is one parameter for each entry, and the name of the last gives its extents: `m[1][2]`
// ends a `Real[2][3]`. Each type stands between `quote`s, and all but the first follow a comma.
static void write_parameters(const Filling *filling, const HostFunction *host, const char *quote) {
  const Function *function = filling->design->compile->entries.items[host->entry];
  const char *separator = "";
  for (int i = 0; i < function->parameters.count; i++) {
    const char *name = function->parameters.items[i]->name;
    size_t stem = strcspn(name, "[");
    if (i + 1 < function->parameters.count &&
        !strncmp(name, function->parameters.items[i + 1]->name, stem + 1))
      continue;

    text_printf(filling->out, "%s%s%s", separator, quote, type_names[host->parameters[i]]);
    for (const char *at = strchr(name, '['); at; at = strchr(at + 1, '['))
      text_printf(filling->out, "[%ld]", strtol(at + 1, NULL, 10) + 1);
    text_append(filling->out, quote);
    separator = ", ";
  }
}

// Names in a program are identifiers, so none of them can end a comment or a string.
static void write_contents(const Filling *filling) {
  const LibraryDescription *description = &filling->design->description;
  Text *out = filling->out;
  write_grid(filling);
  for (int i = 0; i < description->field_count; i++) {
    new_line(filling);
    write_field(filling, filling->design->program->fields.items[description->fields[i].datum]);
  }

  for (int i = 0; i < description->variable_count; i++) {
    const HostVariable *variable = &description->variables[i];
    new_line(filling);
    text_printf(out, "%s %s : %s", variable->is_constant ? "Val" : "Var", variable->name,
                type_names[variable->type]);
  }

  for (int i = 0; i < description->function_count; i++) {
    const HostFunction *function = &description->functions[i];
    if (function->entry == NO_ENTRY) continue;
    new_line(filling);
    text_printf(out, "Function %s(", function->name);
    write_parameters(filling, function, "");
    text_printf(out, ")%s%s", function->result ? " : " : "", type_names[function->result]);
  }
}

// The items of the Python module's dictionaries of types.
static void write_signatures(const Filling *filling) {
  const LibraryDescription *description = &filling->design->description;
  for (int i = 0; i < description->function_count; i++) {
    const HostFunction *function = &description->functions[i];
    if (function->entry == NO_ENTRY) continue;
    text_printf(filling->out, "\"%s\": [\"%s\", ", function->name, type_names[function->result]);
    write_parameters(filling, function, "\"");
    text_append(filling->out, "], ");
  }
}

static void write_variable_types(const Filling *filling) {
  const LibraryDescription *description = &filling->design->description;
  for (int i = 0; i < description->variable_count; i++)
    text_printf(filling->out, "%s\"%s\": \"%s\"", i ? ", " : "", description->variables[i].name,
                type_names[description->variables[i].type]);
}

static void write_unknowns(const Filling *filling) {
  const Design *design = filling->design;
  for (const int *id = design->description.unknowns; *id != NO_DATUM; id++)
    text_printf(filling->out, "\"%s\", ", design->program->fields.items[*id]->name);
}

static const char *unknowns_type(const Design *design) {
  int id = design->description.unknowns[0];
  return id != NO_DATUM && design->program->fields.items[id]->type == TYPE_COMPLEX ? "complex128" : "float64";
}

static void write_word(const Filling *filling, const char *word) {
  if (!strcmp(word, "name")) text_append(filling->out, filling->name);
  if (!strcmp(word, "NAME")) text_append(filling->out, filling->upper_name);
  if (!strcmp(word, "version")) text_append(filling->out, MGFORGE_VERSION);
  if (!strcmp(word, "errors")) write_errors(filling);
  if (!strcmp(word, "contents")) write_contents(filling);
  if (!strcmp(word, "data")) write_library_contents(filling->variants, filling->out);
  if (!strcmp(word, "cells")) write_cells(filling);
  if (!strcmp(word, "signatures")) write_signatures(filling);
  if (!strcmp(word, "variables")) write_variable_types(filling);
  if (!strcmp(word, "unknowns")) write_unknowns(filling);
  if (!strcmp(word, "dtype")) text_append(filling->out, unknowns_type(filling->design));
}

void write_source(const Variants *variants, const char *name, SourceKind kind, Text *out) {
  const Design *design = variants->shown;
  const char *const templates[] = {header_template, glue_template, fortran_template, python_template};
  char *upper_name = arena_strdup(design->arena, name);
  for (char *at = upper_name; *at; at++) *at = (char)toupper((unsigned char)*at);
  Filling filling = {variants, design, name, upper_name, kind, .out = out};
  const char *line = templates[kind];
  for (const char *at = line; *at; at++) {
    size_t length = *at == '@' ? strcspn(at + 1, "@ \n") : 0;
    if (length && at[length + 1] == '@') {
      filling.margin = arena_strndup(design->arena, line, (size_t)(at - line));
      write_word(&filling, arena_strndup(design->arena, at + 1, length));
      at += length + 1;
    } else {
      text_append_bytes(out, at, 1);
      if (*at == '\n') line = at + 1;
    }
  }
}

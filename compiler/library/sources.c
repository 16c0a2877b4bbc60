// Fills in the templates of templates/. A word between two @ signs stands for a text about the program;
// one that stands for a list is alone on its line, after whatever should begin each of the list's lines.
#include "compiler/library/sources.h"

#include "runtime/library/status.h"
#include "runtime/support/embed.h"
#include "runtime/support/version.h"

#include <ctype.h>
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
  const Design *design;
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

static void write_grid(const Filling *filling) {
  const Domain *domain = &filling->design->program->domain;
  text_append(filling->out, "Grid: ");
  for (int axis = 0; axis < domain->dimensions; axis++)
    text_printf(filling->out, "%s%d", axis ? " x " : "", domain_cells(domain, domain->finest, axis) + 1);
  text_printf(filling->out, " nodes, levels %d to %d", domain->coarsest, domain->finest);
}

// Names in a program are identifiers, so none of them can end a comment or a string.
static void write_contents(const Filling *filling) {
  const LibraryDescription *description = &filling->design->description;
  Text *out = filling->out;
  write_grid(filling);
  for (int i = 0; i < description->field_count; i++) {
    new_line(filling);
    text_printf(out, "Field %s : %s", description->fields[i].name,
                description->fields[i].is_complex ? "Complex" : "Real");
    for (int place = 0; description->unknowns[place] != NO_DATUM; place++)
      if (description->unknowns[place] == description->fields[i].datum)
        text_printf(out, " (unknown number %d)", place + 1);
  }
  for (int i = 0; i < description->variable_count; i++) {
    const HostVariable *variable = &description->variables[i];
    new_line(filling);
    text_printf(out, "%s %s : %s", variable->is_constant ? "Val" : "Var", variable->name,
                type_names[variable->type]);
  }
  for (int i = 0; i < description->function_count; i++) {
    const HostFunction *function = &description->functions[i];
    new_line(filling);
    text_printf(out, "Function %s(", function->name);
    for (int j = 0; j < function->parameter_count; j++)
      text_printf(out, "%s%s", j ? ", " : "", type_names[function->parameters[j]]);
    text_printf(out, ")%s%s", function->result ? " : " : "", type_names[function->result]);
  }
}

// The items of the Python module's dictionaries of types.
static void write_signatures(const Filling *filling) {
  const LibraryDescription *description = &filling->design->description;
  for (int i = 0; i < description->function_count; i++) {
    const HostFunction *function = &description->functions[i];
    text_printf(filling->out, "%s\"%s\": [\"%s\"", i ? ", " : "", function->name,
                type_names[function->result]);
    for (int j = 0; j < function->parameter_count; j++)
      text_printf(filling->out, ", \"%s\"", type_names[function->parameters[j]]);
    text_append(filling->out, "]");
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
  if (!strcmp(word, "description")) write_description(filling->design, filling->out);
  if (!strcmp(word, "signatures")) write_signatures(filling);
  if (!strcmp(word, "variables")) write_variable_types(filling);
  if (!strcmp(word, "unknowns")) write_unknowns(filling);
  if (!strcmp(word, "dtype")) text_append(filling->out, unknowns_type(filling->design));
}

void write_source(const Design *design, const char *name, SourceKind kind, Text *out) {
  const char *const templates[] = {header_template, glue_template, fortran_template, python_template};
  char *upper_name = arena_strdup(design->arena, name);
  for (char *at = upper_name; *at; at++) *at = (char)toupper((unsigned char)*at);
  Filling filling = {design, name, upper_name, kind, .out = out};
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

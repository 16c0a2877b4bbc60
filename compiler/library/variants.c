// Compiles a program once for each number of levels that a host's grid may have. Each run of the front end
// is that of `mgc run --cells` on a grid with that many levels, so the two agree on what the program means.
// Kernels do not depend on the level, so a further variant costs a plan and hardly any machine code.
#include "compiler/library/variants.h"

#include "compiler/library/sources.h"

#include <string.h>

// By dimensions. A cube of the highest level is far beyond any memory, which leaves room for long and flat
// grids. One that could be halved more often still works, with a larger coarsest grid.
static const int HIGHEST_LEVELS[AXES + 1] = {0, 29, 22, 16};

typedef struct {
  Session *session;
  const LibraryChoices *choices;
  Variants *variants;
} Compiler;

// The line of the first error, without the source line below it.
static const char *first_error(Arena *arena, const Diagnostics *diagnostics) {
  const char *messages = text_string(&diagnostics->messages), *start = strstr(messages, "error: ");
  if (!start) return messages;
  while (start > messages && start[-1] != '\n') start--;
  return arena_strndup(arena, start, strcspn(start, "\n"));
}

static void pass_on(const Diagnostics *from, Diagnostics *to) {
  text_append(&to->messages, text_string(&from->messages));
  to->errors += from->errors;
  to->warnings += from->warnings;
}

// Each variant has memory of its own, and only the shown one keeps it.
static CompiledVariant compile_variant(Compiler *compiler, const FrontendRequest *request,
                                       Diagnostics *diagnostics) {
  Arena *lasting = &compiler->session->arena, *arena = NEW(lasting, Arena);
  Variants *variants = compiler->variants;
  Design *design = NEW(arena, Design);
  *design = (Design){.arena = arena,
                     .program = frontend_check(arena, request, diagnostics),
                     .diagnostics = diagnostics,
                     .compile = arena_copy(arena, &compiler->session->compile, sizeof(CompileOptions)),
                     .is_repeat = variants->shown != NULL};

  CompiledVariant variant = {.plan = -1};
  if (design->program && design_library(design, compiler->choices))
    variant.plan = bundle_add(variants->bundle, arena, design->program, design->compile, diagnostics);
  if (variant.plan < 0) {
    variant.excuse = first_error(lasting, diagnostics);
    arena_free(arena);
    return variant;
  }

  Text description = {0};
  write_description(design, &description);
  variant.description = arena_strdup(lasting, description.data);
  text_free(&description);

  if (variants->shown) {
    arena_free(arena);
    return variant;
  }
  variants->shown = design;
  design->diagnostics = &compiler->session->diagnostics;
  pass_on(diagnostics, design->diagnostics);
  return variant;
}

// Powers of two that can be halved exactly `level` times in the program's box.
static void choose_typical_cells(Domain domain, int level, int cells[AXES]) {
  for (int axis = 0; axis < AXES; axis++) {
    bool is_halved =
        axis < domain.dimensions && (!domain.coarsened_axes || domain.coarsened_axes >> axis & 1);
    cells[axis] = is_halved ? 1 << level : domain_cells(&domain, domain.finest, axis);
  }

  while ((domain.finest = domain_levels_below(&domain, cells)) > level) {
    domain_set_cells(&domain, cells);
    memcpy(cells, domain.grids[level].cells, sizeof domain.grids[level].cells);
  }
}

static bool chooses_finest_level(const FrontendRequest *request) {
  for (int i = 0; i < request->definitions.count; i++)
    if (strncmp(request->definitions.items[i], "maxLevel=", strlen("maxLevel=")) == 0) return true;
  return request->has_levels;
}

static void compile_each_level(Compiler *compiler, const Domain *own) {
  const FrontendRequest *given = &compiler->session->request;
  for (int level = 0; level <= HIGHEST_LEVELS[own->dimensions]; level++) {
    FrontendRequest request = *given;
    choose_typical_cells(*own, level, request.cells);

    // Beside cells, levels on the command line would count the levels. Here only the coarsest carries over.
    request.has_levels = chooses_finest_level(given);
    request.coarsest = smaller_int(given->has_levels ? given->coarsest : own->coarsest, level);
    request.finest = level;

    Diagnostics diagnostics = {0};
    PUSH(&compiler->session->arena, compiler->variants->sized,
         compile_variant(compiler, &request, &diagnostics));
    text_free(&diagnostics.messages);
  }
}

// The axes and the box of a program that does not compile with its own levels, if it does with others.
static bool find_domain(const FrontendRequest *given, Domain *domain) {
  bool is_found = false;
  for (int level = 0; level <= HIGHEST_LEVELS[1] && !is_found; level++) {
    Arena arena = {0};
    Diagnostics ignored = {0};
    FrontendRequest request = *given;
    request.has_levels = true;
    request.coarsest = 0;
    request.finest = level;

    const Program *program = frontend_check(&arena, &request, &ignored);
    is_found = program != NULL;
    if (program) *domain = program->domain;
    text_free(&ignored.messages);
    arena_free(&arena);
  }
  return is_found;
}

bool compile_variants(Session *session, const LibraryChoices *choices, Variants *variants) {
  Compiler compiler = {session, choices, variants};
  variants->bundle = bundle_create(&session->arena);
  Diagnostics of_own = {0};
  variants->own = compile_variant(&compiler, &session->request, &of_own);

  Domain domain = variants->shown ? variants->shown->program->domain : (Domain){0};
  if (domain.is_open || (session->request.is_open && find_domain(&session->request, &domain)))
    compile_each_level(&compiler, &domain);

  if (!variants->shown)
    pass_on(&of_own, &session->diagnostics);
  else if (variants->own.excuse)
    report_warning(&session->diagnostics, (Location){0},
                   "hosts must choose a size, since the program does not compile with its own: %s",
                   variants->own.excuse);
  text_free(&of_own.messages);
  return variants->shown != NULL;
}

void variants_free(Variants *variants) {
  if (variants->shown) arena_free(variants->shown->arena);
}

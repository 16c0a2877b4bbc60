// What goes with a host's data for a field, be it from `--input` or from set_field. Data has no ghost nodes,
// and may have no boundary. So the declared boundary is put in place beforehand, for the data to be held
// against, and afterwards the boundary condition supplies what the data lacks.
#include "compiler/library/design.h"

#include <string.h>

static bool has_ghosts(const Field *field) {
  return field->centring != ON_NODES || field->ghost_layers[0] || field->ghost_layers[1] ||
         field->ghost_layers[2];
}

static bool has_dirichlet_side(const Field *field) {
  for (int side = 0; side < SIDES; side++)
    if (field->dirichlet[side]) return true;
  return false;
}

Effects effects_of_dirichlet_values(Design *design, const Field *field) {
  Statement values = {.kind = STATEMENT_PRINT};
  for (int side = 0; side < SIDES; side++)
    if (field->dirichlet[side]) PUSH(design->arena, values.arguments, field->dirichlet[side]);
  return effects_of(design, &values);
}

static bool has_varying_dirichlet_values(Design *design, const Field *field) {
  return *list_data(design, effects_of_dirichlet_values(design, field).reads) != NO_DATUM;
}

bool restores_dirichlet_side(const Field *field) {
  for (int i = 0; i < field->boundary_code.count; i++) {
    const Block *body = &field->boundary_code.items[i]->body;
    for (int side = 0; side < SIDES && body->count; side++)
      if (field->dirichlet[side] && !(field->coded_sides >> side & 1) &&
          body->items[0]->value == field->dirichlet[side])
        return true;
  }
  return false;
}

// The solver's own fields that take the Dirichlet values of `field`, as those of FAS and full multigrid do.
static const int *observe_heirs(Design *design, const Field *field) {
  const Program *program = design->program;
  bool *is_heir = NEW_ARRAY(design->arena, bool, design->description.datum_count);
  for (int id = 0; id < program->fields.count; id++) {
    Field *heir = program->fields.items[id];
    if (!heir->boundary_owner || strcmp(heir->boundary_owner, field->name) != 0) continue;
    if (heir->level > field->level || heir->type != field->type) continue;
    is_heir[id] = true;
    PUSH(design->arena, design->compile->observed, heir);
  }
  return list_data(design, is_heir);
}

static void prepare_each(Design *design, const int *data, Block *preparation) {
  for (; *data != NO_DATUM; data++) {
    Field *field = design->program->fields.items[*data];
    if (has_ghosts(field) && has_dirichlet_side(field))
      PUSH(design->arena, *preparation, synthesize_on_field(design, STATEMENT_APPLY_BC, field));
  }
}

HostField describe_given(Design *design, Field *field, const int *coarser, Block *preparation) {
  HostField host = {.name = field->name,
                    .datum = field->id,
                    .is_complex = field->type == TYPE_COMPLEX,
                    .coarser = coarser,
                    .heirs = observe_heirs(design, field),
                    .coded_sides = field->coded_sides,
                    .preparation_entry = NO_ENTRY};

  // Otherwise it makes no difference whether given values equal the declared ones.
  host.compares_boundary = has_dirichlet_side(field) &&
                           (has_ghosts(field) || *host.heirs != NO_DATUM || restores_dirichlet_side(field) ||
                            has_varying_dirichlet_values(design, field));
  if (host.compares_boundary)
    PUSH(design->arena, *preparation, synthesize_on_field(design, STATEMENT_APPLY_BC, field));
  prepare_each(design, coarser, preparation);
  prepare_each(design, host.heirs, preparation);
  return host;
}

Block complete_given(Design *design, Field *field, HostData data) {
  Block code = {0};
  if (data == DATA_INTERIOR && (has_dirichlet_side(field) || field->boundary_code.count))
    PUSH(design->arena, code, synthesize_on_field(design, STATEMENT_APPLY_BC, field));
  if (data == DATA_INTERIOR || !has_ghosts(field)) return code;

  FunctionRewrite rewrite = {.design = design, .only_target = field->id, .only_ghosts = true};
  return rewrite_block(&rewrite, &field->boundary_code);
}

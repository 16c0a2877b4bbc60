// Finds reads of values that nothing sets. They read zeros, so that in
//
//   Field k on Node of global = 1.0
//   Equation e { 0.5 * (k + k@east) * (u - u@east) + ... }
//
// the last edge conducts half as well as the others: an initialiser covers the interior only.
// A first walk collects the boxes of nodes that are written. A second takes those away from each read, and
// tries what is left at a few points, since a condition or a zero factor may keep the read from mattering.
// A write that may happen counts as one that does, so a warning means that there is none at all.
#include "lang/usage/search.h"
#include "lang/usage/walk.h"

enum {
  SAMPLES = 5,                // on an axis: two at each end, for both parities, and one in the middle
  MAX_SEARCH_WORK = 20000000, // boxes and terms looked at; some tenths of a second
  MAX_FILLED_BOXES = 1000,    // of one field; one with more counts as set everywhere
};

// Between grids that are not nested, a weight that should be zero is the difference of two positions.
static const double TRANSFER_ROUNDING = 1e-12;

static bool is_zero(const Term *term) {
  return term && term->kind == TERM_CONSTANT && term->real == 0 && term->imaginary == 0;
}

// ---- What is set

static void fill(UsageSearch *search, const Field *field, Box nodes, int since) {
  FieldUse *use = &search->uses[field->id];
  for (int i = 0; i < use->fillings.count; i++)
    if (use->fillings.items[i].since <= since && holds_nodes(use->fillings.items[i].nodes, nodes)) return;

  Filling everything = {field_nodes(search->domain, field, PART_GHOSTS), 0};
  PUSH(search->arena, use->fillings,
       use->fillings.count < MAX_FILLED_BOXES ? (Filling){nodes, since} : everything);
}

static bool reads_neighbour(const Term *term) {
  const int *offset = term->access.offset;
  bool found = term->kind == TERM_FIELD && (offset[0] || offset[1] || offset[2]);
  for (int i = 0; i < term->operands.count && !found; i++) found = reads_neighbour(term->operands.items[i]);
  return found;
}

// A source is a field that is a summand of a residual by itself, as `f` is in `f - A * u`.
static void note_sources(UsageSearch *search, const Term *term, const Term *residual) {
  if (term->kind == TERM_FIELD && !reads_neighbour(term))
    search->uses[term->access.field->id].residual = residual;
  Operation operation = term->kind == TERM_OPERATION ? term->operation : OPERATION_COUNT;
  bool is_sum =
      operation == OP_ADD || operation == OP_SUBTRACT || operation == OP_NEGATE || term->kind == TERM_CONVERT;
  for (int i = 0; i < term->operands.count; i++)
    if (is_sum || (operation == OP_MULTIPLY && term->operands.items[1 - i]->kind == TERM_CONSTANT))
      note_sources(search, term->operands.items[i], residual);
}

static void note_advance(void *context, const Site *site, const Field *field) {
  FieldUse *use = &((UsageSearch *)context)->uses[field->id];
  if (use->other_slot_step == NEVER) use->other_slot_step = site->step;
}

static void note_write(void *context, const Site *site, const FieldAccess *target, const Term *value) {
  UsageSearch *search = context;
  const Field *field = target->field;
  FieldUse *use = &search->uses[field->id];
  use->is_applied |= site->is_boundary;
  if (box_is_empty(&site->points.box)) return;
  Box nodes = nodes_met(search->domain, target, site->points);
  fill(search, field, nodes, site->loop_step);

  // Who sets a part of the interior, such as a point source, means the rest to be zero.
  Box interior = field_nodes(search->domain, field, PART_INTERIOR), inside = common_nodes(nodes, interior);
  if (box_is_empty(&inside)) return;
  fill(search, field, interior, site->loop_step);
  use->is_updated |= !site->is_initial;
  if (!is_zero(value) && use->data_step == NEVER) use->data_step = site->step;
  if (target->slot != 0) note_advance(context, site, field);
  if (value && reads_neighbour(value)) note_sources(search, value, value);
}

static void note_read(void *context, const Site *site, const Term *term) {
  UsageSearch *search = context;
  const Field *field = term->access.field;
  if (site->is_boundary && site->purpose == field) return;

  FieldUse *use = &search->uses[field->id];
  use->is_read = true;
  Box nodes = common_nodes(nodes_met(search->domain, &term->access, site->points),
                           field_nodes(search->domain, field, PART_GHOSTS));
  use->has_ghosts_read |= !holds_nodes(field_nodes(search->domain, field, PART_BOUNDARY), nodes);
}

// Declared zeros are in place from the start.
static void fill_declared_zeros(UsageSearch *search, const Field *field) {
  if (is_zero(field->initial)) fill(search, field, field_nodes(search->domain, field, PART_INTERIOR), 0);
  for (int side = 0; side < SIDES; side++)
    if (is_zero(field->dirichlet[side]))
      fill(search, field, side_nodes(search->domain, field, side, PART_GHOSTS), 0);
}

// Data reaches the coarser levels that the program does not write.
static void fill_given(UsageSearch *search, const Field *field, Given given) {
  search->uses[field->id].given = given;
  if (given == GIVEN_NOTHING || (given == GIVEN_IF_MISSING && search->uses[field->id].data_step != NEVER))
    return;

  FieldPart part = given == GIVEN_INTERIOR ? PART_INTERIOR
                   : given == GIVEN_NODES  ? PART_BOUNDARY
                                           : PART_GHOSTS;
  for (int level = field->level; level >= search->domain->coarsest; level--) {
    const Field *same = program_find_field(search->program, field->name, level);
    if (!same || (same != field && search->uses[same->id].is_updated)) continue;
    fill(search, same, field_nodes(search->domain, same, part), 0);
    search->uses[same->id].data_step = 0;
  }
}

// Whether a residual has an unknown whose boundary or starting values are more than zeros.
static bool has_driven_unknown(const UsageSearch *search, const Term *term) {
  for (int i = 0; i < term->operands.count; i++)
    if (has_driven_unknown(search, term->operands.items[i])) return true;
  const Field *field = term->access.field;
  if (term->kind != TERM_FIELD || !search->uses[field->id].is_updated) return false;

  bool has_data =
      search->uses[field->id].given || field->coded_sides || (field->initial && !is_zero(field->initial));
  for (int side = 0; side < SIDES; side++)
    has_data |= field->dirichlet[side] && !is_zero(field->dirichlet[side]);
  return has_data;
}

// A right-hand side that nothing sets on any level is the usual way to say that there is no source. It is a
// slip only if that leaves nothing to solve for.
static void fill_absent_sources(UsageSearch *search) {
  const Program *program = search->program;
  bool has_some_source = false;
  for (int id = 0; id < program->fields.count; id++) {
    const FieldUse *use = &search->uses[id];
    has_some_source |= use->residual && use->data_step != NEVER && !use->is_updated;
  }

  for (int id = 0; id < program->fields.count; id++) {
    const Field *field = program->fields.items[id];
    const FieldUse *use = &search->uses[id];
    if (!use->residual || field->initial ||
        search->uses[finest_namesake(search, field)->id].data_step != NEVER)
      continue;
    if (has_some_source || has_driven_unknown(search, use->residual))
      fill(search, field, field_nodes(search->domain, field, PART_INTERIOR), 0);
  }
}

// ---- What is read

typedef struct {
  const Site *site;
  const FieldAccess *access;
  int step; // later fillings do not count
} Read;

static int sample(const Box *box, int axis, int number) {
  int first = box->first[axis], last = box->last[axis];
  int samples[SAMPLES] = {first + (last - first) / 2, first, last, first + (first < last),
                          last - (first < last)};
  return samples[number];
}

static bool is_read_at(UsageSearch *search, const Read *read, Box nodes) {
  const Site *site = read->site;
  Box points = points_meeting(search->domain, read->access, site->points, nodes);
  if (box_is_empty(&points)) return false;

  int level = site->points.level, count = 1;
  double negligible = read->access->field->level == level ? 0 : TRANSFER_ROUNDING;
  for (int axis = 0; axis < search->domain->dimensions; axis++) count *= SAMPLES;
  for (int i = 0; i < count && search->work < MAX_SEARCH_WORK; i++) {
    int point[AXES];
    for (int axis = 0, digits = i; axis < AXES; axis++, digits /= SAMPLES)
      point[axis] = sample(&points, axis, digits % SAMPLES) - is_centred(site->points.centring, axis);
    if (meets_a_node(search->domain, read->access, level, point) &&
        guard_may_hold(search->domain, site->guard, point, negligible, &search->work))
      return true;
  }
  return false;
}

// Looks among `nodes` for some that are read, and that no filling from number `first` on holds.
static bool find_unset(UsageSearch *search, const Read *read, Box nodes, int first, Box *found) {
  const FieldUse *use = &search->uses[read->access->field->id];
  if (box_is_empty(&nodes) || ++search->work > MAX_SEARCH_WORK) return false;
  if (first == use->fillings.count) {
    *found = nodes;
    return is_read_at(search, read, nodes);
  }

  const Filling *filling = &use->fillings.items[first];
  Box pieces[SIDES] = {nodes};
  int count = filling->since <= read->step ? nodes_outside(nodes, filling->nodes, pieces) : 1;
  for (int i = 0; i < count; i++)
    if (find_unset(search, read, pieces[i], first + 1, found)) return true;
  return false;
}

// Starting from zero is common, as with a first guess, so any write will do, however late. But where the
// declaration has a value, a read must come after it. A boundary condition is applied again and again.
static int step_of_read(const Site *site, const Field *field, FieldPart part) {
  bool is_declared = part == PART_INTERIOR && field->initial;
  for (int side = 0; side < SIDES && part != PART_INTERIOR; side++)
    is_declared |= field->dirichlet[side] != NULL;
  return is_declared && !site->is_boundary ? site->step : NEVER;
}

static void note_gap(UsageSearch *search, const Term *term, GapKind kind, unsigned sides) {
  Gap *gap = &search->uses[term->access.field->id].gap;
  if (kind < gap->kind) *gap = (Gap){kind, term->at, sides};
}

static void check_part(UsageSearch *search, const Site *site, const Term *term, FieldPart part) {
  static const GapKind KINDS[] = {GAP_INTERIOR, GAP_BOUNDARY, GAP_GHOSTS};
  const Domain *domain = search->domain;
  const Field *field = term->access.field;
  if (search->uses[field->id].gap.kind <= KINDS[part]) return;

  Box nodes = common_nodes(nodes_met(domain, &term->access, site->points), field_nodes(domain, field, part));
  Box pieces[SIDES] = {nodes}, found;
  int count = part == PART_INTERIOR
                  ? 1
                  : nodes_outside(nodes, field_nodes(domain, field, (FieldPart)(part - 1)), pieces);
  Read read = {site, &term->access, step_of_read(site, field, part)};
  for (int i = 0; i < count; i++) {
    if (!find_unset(search, &read, pieces[i], 0, &found)) continue;
    int middle[AXES] = {sample(&found, 0, 0), sample(&found, 1, 0), sample(&found, 2, 0)};
    note_gap(search, term, KINDS[part], sides_at(domain, field, middle));
  }
}

// Initial values and given data reach the active slot alone.
static bool reads_empty_slot(const FieldUse *use, const Site *site, const FieldAccess *access) {
  if (access->slot == 0 || site->is_boundary) return false;
  if (use->other_slot_step == NEVER) return true;
  return use->data_step < site->step && site->step <= use->other_slot_step && !site->is_conditional;
}

static bool is_stale_coefficient(const UsageSearch *search, const Site *site, const Field *field) {
  const Field *finest = finest_namesake(search, field);
  return site->function && is_solver_name(site->function->name) && !search->uses[field->id].is_updated &&
         search->uses[finest->id].is_updated;
}

static void check_read(void *context, const Site *site, const Term *term) {
  UsageSearch *search = context;
  const Field *field = term->access.field, *purpose = site->purpose;
  if (is_solver_name(field->name) || box_is_empty(&site->points.box) ||
      (site->is_boundary && purpose == field))
    return;
  // A solver that finds no coefficients on the coarser levels makes its own.
  bool is_in_solver = site->function && is_solver_name(site->function->name);
  if (search->program->solver.has_algebraic_hierarchy && is_in_solver &&
      field->level < search->domain->finest)
    return;
  // Declarations cover all levels, also those that the program never looks at.
  if (purpose && purpose->level < search->domain->finest && !search->uses[purpose->id].is_read) return;

  Site with_ghosts = *site;
  if (purpose && site->dirichlet_side != NO_SIDE && search->uses[purpose->id].has_ghosts_read)
    with_ghosts.points.box = side_nodes(search->domain, purpose, site->dirichlet_side, PART_GHOSTS);
  for (FieldPart part = PART_INTERIOR; part <= PART_GHOSTS; part++)
    check_part(search, &with_ghosts, term, part);

  FieldUse *use = &search->uses[field->id];
  if (reads_empty_slot(use, site, &term->access)) note_gap(search, term, GAP_SLOT, 0);
  if (is_stale_coefficient(search, site, field)) note_gap(search, term, GAP_STALE, 0);
}

// ---- The whole

void warn_of_unset_values(Arena *arena, const Program *program, const Usage *usage,
                          Diagnostics *diagnostics) {
  int count = program->fields.count;
  UsageSearch search = {arena, program, &program->domain, .uses = NEW_ARRAY(arena, FieldUse, count)};
  for (int id = 0; id < count; id++) {
    search.uses[id] = (FieldUse){.data_step = NEVER, .other_slot_step = NEVER, .gap.kind = GAP_NONE};
    Field *field = program->fields.items[id];
    const Field *namesake = finest_namesake(&search, field);
    if (!namesake || namesake->level < field->level) names_put(arena, &search.finest, field->name, field);
    fill_declared_zeros(&search, field);
  }

  AccessVisitor survey = {&search, note_read, note_write, note_advance};
  if (!walk_accesses(arena, program, &usage->start, &usage->later, &survey)) return;
  for (int id = 0; id < count; id++) fill_given(&search, program->fields.items[id], usage->given[id]);
  fill_absent_sources(&search);
  walk_accesses(arena, program, &usage->start, &usage->later, &(AccessVisitor){&search, .read = check_read});

  // A declaration gets one warning, which is that of its finest level.
  for (int level = program->domain.finest; level >= program->domain.coarsest; level--)
    for (int id = 0; id < count && diagnostics->shown_warnings < MAX_REPORTED_WARNINGS; id++) {
      const Field *field = program->fields.items[id];
      if (field->level == level && search.uses[id].gap.kind != GAP_NONE)
        report_warning(diagnostics, field->at, "%s", explain_gap(&search, field));
    }
}

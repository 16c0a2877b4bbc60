// Spares loads whose values are known. A cycle from a zero guess need not read the guess, its first residual
// is its right-hand side, and its first correction is an assignment. Once nothing reads the zeros or the
// copy, the next pass drops the sweeps that made them.
#include "compiler/optimise/optimise.h"
#include "compiler/optimise/storage_set.h"

enum { MAX_FACTS = 64, MAX_PATCHES = 32 };

// The parts of a field's boundary that anything ever sets to other than zero.
typedef struct {
  LIST(Region) regions;
  bool is_unknown;
} Patches;

// The interior of a buffer is zero, or else a copy of the source's.
typedef struct {
  Place place, source;
  bool is_zero;
  unsigned zero_patches;
} Fact;

typedef struct {
  Fact items[MAX_FACTS];
  int count;
} Facts;

typedef struct {
  IrProgram *program;
  Arena scratch;
  Patches *patches;
  StorageSet *spoilt_by; // by function
  StorageSet spoilt;     // what is being collected
  bool changed;
} Pass;

static void find_patches(void *context, IrStatement *statement) {
  Pass *pass = context;
  if (statement->kind == IR_POKE) pass->patches[statement->place.field].is_unknown = true;
  for (int i = 0; statement->kind == IR_SWEEP && i < statement->sweep->footprints.count; i++) {
    const Sweep *sweep = statement->sweep;
    const Footprint *footprint = &sweep->footprints.items[i];
    if (!footprint->is_store || !sweep_touches_boundary(pass->program, sweep, footprint) ||
        sweep_stores_only_zeros(sweep, footprint->place))
      continue;
    Patches *patches = &pass->patches[footprint->place.field];
    Region reach = sweep_reach(pass->program, sweep, footprint);
    bool is_known = false;
    for (int k = 0; k < patches->regions.count; k++)
      is_known |= region_contains(&pass->program->domain, sweep->level, &patches->regions.items[k], &reach);
    patches->is_unknown |= !is_known && patches->regions.count == MAX_PATCHES;
    if (!is_known && !patches->is_unknown) PUSH(&pass->scratch, patches->regions, reach);
  }
}

static void collect_spoilt(void *context, IrStatement *statement) {
  Pass *pass = context;
  const IrField *fields = pass->program->fields.items;
  if (statement->kind == IR_CALL)
    storages_combine(pass->spoilt, pass->spoilt_by[statement->callee->id], true);
  if (statement->kind == IR_SERVICE && statement->service == SERVICE_FIELDS_READY)
    storages_fill(pass->spoilt, true);
  for (int i = 0; statement->group && i < statement->group->fields.count; i++)
    storages_put_field(pass->spoilt, &fields[statement->group->fields.items[i]], true);
  if (statement->kind == IR_POKE) storages_put_field(pass->spoilt, &fields[statement->place.field], true);
  for (int i = 0; statement->kind == IR_SWEEP && i < statement->sweep->stores.count; i++) {
    const Store *store = &statement->sweep->stores.items[i];
    if (!value_is(store->value, 0)) storages_put_field(pass->spoilt, &fields[store->place.field], true);
  }
}

static StorageSet spoilt_in(Pass *pass, const IrBlock *block) {
  storages_fill(pass->spoilt, false);
  ir_visit(block, collect_spoilt, pass);
  return pass->spoilt;
}

static Fact *fact_about(Facts *facts, Place place) {
  for (int i = 0; i < facts->count; i++)
    if (place_same_buffer(facts->items[i].place, place)) return &facts->items[i];
  return NULL;
}

// On a periodic axis a load goes round, so it may meet a patch anywhere along it.
static bool may_meet_patch(const IrProgram *program, Place place, const Region *reach, const Region *patch) {
  const Domain *domain = &program->domain;
  int level = program->fields.items[place.field].level;
  for (int axis = 0; axis < AXES; axis++)
    if (!domain->periodic[axis] && regions_are_apart_on(domain, level, axis, reach, patch)) return false;
  return true;
}

static bool holds_for(const Pass *pass, const Fact *fact, const Sweep *sweep, const Footprint *footprint) {
  for (int i = 0; !fact->is_zero && i < sweep->stores.count; i++)
    if (sweep->stores.items[i].place.field == fact->source.field) return false;
  if (!sweep_touches_boundary(pass->program, sweep, footprint)) return true;
  const Patches *patches = &pass->patches[fact->place.field];
  Region reach = sweep_reach(pass->program, sweep, footprint);
  for (int i = 0; i < patches->regions.count; i++)
    if (!(fact->zero_patches >> i & 1) &&
        may_meet_patch(pass->program, fact->place, &reach, &patches->regions.items[i]))
      return false;
  return fact->is_zero && !patches->is_unknown;
}

static const Value *replace_load(Rewrite *rewrite, const Value *value) {
  const Fact *fact = value->kind == VALUE_LOAD ? fact_about((Facts *)rewrite->context, value->place) : NULL;
  if (!fact) return NULL;
  Place source = fact->source;
  memcpy(source.offset, value->place.offset, sizeof source.offset);
  return fact->is_zero ? value_real(rewrite->pool, 0) : value_load(rewrite->pool, source);
}

static const Sweep *use_facts(Pass *pass, Facts *facts, const Sweep *sweep) {
  Facts usable;
  usable.count = 0;
  for (int i = 0; i < sweep->footprints.count && !sweep->is_sequential; i++) {
    const Footprint *footprint = &sweep->footprints.items[i];
    const Fact *fact = footprint->is_store ? NULL : fact_about(facts, footprint->place);
    if (fact && holds_for(pass, fact, sweep, footprint)) usable.items[usable.count++] = *fact;
  }
  if (usable.count == 0) return sweep;
  return sweep_rewritten(pass->program, sweep,
                         &(Rewrite){&pass->program->values, USES_LOAD, replace_load, &usable, {0}});
}

// Returns whether the fact still holds.
static bool follow_store(const Pass *pass, Fact *fact, const Sweep *sweep, const Footprint *footprint) {
  const IrProgram *program = pass->program;
  if (!fact->is_zero)
    return footprint->place.field != fact->place.field && footprint->place.field != fact->source.field;
  if (!place_same_buffer(footprint->place, fact->place)) return true;
  const Patches *patches = &pass->patches[fact->place.field];
  Region reach = sweep_reach(program, sweep, footprint), interior = ir_interior(program, fact->place);
  bool is_zero = sweep_stores_only_zeros(sweep, fact->place),
       is_everywhere = sweep_stores_everywhere(sweep, fact->place);
  for (int i = 0; i < patches->regions.count; i++) {
    if (!is_zero && may_meet_patch(program, fact->place, &reach, &patches->regions.items[i]))
      fact->zero_patches &= ~(1U << i);
    if (is_zero && is_everywhere &&
        region_contains(&program->domain, sweep->level, &sweep->region, &patches->regions.items[i]))
      fact->zero_patches |= 1U << i;
  }
  return is_zero || !may_meet_patch(program, fact->place, &reach, &interior);
}

static void learn(const Pass *pass, Facts *facts, const Sweep *sweep, const Store *store) {
  const IrProgram *program = pass->program;
  const Value *value = store->value;
  Fact fact = {.place = store->place, .is_zero = value_is(value, 0)};
  if (program->fields.items[fact.place.field].slots > 1 || facts->count == MAX_FACTS ||
      fact_about(facts, fact.place) ||
      !sweep_overwrites(program, sweep,
                        (Place){.field = fact.place.field, .component = fact.place.component}))
    return;
  if (!fact.is_zero) {
    if (value->kind != VALUE_LOAD) return;
    fact.source = (Place){.field = value->place.field, .component = value->place.component};
    // The compiler's temporaries are about to become rings, which a later reader would undo.
    if (!place_equal(fact.source, value->place) || ir_scale(program, sweep, fact.source) != 0 ||
        fact.source.field >= program->source_field_count ||
        program->fields.items[fact.source.field].centring !=
            program->fields.items[fact.place.field].centring ||
        program->fields.items[fact.source.field].precision !=
            program->fields.items[fact.place.field].precision ||
        program->fields.items[fact.source.field].slots > 1)
      return;
    for (int i = 0; i < sweep->stores.count; i++)
      if (sweep->stores.items[i].place.field == fact.source.field) return;
  }
  facts->items[facts->count++] = fact;
}

static void follow_sweep(const Pass *pass, Facts *facts, const Sweep *sweep) {
  int kept = 0;
  for (int i = 0; i < facts->count; i++) {
    Fact fact = facts->items[i];
    // A copy is only worth skipping within a pipeline; further on it would keep its source alive.
    int level = pass->program->fields.items[fact.place.field].level;
    bool holds = fact.is_zero || sweep->level == level || sweep->level == level - 1;
    for (int k = 0; k < sweep->footprints.count && holds; k++)
      holds = !sweep->footprints.items[k].is_store ||
              follow_store(pass, &fact, sweep, &sweep->footprints.items[k]);
    if (holds) facts->items[kept++] = fact;
  }
  facts->count = kept;
  for (int i = 0; i < sweep->stores.count; i++) {
    const Store *store = &sweep->stores.items[i];
    int stores_to_buffer = 0;
    for (int k = 0; k < sweep->stores.count; k++)
      stores_to_buffer += place_same_buffer(sweep->stores.items[k].place, store->place);
    if (stores_to_buffer == 1) learn(pass, facts, sweep, store);
  }
}

static void follow_block(Pass *pass, IrBlock *block) {
  Facts *facts = NULL;
  for (int i = 0; i < block->count; i++) {
    IrStatement *statement = block->items[i];
    if (statement->kind == IR_SET || statement->kind == IR_CHECK) continue;
    if (statement->kind == IR_SWEEP) {
      if (!facts) facts = NEW(&pass->scratch, Facts);
      statement->sweep = use_facts(pass, facts, statement->sweep);
      follow_sweep(pass, facts, statement->sweep);
      continue;
    }
    if (statement->kind != IR_DIRICHLET) follow_block(pass, &statement->body);
    follow_block(pass, &statement->otherwise);
    if (!facts || facts->count == 0) continue;
    StorageSet spoilt = spoilt_in(pass, &(IrBlock){&block->items[i], 1, 1});
    int kept = 0;
    for (int k = 0; k < facts->count; k++)
      if (facts->items[k].is_zero && !storages_have(spoilt, ir_storage(pass->program, facts->items[k].place)))
        facts->items[kept++] = facts->items[k];
    facts->count = kept;
  }
}

void use_known_values(IrProgram *program) {
  Pass pass = {.program = program, .changed = true};
  int count = program->functions.count;
  pass.patches = NEW_ARRAY(&pass.scratch, Patches, program->fields.count);
  pass.spoilt_by = NEW_ARRAY(&pass.scratch, StorageSet, count);
  pass.spoilt = storages_new(&pass.scratch, program, false);
  for (int i = 0; i < program->fields.count; i++)
    pass.patches[i].is_unknown = program->fields.items[i].is_observed;
  for (int i = 0; i < count; i++) {
    ir_visit(&program->functions.items[i]->body, find_patches, &pass);
    pass.spoilt_by[i] = storages_new(&pass.scratch, program, false);
  }
  while (pass.changed) {
    pass.changed = false;
    for (int i = count - 1; i >= 0; i--)
      pass.changed |=
          storages_combine(pass.spoilt_by[i], spoilt_in(&pass, &program->functions.items[i]->body), true);
  }
  for (int i = 0; i < count; i++) follow_block(&pass, &program->functions.items[i]->body);
  arena_free(&pass.scratch);
}

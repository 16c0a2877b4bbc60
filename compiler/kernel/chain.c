// On long rows the caches, not the arithmetic, set the pace. A chain is one kernel for several stages on two
// rows, which hands values from stage to stage in registers and loads shared rows once.
// It is put together from the stages' own kernels, step by step, so it computes the same bits.
// A value can be handed on to the same lane or to the next one; a chain ends where a stage needs more.
//
// In 2D each stage keeps its lag. In 3D it keeps only that in z, so that a result is in a register when the
// next stage needs it from the plane above. That takes stages that meet in their own rows alone:
//
//   z      red   red          2D:  y      red
//   z - 1  black black             y - 1  red    black
//          y     y + 1             y - 2         black
#include "compiler/kernel/kernel.h"
#include "runtime/cache_size.h"

#include <limits.h>

enum {
  // Rows shorter than this share of the cache gain less than a chain takes to compile.
  CACHE_BYTES_PER_CELL = 2048,
  CACHE_BYTES_PER_CELL_IN_3D = 10240,
  // Few shapes of chain keep the kernels of a search few, and short ones stay within the registers.
  MAX_COLOURED_STAGES = 4,
  MAX_STEPS = 200,
  // Stored coefficients are not shared between stages, and their rows only crowd the registers.
  MAX_TABLES_IN_3D = 3,
  // With more arithmetic than this for each load, caches do not set the pace, and a chain only adds latency.
  MAX_FLOPS_PER_LOAD = 4,
};

typedef struct {
  int row, x;
  int step; // its latest value, or -1
  bool is_stored, is_fresh;
} Nodes;

typedef struct {
  const Value *value;
  int moment, step;
} KnownArgument;

typedef struct {
  const ChainStage *stages;
  const KernelSet *set;
  Arena *arena;
  Chain chain;
  KernelParts parts;

  LIST(Nodes) nodes;
  LIST(KnownArgument) arguments;
  Centring centring;
  int plane_parity;
  bool has_planes, is_valid;
} Linker;

// One stage on one of the two rows.
typedef struct {
  const ChainStage *stage;
  const Variant *variant;
  const KernelCode *code;
  int first_argument, dy, dz;
} Link;

static const Sweep *first_sweep(const ChainStage *stage) { return stage->stage->members.items[0].sweep; }

static bool find_link(const Linker *linker, int index, Link *link) {
  int count = linker->chain.stage_count;
  link->stage = &linker->stages[linker->chain.first_stage + index % count];
  const int *lag = link->stage->stage->lag, *period = link->stage->kernels->period;
  link->dy = index / count - (linker->has_planes ? 0 : lag[0]);
  link->dz = -lag[1];

  int class = ((linker->chain.parity + link->dy) & (period[0] - 1)) +
              period[0] * ((linker->plane_parity + link->dz) & (period[1] - 1));
  link->variant = &link->stage->kernels->variants[class];
  link->first_argument = link->stage->variants[class].first_argument;
  link->code = link->variant->kernel < 0 ? NULL : linker->set->codes.items[link->variant->kernel];
  return link->code != NULL;
}

static int add_step(Linker *linker, KernelStep step) {
  PUSH(linker->arena, linker->parts.steps, step);
  return linker->parts.steps.count - 1;
}

// The links test the same indices against the same ends, for instance.
static int add_step_once(Linker *linker, KernelStep step) {
  for (int i = 0; i < linker->parts.steps.count; i++)
    if (memcmp(&linker->parts.steps.items[i], &step, sizeof step) == 0) return i;
  return add_step(linker, step);
}

static int table_of(Linker *linker, int stream) {
  for (int table = 0; table < linker->chain.tables.count; table++)
    if (linker->chain.tables.items[table] == stream) return table;
  PUSH(linker->arena, linker->chain.tables, stream);
  return linker->chain.tables.count - 1;
}

static int row_of(Linker *linker, const Link *link, int number) {
  KernelRow row = kernel_rows(link->code)[number];
  row.table = table_of(linker, link->stage->kernels->tables.items[row.table]);
  row.dy += link->dy;
  row.dz += link->dz;
  // The parity of the row is known, so two offsets that mean one coarser row can be made equal.
  if (row.scale < 0) row.dy -= (linker->chain.parity - is_centred(link->code->centring, 1) + row.dy) & 1;
  if (row.scale < 0 && linker->has_planes)
    row.dz -= (linker->plane_parity - is_centred(link->code->centring, 2) + row.dz) & 1;
  linker->centring |= link->code->centring;
  return kernel_parts_row(linker->arena, &linker->parts, row);
}

static Nodes *nodes_at(Linker *linker, int row, int x) {
  for (int i = 0; i < linker->nodes.count; i++)
    if (linker->nodes.items[i].row == row && linker->nodes.items[i].x == x) return &linker->nodes.items[i];
  PUSH(linker->arena, linker->nodes, (Nodes){row, x, -1, false, false});
  return &linker->nodes.items[linker->nodes.count - 1];
}

static int value_at(Linker *linker, int row, int x) {
  Nodes *here = nodes_at(linker, row, x);
  if (here->step < 0) here->step = add_step(linker, (KernelStep){.kind = STEP_LOAD, .number = row, .x = x});
  return here->step;
}

static int link_load(Linker *linker, int row, int x) {
  for (int i = 0; i < linker->nodes.count; i++) {
    Nodes stored = linker->nodes.items[i];
    if (!stored.is_stored || stored.row != row || stored.x == x || (stored.x - x) % 2) continue;
    if (stored.x - x == 2)
      return add_step(linker, (KernelStep){.kind = STEP_SHIFT,
                                           .number = row,
                                           .x = stored.x,
                                           .operands = {value_at(linker, row, stored.x)}});
    // Nodes further on still have their old values, which is right only until this link's turn has come.
    linker->is_valid &= x > stored.x && !stored.is_fresh;
  }
  return value_at(linker, row, x);
}

// Whether the chain stores these nodes, on this row or on one of its class.
static bool stores_class_of(const Linker *linker, int number, int x) {
  KernelRow row = linker->parts.rows.items[number];
  for (int i = 0; i < linker->nodes.count; i++) {
    Nodes stored = linker->nodes.items[i];
    KernelRow other = linker->parts.rows.items[stored.row];
    if (stored.is_stored && other.table == row.table && other.dz == row.dz && (other.dy - row.dy) % 2 == 0 &&
        (stored.x - x) % 2 == 0)
      return true;
  }
  return false;
}

static int link_argument(Linker *linker, const Link *link, int number) {
  const Argument *argument = &link->variant->arguments.items[number];
  int moment = argument->value->kind == VALUE_CONSTANT ? 0 : link->stage->moments[argument->member];
  for (int i = 0; i < linker->arguments.count; i++)
    if (linker->arguments.items[i].value == argument->value && linker->arguments.items[i].moment == moment)
      return linker->arguments.items[i].step;
  int step =
      add_step(linker, (KernelStep){.kind = STEP_ARGUMENT,
                                    .number = link->first_argument + number - linker->chain.first_argument});
  PUSH(linker->arena, linker->arguments, (KnownArgument){argument->value, moment, step});
  return step;
}

static void link_store(Linker *linker, KernelStep store) {
  kernel_add_store(linker->arena, &linker->parts, store);
  store.kind = STEP_STORED;
  store.operands[1] = 0;
  int step = add_step(linker, store);
  Nodes *here = nodes_at(linker, store.number, store.x);
  here->step = step;
  here->is_fresh = true;
}

// A chain never runs on the end rows, so such a choice is made already.
static bool chooses_end_row(const KernelStep *steps, const KernelStep *step) {
  if (step->kind != STEP_OPERATION || step->number != OP_SELECT) return false;
  const KernelStep *test = &steps[step->operands[0]];
  return test->kind == STEP_OPERATION && test->number == OP_LESS_EQUAL && test->x == HOLDS_IN_END_ROW;
}

static bool *find_needed_steps(Arena *arena, const KernelCode *code) {
  const KernelStep *steps = kernel_steps(code);
  bool *is_needed = NEW_ARRAY(arena, bool, code->step_count);
  for (int i = code->step_count - 1; i >= 0; i--) {
    is_needed[i] |= steps[i].kind == STEP_STORE || steps[i].kind == STEP_REDUCE;
    for (int k = chooses_end_row(steps, &steps[i]) ? 2 : 0; k < step_operands(&steps[i]) && is_needed[i]; k++)
      is_needed[steps[i].operands[k]] = true;
  }
  return is_needed;
}

static void add_link(Linker *linker, const Link *link) {
  int *steps = NEW_ARRAY(linker->arena, int, link->code->step_count),
      first_reduction = linker->parts.reductions.count;
  for (int i = 0; i < link->code->reduction_count; i++) {
    KernelReduction reduction = kernel_reductions(link->code)[i];
    reduction.number +=
        link->stage->first_reduction - linker->stages[linker->chain.first_stage].first_reduction;
    reduction.dy = link->dy;
    reduction.dz = link->dz;
    PUSH(linker->arena, linker->parts.reductions, reduction);
  }

  const bool *is_needed = find_needed_steps(linker->arena, link->code);
  for (int i = 0; i < link->code->step_count; i++) {
    KernelStep step = kernel_steps(link->code)[i];
    if (!is_needed[i]) continue;
    if (chooses_end_row(kernel_steps(link->code), &step)) {
      steps[i] = steps[step.operands[2]];
      continue;
    }

    for (int k = 0; k < step_operands(&step); k++) step.operands[k] = steps[step.operands[k]];
    if (step.kind == STEP_INDEX && step.number > 0) step.x = step.number == 1 ? link->dy : link->dz;
    bool leaves_row = step.kind == STEP_LOAD && kernel_rows(link->code)[step.number].dy != 0;
    if (step.kind == STEP_LOAD || step.kind == STEP_STORE) step.number = row_of(linker, link, step.number);
    if (leaves_row && linker->has_planes) linker->is_valid &= !stores_class_of(linker, step.number, step.x);
    if (step.kind == STEP_REDUCE) step.number += first_reduction;
    switch (step.kind) {
    case STEP_ARGUMENT: steps[i] = link_argument(linker, link, step.number); break;
    case STEP_LOAD: steps[i] = link_load(linker, step.number, step.x); break;
    case STEP_STORE: link_store(linker, step); break;
    case STEP_REDUCE: PUSH(linker->arena, linker->parts.effects, step); break;
    default: steps[i] = add_step_once(linker, step);
    }
  }
}

static void note_stores(Linker *linker, const Link *link) {
  int first_x = link->stage->stage->members.items[0].sweep->hull.first[0];
  for (int i = 0; i < link->code->step_count; i++) {
    const KernelStep *step = &kernel_steps(link->code)[i];
    if (step->kind != STEP_STORE) continue;
    linker->is_valid &= step->operands[1] < 0 && step->x == first_x + step->phase;
    linker->is_valid &= !linker->has_planes || kernel_rows(link->code)[step->number].dy == 0;
    nodes_at(linker, row_of(linker, link, step->number), step->x)->is_stored = true;
  }
}

// The two rows that the next call will be the first to load.
static void add_row_prefetches(Linker *linker) {
  for (int i = linker->nodes.count - 1; i >= 0; i--) {
    Nodes here = linker->nodes.items[i];
    KernelRow row = linker->parts.rows.items[here.row];
    bool is_loaded = false, is_new = true;
    for (int k = 0; k < linker->parts.steps.count; k++) {
      const KernelStep *step = &linker->parts.steps.items[k];
      if ((step->kind != STEP_LOAD && step->kind != STEP_PREFETCH) || (step->x - here.x) % 2) continue;
      const KernelRow *other = &linker->parts.rows.items[step->number];
      is_loaded |= step->number == here.row;
      is_new &= other->table != row.table || other->dy != row.dy + (step->kind == STEP_LOAD ? CHAIN_ROWS : 0);
    }
    if (is_loaded && is_new && row.scale == 0)
      add_step(linker, (KernelStep){.kind = STEP_PREFETCH, .number = here.row, .x = 1 + ((here.x - 1) & 1)});
  }
}

// Of each buffer that it loads, its own rows in the plane that leads. Half a row of each would be enough for
// one colour, but memory delivers whole runs faster.
static void add_plane_prefetches(Linker *linker) {
  int step_count = linker->parts.steps.count;
  for (int table = 0; table < linker->chain.tables.count; table++) {
    KernelRow leading = {.table = table, .dz = INT_MIN};
    for (int i = 0; i < step_count; i++) {
      const KernelStep *step = &linker->parts.steps.items[i];
      const KernelRow *row = step->kind == STEP_LOAD ? &linker->parts.rows.items[step->number] : NULL;
      if (row && row->table == table && row->scale == 0 && row->dz > leading.dz) leading = *row;
    }

    leading.dy = 0;
    if (leading.dz != INT_MIN)
      add_step(linker, (KernelStep){.kind = STEP_PREFETCH_RUN,
                                    .number = kernel_parts_row(linker->arena, &linker->parts, leading)});
  }
}

static bool link_stages(Linker *linker) {
  Link link;
  int count = CHAIN_ROWS * linker->chain.stage_count;
  for (int i = 0; i < count; i++)
    if (find_link(linker, i, &link)) note_stores(linker, &link);
  for (int i = 0; i < count && linker->is_valid; i++) {
    if (find_link(linker, i, &link)) add_link(linker, &link);
    linker->is_valid &= linker->parts.steps.count <= MAX_STEPS;
  }
  if (!linker->is_valid || linker->parts.effects.count == 0) return false;
  if (linker->has_planes && linker->chain.tables.count > MAX_TABLES_IN_3D) return false;

  (linker->has_planes ? add_plane_prefetches : add_row_prefetches)(linker);
  return true;
}

static bool try_chain(KernelSet *set, const ChainStage *stages, Chain *chain) {
  bool has_planes = set->program->domain.dimensions == 3;
  Linker linkers[2];
  chain->first_argument = stages[chain->first_stage].variants[0].first_argument;
  for (int parity = 0; parity <= has_planes; parity++) {
    linkers[parity] = (Linker){.stages = stages,
                               .set = set,
                               .arena = set->program->arena,
                               .chain = *chain,
                               .plane_parity = parity,
                               .has_planes = has_planes,
                               .is_valid = true};
    if (!link_stages(&linkers[parity])) return false;
    *chain = linkers[parity].chain;
  }

  chain->kernels[1] = -1;
  for (int parity = 0; parity <= has_planes; parity++)
    chain->kernels[parity] =
        kernel_set_add(set, &linkers[parity].parts,
                       &(KernelCode){.x_period = 2,
                                     .precision = first_sweep(&stages[chain->first_stage])->precision,
                                     .is_chain = true,
                                     .centring = linkers[parity].centring});
  return true;
}

static bool is_coloured(const ChainStage *stage) { return !value_is(first_sweep(stage)->condition, 1); }

// A chain places the rows of a coarser level when it is built, so it must know that they are half as many.
static bool knows_coarser_rows(const IrProgram *program, const ChainStage *stage) {
  for (int i = 0; i < stage->stage->members.count; i++) {
    const Sweep *sweep = stage->stage->members.items[i].sweep;
    for (int k = 0; k < sweep->footprints.count; k++)
      for (int axis = 1; axis < program->domain.dimensions; axis++)
        if (ir_scale(program, sweep, sweep->footprints.items[k].place) < 0 &&
            domain_ratio_range(&program->domain, sweep->level - 1, axis).least != 2)
          return false;
  }
  return stage->kernels->variant_count == stage->kernels->period[0] * stage->kernels->period[1];
}

static bool can_link(const IrProgram *program, const ChainStage *stage, const Sweep *leader) {
  if (stage->kernels->flops > MAX_FLOPS_PER_LOAD * stage->kernels->loads) return false;
  const Sweep *sweep = first_sweep(stage);
  return !stage->stage->is_coarse && stage->kernels->period[0] <= CHAIN_ROWS &&
         stage->kernels->period[1] <= 2 && sweep_x_period(program, sweep) == 2 &&
         !sweep_reads_finer(program, sweep) && knows_coarser_rows(program, stage) &&
         sweep->centring == leader->centring && sweep->precision == leader->precision &&
         regions_are_equal(&program->domain, sweep->level, &leader->region, &sweep->region);
}

// A run of colours, with the plain stages before and after it where they fit. `parity` is -1 while it is
// free.
static bool chain_around(KernelSet *set, const ChainStage *stages, int first, int end, int lowest, int count,
                         int parity, Chain *chain) {
  const Sweep *leader = first_sweep(&stages[first]);
  bool has_before = first > lowest && !is_coloured(&stages[first - 1]) &&
                    can_link(set->program, &stages[first - 1], leader);
  bool has_after = end < count && !is_coloured(&stages[end]) && can_link(set->program, &stages[end], leader);

  // In 3D the colours alone fill the registers.
  if (set->program->domain.dimensions == 3) has_before = has_after = false;
  for (int after = has_after; after >= 0; after--)
    for (int before = has_before; before >= 0; before--)
      for (int wanted = 0; wanted < CHAIN_ROWS; wanted++) {
        *chain = (Chain){
            .first_stage = first - before, .stage_count = end + after - first + before, .parity = wanted};
        if ((parity < 0 || parity == wanted) && try_chain(set, stages, chain)) return true;
      }
  return false;
}

int find_chains(KernelSet *set, const ChainStage *stages, int count, Chain *chains) {
  const IrProgram *program = set->program;
  int found = 0, lowest = 0, dimensions = program->domain.dimensions;
  int least_cells =
      (int)(cache_bytes() / (dimensions == 3 ? CACHE_BYTES_PER_CELL_IN_3D : CACHE_BYTES_PER_CELL));
  if (dimensions == 1 || program->domain.periodic[0]) return 0;
  for (int first = 0; first < count; first++) {
    const Sweep *leader = first_sweep(&stages[first]);
    Box box = region_box(&program->domain, leader->level, &leader->region);
    if (first < lowest || box.last[0] - box.first[0] + 2 < least_cells) continue;
    int end = first;
    while (end < count && end - first < MAX_COLOURED_STAGES && is_coloured(&stages[end]) &&
           can_link(program, &stages[end], leader))
      end++;
    // All chains of a pipeline start on rows of one parity, since they share the steps of the front.
    while (end - first >= 2 && !chain_around(set, stages, first, end, lowest, count,
                                             found ? chains[0].parity : -1, &chains[found]))
      end--;
    if (end - first < 2) continue;
    lowest = chains[found].first_stage + chains[found].stage_count;
    found++;
  }
  return found;
}

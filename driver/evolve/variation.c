// Growing, crossover and mutation. They work on points between steps. Two points are of the same kind if
// they are on one level and both or neither have just entered it; what leads to one can then lead to the
// other. A change that breaks the size limit or loses the last solve is drawn again.
#include "driver/evolve/method_variation.h"

#include <math.h>

// The draws after which a change is given up, and the most steps that one inserts.
enum { ATTEMPTS = 32, INSERTED_STEPS = 8 };

// The rest is for guided variation, which keeps near to what is known to work. A random cycle has up to so
// many steps more than the shortest, and a weight lies within so many places of the one that is 1.
enum { GUIDED_STEPS = 32, WEIGHT_OF_ONE = 18, WEIGHT_SPREAD = 7 };
// Equal smoothers share kernels, so a new step most often takes one of the cycle's, if a few looks find one.
static const double KNOWN_SMOOTHER_RATE = 0.9;
enum { SMOOTHER_LOOKS = 3 };
// A nudge moves up to so many weights, each by up to so many places of the published ones.
enum { NUDGED_WEIGHTS = 3, NUDGE_PLACES = 3 };
static const double WEIGHT_PLACE = 0.05;
// How often a copy is a move, an insertion is one step, and a change of smoother takes its whole level.
static const double MOVE_RATE = 0.4, LONE_STEP_RATE = 0.6, WHOLE_LEVEL_RATE = 0.3;
// Other insertions have room for an excursion.
enum { SHORTEST_EXCURSION = 3, EXCURSION_LENGTHS = 4 };
// A mutation is a published one below the first draw, a nudge below the second, and else an edit.
static const double PUBLISHED_BELOW = 0.2, NUDGE_BELOW = 0.45;
// For whole solvers: how often an edit is of the method, and a cycle that should be symmetric is made so
// again.
static const double METHOD_RATE = 0.2, MIRROR_RATE = 0.85;

static bool chance(Random *random, double probability) { return random_real(random) < probability; }

static bool coin(Random *random) { return 2 * random_real(random) < 1; }

// ---- Terminals

static double draw_weight(const Grammar *grammar, Random *random) {
  if (!grammar->is_guided) return grammar_weight(random_below(random, WEIGHT_COUNT));
  int offset = random_below(random, WEIGHT_SPREAD);
  return grammar_weight(WEIGHT_OF_ONE + offset - random_below(random, WEIGHT_SPREAD));
}

// All blocks and lines together are as likely as one point smoother.
static Smoother draw_any_smoother(const Grammar *grammar, Random *random, const Cycle *cycle) {
  const Smoothers *smoothers = &grammar_vocabulary(grammar, &cycle->method)->smoothers;
  int points = smoothers->point_count, others = smoothers->count - points;
  int index = random_below(random, points + (others > 0));
  return smoothers->items[index < points ? index : points + random_below(random, others)];
}

static Smoother draw_smoother(const Grammar *grammar, Random *random, const Cycle *model) {
  for (int i = 0;
       grammar->is_guided && model->count && i < SMOOTHER_LOOKS && chance(random, KNOWN_SMOOTHER_RATE); i++) {
    Step step = model->steps[random_below(random, model->count)];
    if (step.kind == STEP_SMOOTH) return step.smoother;
  }
  return draw_any_smoother(grammar, random, model);
}

// Keeps the weight, if both smoothers have one.
static void set_smoother(Step *step, Smoother smoother) {
  step->smoother = smoother;
  if (!step_has_weight(*step)) step->weight = 1;
}

static Step draw_step(const Grammar *grammar, Random *random, CycleStepKind kind, const Cycle *model) {
  Step step = {.kind = (uint8_t)kind};
  if (step_has_weight(step)) step.weight = draw_weight(grammar, random);
  if (kind == STEP_SMOOTH) set_smoother(&step, draw_smoother(grammar, random, model));
  return step;
}

// ---- Walks

typedef struct {
  int depth;
  bool is_entered;
} Point;

static Point point_at(const Cycle *cycle, int at) {
  return (Point){cycle_depth_before(cycle, at), at == 0 || cycle->steps[at - 1].kind == STEP_DOWN};
}

static Point point_after(Point point, CycleStepKind kind) {
  return (Point){point.depth + step_descent((Step){.kind = (uint8_t)kind}), kind == STEP_DOWN};
}

static int steps_between(Point from, int depth) {
  return from.depth > depth ? from.depth - depth + from.is_entered : depth - from.depth;
}

// Appends random steps that lead from `from` to `depth` without rising above `ceiling`: as many as `length`
// if that is possible, or else the fewest.
static void walk(const Grammar *grammar, Random *random, Point from, int depth, int ceiling, int length,
                 const Cycle *model, Cycle *out) {
  int bottom = grammar->levels - 2;
  if (length < steps_between(from, depth)) length = steps_between(from, depth);
  while (length > 0) {
    static const CycleStepKind KINDS[] = {STEP_SMOOTH, STEP_SMOOTH, STEP_DOWN, STEP_UP, STEP_SOLVE};
    CycleStepKind kind = KINDS[random_below(random, COUNT_OF(KINDS))];
    Point next = point_after(from, kind);
    if (next.depth > bottom || next.depth < ceiling || (kind == STEP_UP && from.is_entered) ||
        (kind == STEP_SOLVE && from.depth != bottom) || steps_between(next, depth) >= length)
      continue;
    Step step = draw_step(grammar, random, kind, model);
    cycle_splice(out, out->count, 0, &step, 1);
    from = next;
    length--;
  }
}

// Gives a random cycle its place in a solver, as far as the limit on steps allows.
static void complete_solver(const Grammar *grammar, Random *random, Cycle *solver) {
  cycle_splice(solver, 0, 0, &(Step){.kind = STEP_REPEAT}, 1);
  Cycle better = *solver;
  if (method_needs_symmetry(&better.method)) mirror_cycle(&better);
  if (grammar_vocabulary(grammar, &better.method)->offer.lifts && coin(random))
    start_with_full_multigrid(grammar, better.below, &better);
  if (grammar_derives(grammar, &better)) *solver = better;
}

void cycle_grow(const Grammar *grammar, Random *random, Cycle *out) {
  int bottom = grammar->levels - 2, least = grammar_least_steps(grammar);
  int most = grammar->is_guided && least + GUIDED_STEPS < grammar->max_steps ? least + GUIDED_STEPS
                                                                             : grammar->max_steps;
  int spare = random_below(random, most - least + 1), before = random_below(random, spare + 1);
  *out = (Cycle){.shape = SHAPE_STEPS};
  if (grammar->makes_solvers) draw_method(grammar, random, out);

  walk(grammar, random, (Point){0, true}, bottom, 0, bottom + before, out, out);
  Step solve = draw_step(grammar, random, STEP_SOLVE, out);
  cycle_splice(out, out->count, 0, &solve, 1);
  walk(grammar, random, (Point){bottom, false}, 0, 0, bottom + spare - before, out, out);
  if (grammar->makes_solvers) complete_solver(grammar, random, out);
}

void cycle_cross(const Grammar *grammar, Random *random, const Cycle *early, const Cycle *late, Cycle *out) {
  for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
    int cut = 1 + random_below(random, early->count), matches[MAX_STEPS], count = 0;
    Point wanted = point_at(early, cut), point = {0, true};
    for (int at = 1; at < late->count; at++) {
      point = point_after(point, late->steps[at - 1].kind);
      if (point.depth == wanted.depth && point.is_entered == wanted.is_entered) matches[count++] = at;
    }
    if (!count) continue;
    cycle_copy(out, late);
    if (cycle_splice(out, 0, matches[random_below(random, count)], early->steps, cut) &&
        grammar_derives(grammar, out))
      return;
  }
  cycle_copy(out, early);
}

// ---- Mutations. Each may leave a cycle that the grammar does not derive.

typedef void Mutation(const Grammar *grammar, Random *random, Cycle *cycle);

static Step *pick_weighted_step(Random *random, Cycle *cycle) {
  for (;;) {
    Step *step = &cycle->steps[random_below(random, cycle->count)];
    if (step_has_weight(*step)) return step;
  }
}

static void change_terminal(const Grammar *grammar, Random *random, Cycle *cycle) {
  Step *step = pick_weighted_step(random, cycle);
  if (step->kind == STEP_SMOOTH && coin(random))
    set_smoother(step, draw_any_smoother(grammar, random, cycle));
  else
    step->weight = draw_weight(grammar, random);
}

static void regrow(const Grammar *grammar, Random *random, Cycle *cycle, int first, int end, int ceiling,
                   int length) {
  Cycle grown = {0};
  walk(grammar, random, point_at(cycle, first), cycle_depth_before(cycle, end), ceiling, length, cycle,
       &grown);
  cycle_splice(cycle, first, end - first, grown.steps, grown.count);
}

static void replace_subtree(const Grammar *grammar, Random *random, Cycle *cycle) {
  int end = 1 + random_below(random, cycle->count);
  regrow(grammar, random, cycle, 0, end, 0, 1 + random_below(random, end + INSERTED_STEPS / 2));
}

static void insert_subtree(const Grammar *grammar, Random *random, Cycle *cycle) {
  int at = random_below(random, cycle->count + 1);
  regrow(grammar, random, cycle, at, at, 0, 1 + random_below(random, INSERTED_STEPS));
}

static void nudge_weights(const Grammar *grammar, Random *random, Cycle *cycle) {
  (void)grammar;
  for (int i = random_below(random, NUDGED_WEIGHTS); i >= 0; i--) {
    Step *step = pick_weighted_step(random, cycle);
    double change = WEIGHT_PLACE * (1 + random_below(random, NUDGE_PLACES));
    step->weight = round_weight(step->weight + (coin(random) ? change : -change));
  }
}

// The finest levels decide the time, so half of the edits go there.
static int pick_place(Random *random, const Cycle *cycle, int count) {
  int at = random_below(random, count), deepest = coin(random) ? random_below(random, 2) : MAX_LEVEL;
  for (int i = 0; i < ATTEMPTS && cycle_depth_before(cycle, at) > deepest; i++)
    at = random_below(random, count);
  return at;
}

// The end of step `at`, or of the excursion that it starts. For a step up, which starts nothing, it is `at`.
static int piece_end(const Cycle *cycle, int at) {
  int end = at;
  if (step_descent(cycle->steps[at]) < 0) return at;
  for (int open = step_descent(cycle->steps[end++]); open;) open += step_descent(cycle->steps[end++]);
  return end;
}

static void remove_piece(const Grammar *grammar, Random *random, Cycle *cycle) {
  (void)grammar;
  int at = pick_place(random, cycle, cycle->count);
  cycle_splice(cycle, at, piece_end(cycle, at) - at, NULL, 0);
}

// Repeats a step or an excursion somewhere on its level, or moves it there.
static void copy_piece(const Grammar *grammar, Random *random, Cycle *cycle) {
  (void)grammar;
  const Cycle original = *cycle;
  int first = pick_place(random, cycle, cycle->count), length = piece_end(cycle, first) - first;
  if (chance(random, MOVE_RATE)) cycle_splice(cycle, first, length, NULL, 0);
  int at = random_below(random, cycle->count + 1);
  while (cycle_depth_before(cycle, at) != cycle_depth_before(&original, first))
    at = random_below(random, cycle->count + 1);
  cycle_splice(cycle, at, 0, original.steps + first, length);
}

static void insert_piece(const Grammar *grammar, Random *random, Cycle *cycle) {
  int at = pick_place(random, cycle, cycle->count + 1);
  int length =
      chance(random, LONE_STEP_RATE) ? 1 : SHORTEST_EXCURSION + random_below(random, EXCURSION_LENGTHS);
  regrow(grammar, random, cycle, at, at, cycle_depth_before(cycle, at), length);
}

// Changes a smoother once, or wherever it stands on that level.
static void change_smoother(const Grammar *grammar, Random *random, Cycle *cycle) {
  int at = pick_place(random, cycle, cycle->count), depth = cycle_depth_before(cycle, at);
  Smoother smoother = draw_any_smoother(grammar, random, cycle);
  bool changes_level = chance(random, WHOLE_LEVEL_RATE);
  for (int i = 0; i < cycle->count; i++)
    if (cycle->steps[i].kind == STEP_SMOOTH &&
        (i == at || (changes_level && cycle_depth_before(cycle, i) == depth)))
      set_smoother(&cycle->steps[i], smoother);
}

static void apply(const Grammar *grammar, Random *random, Mutation *const *choices, int count, Cycle *cycle) {
  for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
    Cycle changed;
    cycle_copy(&changed, cycle);
    choices[random_below(random, count)](grammar, random, &changed);
    if (method_needs_symmetry(&changed.method) && chance(random, MIRROR_RATE)) mirror_cycle(&changed);
    if (!grammar_derives(grammar, &changed) || cycle_hash(&changed) == cycle_hash(cycle)) continue;
    cycle_copy(cycle, &changed);
    return;
  }
}

void cycle_edit(const Grammar *grammar, Random *random, Cycle *cycle) {
  static Mutation *const EDITS[] = {remove_piece, remove_piece, remove_piece, copy_piece,
                                    copy_piece,   insert_piece, insert_piece, change_smoother};
  static Mutation *const OF_METHOD[] = {change_method};
  if (cycle->has_method && chance(random, METHOD_RATE))
    apply(grammar, random, OF_METHOD, COUNT_OF(OF_METHOD), cycle);
  else
    apply(grammar, random, EDITS, COUNT_OF(EDITS), cycle);
}

void cycle_mutate(const Grammar *grammar, Random *random, Cycle *cycle) {
  static Mutation *const PUBLISHED[] = {change_terminal, replace_subtree, insert_subtree};
  static Mutation *const NUDGE[] = {nudge_weights};
  double draw = grammar->is_guided ? random_real(random) : 0;
  uint64_t before = cycle_hash(cycle);
  if (draw > NUDGE_BELOW) cycle_edit(grammar, random, cycle);
  // The size limit may leave no room for an edit.
  if (draw > PUBLISHED_BELOW && cycle_hash(cycle) == before)
    apply(grammar, random, NUDGE, COUNT_OF(NUDGE), cycle);
  if (draw <= PUBLISHED_BELOW) apply(grammar, random, PUBLISHED, COUNT_OF(PUBLISHED), cycle);
}

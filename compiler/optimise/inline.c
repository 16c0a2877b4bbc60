// Inlining. Scalars have fixed places, so an inlined body needs no renaming. A call to another level is only
// inlined if it is small or the only one, which keeps a W-cycle from doubling with every level.
#include "compiler/optimise/optimise.h"

enum {
  MAX_SIZE = 2000,
  MAX_SIZE_ON_OTHER_LEVEL = 80,
  MAX_DEPTH = 100,
  MAX_COPIES = 400000,
};

typedef enum { UNSEEN, IN_PROGRESS, DONE } Progress;

typedef struct {
  Progress progress;
  int call_sites, size;
  bool may_recurse, returns_early, is_reachable;
} Summary;

typedef struct {
  IrProgram *program;
  Summary *summaries;
  int copies;
} Inliner;

static void count_call(void *context, IrStatement *statement) {
  if (statement->kind == IR_CALL) ((Inliner *)context)->summaries[statement->callee->id].call_sites++;
}

static void note_return(void *context, IrStatement *statement) {
  ((Summary *)context)->returns_early |= statement->kind == IR_RETURN;
}

static void process(Inliner *inliner, IrFunction *function, int depth);

static bool should_inline(Inliner *inliner, const IrFunction *caller, IrFunction *callee, int depth) {
  const Summary *summary = &inliner->summaries[callee->id];
  if (depth < MAX_DEPTH) process(inliner, callee, depth + 1);
  if (summary->progress != DONE || summary->may_recurse) {
    inliner->summaries[caller->id].may_recurse = true;
    return false;
  }
  bool is_near =
      caller->level == callee->level || caller->level < 0 || callee->level < 0 || summary->call_sites == 1;
  return !summary->returns_early && inliner->copies < MAX_COPIES &&
         summary->size <= (is_near ? MAX_SIZE : MAX_SIZE_ON_OTHER_LEVEL);
}

// Without a caller, calls stay as they are: the block has been through this before.
static void copy_block(Inliner *inliner, const IrFunction *caller, const IrBlock *from, IrBlock *to,
                       int depth) {
  Arena *arena = inliner->program->arena;
  for (int i = 0; i < from->count; i++) {
    const IrStatement *statement = from->items[i];
    if (caller && statement->kind == IR_CALL && should_inline(inliner, caller, statement->callee, depth)) {
      copy_block(inliner, NULL, &statement->callee->body, to, depth);
      continue;
    }
    IrStatement *copy = arena_copy(arena, statement, sizeof *statement);
    inliner->copies++;
    PUSH(arena, *to, copy);
    // Most of these are about to be dropped, so their bodies are only copied later.
    if (statement->kind == IR_DIRICHLET) continue;
    copy->body = copy->otherwise = (IrBlock){0};
    copy_block(inliner, caller, &statement->body, &copy->body, depth);
    copy_block(inliner, caller, &statement->otherwise, &copy->otherwise, depth);
  }
}

static void process(Inliner *inliner, IrFunction *function, int depth) {
  Summary *summary = &inliner->summaries[function->id];
  if (summary->progress != UNSEEN) return;
  summary->progress = IN_PROGRESS;
  IrBlock body = {0};
  copy_block(inliner, function, &function->body, &body, depth);
  if (body.count && body.items[body.count - 1]->kind == IR_RETURN) body.count--;
  function->body = body;
  ir_visit(&body, note_return, summary);
  summary->size = ir_block_size(&body, MAX_SIZE);
  summary->progress = DONE;
}

static void reach(Inliner *inliner, IrFunction *function) {
  if (inliner->summaries[function->id].is_reachable) return;
  inliner->summaries[function->id].is_reachable = true;
  PUSH(inliner->program->arena, inliner->program->functions, function);
}

static void reach_callee(void *context, IrStatement *statement) {
  if (statement->kind == IR_CALL) reach(context, statement->callee);
}

void inline_calls(IrProgram *program) {
  Inliner inliner = {program, NEW_ARRAY(program->arena, Summary, program->functions.count), 0};
  for (int i = 0; i < program->functions.count; i++)
    ir_visit(&program->functions.items[i]->body, count_call, &inliner);
  for (int i = 0; i < program->functions.count; i++) process(&inliner, program->functions.items[i], 0);
  program->functions.count = 0;
  for (int i = 0; i < program->entries.count; i++) reach(&inliner, program->entries.items[i]);
  for (int i = 0; i < program->functions.count; i++)
    ir_visit(&program->functions.items[i]->body, reach_callee, &inliner);
  for (int i = 0; i < program->functions.count; i++) program->functions.items[i]->id = i;
}

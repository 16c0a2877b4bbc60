// The built-in functions with which a solver tells its user what it does, and what went wrong.
#include "lang/check/checker.h"

#include <float.h>
#include <string.h>

// A message has room for about this many names and values.
enum { MOST_LISTED = 6 };

static const Evaluated DONE = {0};

static void emit_remark(Checker *c, Location at, Service service, TermList words) {
  emit(c, (Statement){STATEMENT_EVALUATE, at, .value = make_service(c, at, service, NULL, NULL)});
  emit(c, (Statement){STATEMENT_PRINT, at, .arguments = words});
}

static Evaluated remark(Checker *c, const Expr *call, int code) {
  TermList words = {0};
  for (int i = 0; i < call->arguments.count; i++)
    add_printed(c, &words, finish(c, evaluate_term(c, call->arguments.items[i])));
  emit_remark(c, call->at, code, words);
  return DONE;
}

static Evaluated plain_service(Checker *c, const Expr *call, int code) {
  return value_of(make_service(c, call->at, code, NULL, NULL));
}

static Evaluated announce_method(Checker *c, const Expr *call, int code) {
  return value_of(make_service(c, call->at, code, NULL, evaluate_condition(c, call->arguments.items[0])));
}

// ---- What an expression reads

static bool is_users(const Term *term) {
  if (term->kind == TERM_FIELD) return !term->access.field->is_generated;
  return term->kind == TERM_VARIABLE && term->variable->is_global && !is_solver_name(term->variable->name);
}

static const char *name_of(const Term *input) {
  return input->kind == TERM_FIELD ? input->access.field->name : input->variable->name;
}

static bool is_same_input(const Term *a, const Term *b) {
  if (a->kind != b->kind || a->kind == TERM_VARIABLE) return a->variable == b->variable;
  return a->access.field == b->access.field && a->access.slot == b->access.slot &&
         a->access.entry == b->access.entry &&
         memcmp(a->access.offset, b->access.offset, sizeof a->access.offset) == 0;
}

// The accesses to the program's own fields and globals, each once.
static void collect_inputs(Checker *c, Term *term, TermList *inputs) {
  if (term->kind == TERM_SUM) return;
  for (int i = 0; i < term->operands.count; i++) collect_inputs(c, term->operands.items[i], inputs);
  if (!is_users(term) || term->type < TYPE_REAL) return;

  for (int i = 0; i < inputs->count; i++)
    if (is_same_input(inputs->items[i], term)) return;
  PUSH(c->arena, *inputs, term);
}

static TermList inputs_of(Checker *c, const Expr *call) {
  TermList inputs = {0};
  collect_inputs(c, finish(c, evaluate_number(c, call->arguments.items[0])), &inputs);
  return inputs;
}

static Term *is_finite(Checker *c, Location at, Term *term) {
  return binary(c, at, OP_LESS_EQUAL, unary(c, at, OP_ABS, term), make_constant(c, at, TYPE_REAL, DBL_MAX));
}

// The sum of the inputs of one name, or of all. It is finite if they are, and else shows what they are.
static Term *total_of(Checker *c, Location at, TermList inputs, const char *name) {
  TermList named = {0};
  for (int i = 0; i < inputs.count; i++)
    if (!name || strcmp(name_of(inputs.items[i]), name) == 0) PUSH(c->arena, named, inputs.items[i]);
  return add_all(c, at, named.items, named.count);
}

static Evaluated reads_finite(Checker *c, const Expr *call, int code) {
  (void)code;
  return value_of(is_finite(c, call->at, total_of(c, call->at, inputs_of(c, call), NULL)));
}

// One input for each name: the node's own value, if that is among them.
static TermList one_of_each(Checker *c, TermList inputs) {
  TermList chosen = {0};
  for (int i = 0; i < inputs.count; i++) {
    Term *input = inputs.items[i];
    int known = 0;
    while (known < chosen.count && strcmp(name_of(chosen.items[known]), name_of(input)) != 0) known++;
    if (known == chosen.count) PUSH(c->arena, chosen, input);
    if (has(chosen.items[known], READS_NEIGHBOURS)) chosen.items[known] = input;
  }
  return chosen;
}

static void explain_value(Checker *c, Location at, const char *name, Term *value, const char *ending) {
  TermList words = {0};
  PUSH(c->arena, words, make_string(c, at, arena_printf(c->arena, "'%s' is", name)));
  PUSH(c->arena, words, value);
  PUSH(c->arena, words, make_string(c, at, ending));
  emit_remark(c, at, SERVICE_EXPLAIN, words);
}

// Names the inputs that are not finite. If there are none, it gives the values of the first few.
static Evaluated explain_inputs(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->at;
  TermList inputs = inputs_of(c, call), named = one_of_each(c, inputs);
  Statement choice = {STATEMENT_IF, at, .condition = is_finite(c, at, total_of(c, at, inputs, NULL))};
  Block *outer = c->place.block;

  c->place.block = &choice.body;
  for (int i = 0; i < named.count && i < MOST_LISTED; i++)
    explain_value(c, at, name_of(named.items[i]), named.items[i], "there.");

  for (int i = 0; i < named.count; i++) {
    const char *name = name_of(named.items[i]);
    Term *total = total_of(c, at, inputs, name);
    Statement blame = {STATEMENT_IF, at, .condition = unary(c, at, OP_NOT, is_finite(c, at, total))};
    c->place.block = &blame.body;
    explain_value(c, at, name, total, has(total, READS_NEIGHBOURS) ? "there or next to it." : "there.");
    c->place.block = &choice.otherwise;
    emit(c, blame);
  }

  c->place.block = outer;
  emit(c, choice);
  return DONE;
}

const Builtin REMARK_BUILTINS[] = {
    {"explain", 1, ANY_NUMBER, remark, SERVICE_EXPLAIN, true},
    {"warn", 1, ANY_NUMBER, remark, SERVICE_WARN, true},
    {"describeMethod", 1, ANY_NUMBER, remark, SERVICE_DESCRIBE_METHOD, true},
    {"announceMethod", 1, 1, announce_method, SERVICE_ANNOUNCE_METHOD, true},
    {"explainInputs", 1, 1, explain_inputs, 0, true},
    {"readsFinite", 1, 1, reads_finite, 0, false},
    {"endSetUp", 0, 0, plain_service, SERVICE_END_SET_UP, true},
    {"restartSolve", 0, 0, plain_service, SERVICE_RESTART_SOLVE, true},
    {0},
};

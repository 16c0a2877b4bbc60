// The built-in functions that ask something of the runtime: printing, timers, set-up and the record of a
// solve.
#include "lang/check/checker.h"

#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const Evaluated DONE = {0};

static void emit_service(Checker *c, Location at, Service service, Term *operand) {
  emit(c, (Statement){STATEMENT_EVALUATE, at, .value = make_service(c, at, service, NULL, operand)});
}

static void emit_print(Checker *c, Location at, Term *value) {
  TermList arguments = {0};
  PUSH(c->arena, arguments, value);
  emit(c, (Statement){STATEMENT_PRINT, at, .arguments = arguments});
}

static Evaluated print(Checker *c, const Expr *call, int code) {
  (void)code;
  TermList arguments = {0};
  for (int i = 0; i < call->arguments.count; i++)
    add_printed(c, &arguments, finish(c, evaluate_term(c, call->arguments.items[i])));
  emit(c, (Statement){STATEMENT_PRINT, call->at, .arguments = arguments});
  return DONE;
}

// Prints one digit for each factor of ten above the threshold of zero, up to the testing precision.
static Evaluated print_reduced(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->at;
  const Knowledge *knowledge = c->knowledge;
  Term *argument = convert(c, at, evaluate_term(c, call->arguments.items[0]), TYPE_REAL, "the argument");
  Variable *variable = new_variable(c, "printed", TYPE_REAL);
  emit(c, (Statement){STATEMENT_SET, at, .variable = variable, .value = finish(c, argument)});
  Term *value = make_variable(c, at, variable),
       *digits = make_constant(c, at, TYPE_INT, knowledge->testing_precision);
  Term *is_small = c->error;
  for (int fewer = knowledge->testing_precision - 1; fewer >= 0; fewer--) {
    Term *threshold = make_constant(c, at, TYPE_REAL, knowledge->testing_zero_threshold * pow(10, fewer));
    is_small = binary(c, at, OP_LESS_EQUAL, value, threshold);
    if (fewer > 0) digits = choose(c, at, is_small, make_constant(c, at, TYPE_INT, fewer), digits);
  }
  Statement choice = {STATEMENT_IF, at, .condition = is_small};
  Block *outer = c->place.block;
  c->place.block = &choice.body;
  emit_print(c, at, make_string(c, at, "EFFECTIVELY ZERO"));
  c->place.block = &choice.otherwise;
  emit_service(c, at, SERVICE_SAVE_PRECISION, NULL);
  emit_service(c, at, SERVICE_SET_PRECISION, digits);
  emit_print(c, at, value);
  emit_service(c, at, SERVICE_RESTORE_PRECISION, NULL);
  c->place.block = outer;
  emit(c, choice);
  return DONE;
}

static Evaluated print_field(Checker *c, const Expr *call, int code) {
  int count = call->arguments.count;
  FieldAccess access;
  if (!field_target(c, call->arguments.items[count - 1], &access)) return DONE;
  if (access.is_part)
    fail(c, call->at, "printField prints all entries of '%s'; copy one to a field to print it alone",
         access.field->name);

  const char *path = count == 2 ? evaluate_string(c, call->arguments.items[0])
                                : arena_printf(c->arena, "%s.txt", access.field->name);
  return value_of(
      make_service(c, call->at, code, path, make_constant(c, call->at, TYPE_INT, access.field->id)));
}

// What stands between `prefix` and a closing parenthesis at the end, or NULL.
static const char *between(Checker *c, const char *text, const char *prefix) {
  size_t length = strlen(text), start = strlen(prefix);
  if (length <= start || strncmp(text, prefix, start) != 0 || text[length - 1] != ')') return NULL;
  return arena_strndup(c->arena, text + start, length - start - 1);
}

static bool is_word(const char *text, int (*is_allowed)(int)) {
  const char *end = text;
  while (is_allowed((unsigned char)*end)) end++;
  return end > text && !*end;
}

static int is_name_character(int character) { return isalnum(character) || character == '_'; }

// A draw from the C library's generator, its seeding, or NULL for other text.
static Term *native_random(Checker *c, Location at, const char *packed) {
  const char *seed = between(c, packed, "std::srand("), *inner = between(c, packed, "(");
  if (!seed) seed = between(c, packed, "srand(");
  if (seed && is_word(seed, isdigit) && strtod(seed, NULL) <= UINT_MAX)
    return make_service(c, at, SERVICE_SEED_RANDOM, NULL, make_constant(c, at, TYPE_INT, strtod(seed, NULL)));

  const char *draw = inner ? inner : packed;
  bool draws =
      strcmp(draw, "(double)std::rand()/RAND_MAX") == 0 || strcmp(draw, "(double)rand()/RAND_MAX") == 0;
  return draws ? make_service(c, at, SERVICE_RANDOM, NULL, NULL) : NULL;
}

// Of C++ we know only random numbers, and the lines that save, set and restore the precision of std::cout.
static Evaluated native(Checker *c, const Expr *call, int code) {
  (void)code;
  Location at = call->at;
  const char *text = evaluate_string(c, call->arguments.items[0]);
  if (!text) return value_of(c->error);
  char *packed = arena_strdup(c->arena, text), *end = packed;
  for (; *text; text++)
    if (!isspace((unsigned char)*text) && *text != ';') *end++ = *text;
  *end = '\0';
  Term *random = native_random(c, at, packed);
  if (random) return value_of(random);

  const char *assigned = strchr(packed, '='), *argument = between(c, packed, "std::cout.precision(");
  if (!argument) argument = between(c, packed, "std::cout<<std::setprecision(");
  if (assigned && strcmp(assigned, "=std::cout.precision()") == 0)
    return value_of(make_service(c, at, SERVICE_SAVE_PRECISION, NULL, NULL));
  if (argument && is_word(argument, isdigit) && strlen(argument) <= 2)
    return value_of(make_service(c, at, SERVICE_SET_PRECISION, NULL,
                                 make_constant(c, at, TYPE_INT, strtod(argument, NULL))));
  if (argument && !isdigit((unsigned char)argument[0]) && is_word(argument, is_name_character)) {
    Local *local = find_local(c, argument, c->scope.level);
    Term *digits = local && local->term && local->term->type == TYPE_INT ? local->term : NULL;
    return value_of(
        make_service(c, at, digits ? SERVICE_SET_PRECISION : SERVICE_RESTORE_PRECISION, NULL, digits));
  }
  return value_of(fail(
      c, at,
      "'native' is supported only for '(double)std::rand()/RAND_MAX' and 'std::srand(N)', and to save, set "
      "and restore the precision of std::cout"));
}

// A timer's name is a string or a bare word, and a level makes it another timer.
static Evaluated timer(Checker *c, const Expr *call, int code) {
  const Expr *argument = call->arguments.items[0];
  bool is_word = argument->kind == EXPR_NAME && !find_local(c, argument->name, c->scope.level) &&
                 !names_find(&c->values, argument->name);
  const char *name = is_word ? argument->name : evaluate_string(c, argument);
  const Levels *levels = is_word && argument->levels ? argument->levels : call->levels;
  int level = NO_LEVEL;
  if (!name || (levels && !single_level(c, levels, &level))) return value_of(c->error);
  if (levels) name = arena_printf(c->arena, "%s@%d", name, level);
  return value_of(make_service(c, call->at, code, name, NULL));
}

static Evaluated service(Checker *c, const Expr *call, int code) {
  const Expr *argument = call->arguments.count > 0 ? call->arguments.items[0] : NULL;
  const char *text = NULL;
  Term *number = NULL;
  if (code == SERVICE_BEGIN_SOLVE) note_solving(c);
  c->calls_exit |= code == SERVICE_EXIT;
  if (argument && code == SERVICE_FAIL)
    text = evaluate_string(c, argument);
  else if (argument)
    number = convert(c, argument->at, evaluate_term(c, argument),
                     code == SERVICE_REPORT_RESIDUAL ? TYPE_REAL
                     : code == SERVICE_WIDEN_MIXED   ? TYPE_BOOL
                                                     : TYPE_INT,
                     "the argument");
  if (code == SERVICE_END_SOLVE && number && is_constant(number) &&
      !(number->real >= 0 && number->real <= SOLVE_INCOMPATIBLE))
    return value_of(fail(c, call->at, "the outcome of a solve must be from 0 to %d", SOLVE_INCOMPATIBLE));
  return value_of(make_service(c, call->at, code, text, number));
}

static Evaluated init_fields(Checker *c, const Expr *call, int code) {
  (void)code;
  c->calls_init_fields = true;
  return value_of(make_call(c, call->at, c->program->init_fields, NULL));
}

// What ExaStencils must be told to do is done here before the program starts, or not needed.
static Evaluated nothing(Checker *c, const Expr *call, int code) {
  (void)c, (void)call, (void)code;
  return DONE;
}

const Builtin SERVICE_BUILTINS[] = {
    {"print", 0, ANY_NUMBER, print, 0, true},
    {"printWithReducedPrec", 1, 1, print_reduced, 0, true},
    {"printField", 1, 2, print_field, SERVICE_PRINT_FIELD, true},
    {"native", 1, 1, native, 0, false},
    {"startTimer", 1, 1, timer, SERVICE_START_TIMER, true},
    {"stopTimer", 1, 1, timer, SERVICE_STOP_TIMER, true},
    {"getTotalFromTimer", 1, 1, timer, SERVICE_TIMER_TOTAL, false},
    {"getTotalTime", 1, 1, timer, SERVICE_TIMER_TOTAL, false},
    {"getMeanFromTimer", 1, 1, timer, SERVICE_TIMER_MEAN, false},
    {"getMeanTime", 1, 1, timer, SERVICE_TIMER_MEAN, false},
    {"getLastFromTimer", 1, 1, timer, SERVICE_TIMER_LAST, false},
    {"getLastTime", 1, 1, timer, SERVICE_TIMER_LAST, false},
    {"printAllTimers", 0, 0, service, SERVICE_PRINT_TIMERS, true},
    {"printTimerStatistics", 0, 0, service, SERVICE_PRINT_TIMERS, true},
    {"printAllTimersToFile", 0, 0, nothing, 0, true},
    {"reduceTimers", 0, 0, nothing, 0, true},
    {"benchmarkStart", 1, 1, nothing, 0, true},
    {"benchmarkStop", 1, 1, nothing, 0, true},
    {"initGlobals", 0, 0, nothing, 0, true},
    {"initDomain", 0, 0, nothing, 0, true},
    {"initGeometry", 0, 0, nothing, 0, true},
    {"destroyGlobals", 0, 0, nothing, 0, true},
    {"initFieldsWithZero", 0, 0, service, SERVICE_ZERO_FIELDS, true},
    {"InitFields", 0, 0, init_fields, 0, true},
    {"beginSolve", 0, 0, service, SERVICE_BEGIN_SOLVE, true},
    {"reportResidual", 1, 1, service, SERVICE_REPORT_RESIDUAL, true},
    {"endSolve", 1, 1, service, SERVICE_END_SOLVE, true},
    {"widenMixed", 1, 1, service, SERVICE_WIDEN_MIXED, true},
    {"fail", 1, 1, service, SERVICE_FAIL, true},
    {"exit", 1, 1, service, SERVICE_EXIT, true},
    {0},
};

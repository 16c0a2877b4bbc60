// Prints a grammar as BNF.
#include "driver/evolve/grammar.h"

#include <stdio.h>

enum { NAMES_PER_LINE = 6, WEIGHTS_PER_LINE = 10 };

#define OR "              |"

static void print_level(int depth, int bottom, const char *sweep, Text *out) {
  const char *both[] = {"done", "entered"};
  text_printf(out, "<done %d>    ::=", depth);
  for (int i = 0; i < COUNT_OF(both); i++) {
    text_printf(out, "%s <%s %d> %s\n", i ? OR : "", both[i], depth, sweep);
    if (depth == bottom) text_printf(out, OR " <%s %d> \"solve:\" <weight>\n", both[i], depth);
  }
  if (depth < bottom) text_printf(out, OR " <done %d> \"up:\" <weight>\n", depth + 1);
  if (depth)
    text_printf(out, "<entered %d> ::= <done %d> \"down\" | <entered %d> \"down\"\n", depth, depth - 1,
                depth - 1);
  if (!depth) text_append(out, "<entered 0> ::= \"\"\n");
}

// One alternative of a rule that has many short ones.
static void print_word(const char *rule, int index, int per_line, const char *word, Text *out) {
  if (!index) text_printf(out, "%-11s ::=", rule);
  text_printf(out, "%s \"%s\"", !index ? "" : index % per_line ? " |" : "\n" OR, word);
}

static void print_smoothers(const char *rule, const Smoothers *smoothers, bool are_options, bool is_algebraic,
                            Text *out) {
  for (int i = 0, printed = 0; i < smoothers->count; i++)
    if (!are_options || smoother_is_option(smoothers->items[i], is_algebraic))
      print_word(rule, printed++, NAMES_PER_LINE, smoother_name(smoothers->items[i]).text, out);
  text_append(out, "\n");
}

static void print_weights(Text *out) {
  for (int i = 0; i < WEIGHT_COUNT; i++) {
    char weight[SMOOTHER_NAME_SIZE];
    snprintf(weight, sizeof weight, "%.2f", grammar_weight(i));
    print_word("<weight>", i, WEIGHTS_PER_LINE, weight, out);
  }
  text_append(out, "\n");
}

// ---- Whole solvers

// Returns the index of the next alternative.
static int print_method_word(const char *rule, int index, Method method, Text *out) {
  Text word = {0};
  method_print(&method, &word);
  print_word(rule, index, NAMES_PER_LINE, word.length ? word.data + 1 : "", out);
  text_free(&word);
  return index + 1;
}

static void print_precisions(const Grammar *grammar, const Offer *offer, Text *out) {
  int count = 0;
  for (int precision = PRECISION_DOUBLE; precision < PRECISION_COARSE; precision++)
    if (offer->precisions >> precision & 1)
      count = print_method_word("<precision>", count, (Method){.precision = (uint8_t)precision}, out);
  for (int depth = 1; offer->precisions >> PRECISION_COARSE & 1 && depth <= grammar_choosing_levels(grammar);
       depth++)
    count = print_method_word("<precision>", count,
                              (Method){.precision = PRECISION_COARSE, .double_levels = (uint8_t)depth}, out);
  text_append(out, "\n");
}

static void print_choices(const Grammar *grammar, const Offer *offer, bool is_algebraic, Text *out) {
  text_append(out, "<choices>   ::= \"\"");
  for (unsigned axes = 1; offer->halves_axes && axes + 1 < 1U << grammar->dimensions; axes++)
    text_printf(out, " | <choices> \"halve-%s@\" <depth>", axes_name(axes));
  if (offer->interpolates_constantly) text_append(out, "\n" OR " <choices> \"constant@\" <depth>");
  if (is_algebraic)
    text_append(out, "\n" OR " <choices> \"linear@\" <depth> | <choices> \"collapsed@\" <depth>");
  text_printf(out, "\n<depth>     ::= 1 .. %d\n", grammar_choosing_levels(grammar));
}

static void print_start(const Grammar *grammar, const Offer *offer, Text *out) {
  int bottom = grammar->levels - 2;
  text_printf(
      out,
      "; Under a Krylov method a start is empty, or ends with the step that reaches the finest level.\n"
      "<start>     ::= \"\" | <done 0>%s\n",
      offer->lifts ? " | <lifted 0>" : "");
  if (!offer->lifts) return;

  for (int depth = 0; depth <= bottom; depth++) {
    text_printf(out, "<lifted %d>  ::=", depth);
    for (int i = 0; depth == bottom && i < bottom; i++) text_append(out, " \"drop\"");
    if (depth == bottom) text_append(out, " \"full:\" <weight>");
    if (depth < bottom) text_printf(out, " <lifted %d> \"lift:\" <weight>", depth + 1);
    text_printf(out, " | <lifted %d> <step %d>\n<step %d>    ::= <sweep> | ", depth, depth, depth);
    if (depth == bottom) text_append(out, "\"solve:\" <weight>\n");
    if (depth < bottom) text_printf(out, "\"down\" <steps %d> \"up:\" <weight>\n", depth + 1);
    if (depth)
      text_printf(out, "<steps %d>   ::= <step %d> | <steps %d> <step %d>\n", depth, depth, depth, depth);
  }
  text_printf(out, "<fmg>       ::= \"fmg\" 0 .. %d\n", MOST_FMG_CYCLES);
}

static void print_solver(const Grammar *grammar, bool is_algebraic, Text *out) {
  const Vocabulary *vocabulary = is_algebraic ? &grammar->algebraic : &grammar->geometric;
  const Offer *offer = &vocabulary->offer;
  const char *name = is_algebraic ? "algebraic" : "geometric";
  if (!offer->takes_steps) return;

  text_printf(out,
              "\n; On the %s hierarchy\n<solver>    ::= \"with\" <below> \"%s\" %s<krylov> <precision> "
              "<choices> \";\" %s\"repeat\" <done 0>\n",
              name, name, offer->lifts ? "<fmg> " : "", is_algebraic ? "" : "<start> ");
  text_printf(out, "<below>     ::= ( \"V\" %s| \"W\" ) \"(\" 0 .. %d \",\" 0 .. %d \"):\" <option>%s\n",
              is_algebraic ? "" : "| \"F\" ", MOST_SWEEPS, MOST_SWEEPS,
              is_algebraic ? "" : " \":\" <weight>");
  print_smoothers("<option>", &vocabulary->smoothers, true, is_algebraic, out);
  for (int krylov = KRYLOV_NONE + is_algebraic, count = 0; krylov <= KRYLOV_FGMRES; krylov++)
    if (offer->krylovs >> krylov & 1)
      count = print_method_word("<krylov>", count, (Method){.krylov = (uint8_t)krylov}, out);
  text_append(out, "\n");
  print_precisions(grammar, offer, out);
  print_choices(grammar, offer, is_algebraic, out);
  if (!is_algebraic) print_start(grammar, offer, out);

  for (int depth = 0; depth <= grammar->levels - 2; depth++)
    print_level(depth, grammar->levels - 2, "<sweep>", out);
  text_printf(out, "<sweep>     ::= <smoother> \":\" <weight>%s\n",
              is_algebraic ? "   ; forth and back take no weight" : "");
  print_smoothers("<smoother>", &vocabulary->smoothers, false, is_algebraic, out);
}

void grammar_print(const Grammar *grammar, Text *out) {
  text_printf(
      out,
      "; <entered N> has just arrived N levels below the finest, and <done N> has done something there.\n"
      "; A %s has at most %d steps, and %s one solve.\n",
      grammar->makes_solvers ? "solver" : "cycle", grammar->max_steps,
      grammar->makes_solvers ? "its cycle at least" : "at least");
  if (grammar->makes_solvers) {
    print_solver(grammar, false, out);
    print_solver(grammar, true, out);
    text_append(out, "\n");
  } else {
    text_append(out, "<cycle>     ::= <done 0>\n");
    for (int depth = 0; depth <= grammar->levels - 2; depth++)
      print_level(depth, grammar->levels - 2, "<smoother> \":\" <weight>", out);
    print_smoothers("<smoother>", &grammar->geometric.smoothers, false, false, out);
  }
  print_weights(out);
}

// Chooses the fields, variables and functions that hosts see, and puts the design of a library together.
#include "compiler/library/design.h"

#include "lang/usage/unset.h"
#include "runtime/solver_parts.h"

#include <string.h>

static ValueType value_type(Type type) {
  static const ValueType types[] = {[TYPE_BOOL] = VALUE_BOOL,
                                    [TYPE_INT] = VALUE_INT,
                                    [TYPE_REAL] = VALUE_REAL,
                                    [TYPE_COMPLEX] = VALUE_COMPLEX,
                                    [TYPE_STRING] = VALUE_NONE};
  return types[type];
}

static bool is_chosen(const StringList *chosen, const char *name) {
  for (int i = 0; i < chosen->count; i++)
    if (strcmp(chosen->items[i], name) == 0) return true;
  return chosen->count == 0;
}

static bool check_choices(Design *design, const LibraryChoices *choices) {
  const Program *program = design->program;
  int errors = design->diagnostics->errors;
  for (int i = 0; i < choices->fields.count; i++)
    if (!program_find_field(program, choices->fields.items[i], program->domain.finest))
      report_error(design->diagnostics, (Location){0}, "--fields: no field '%s' is on the finest level",
                   choices->fields.items[i]);
  for (int i = 0; i < choices->functions.count; i++)
    if (!program_find_function(program, choices->functions.items[i], program->domain.finest))
      report_error(design->diagnostics, (Location){0}, "--functions: no function '%s' is on the finest level",
                   choices->functions.items[i]);
  return design->diagnostics->errors == errors;
}

// The coarser levels on which the program reads a field that its solver does not write.
static const int *observe_coarser(Design *design, const Field *finest, const Effects *solver) {
  const Program *program = design->program;
  Effects setup = effects_of_block(design, &design->setup);
  bool *is_coefficient = NEW_ARRAY(design->arena, bool, design->description.datum_count);
  for (int level = program->domain.coarsest; level < finest->level; level++) {
    const Field *field = program_find_field(program, finest->name, level);
    if (!field || solver->writes[field->id] || !(solver->reads[field->id] || setup.reads[field->id]))
      continue;
    is_coefficient[field->id] = true;
    PUSH(design->arena, design->compile->observed, field);
  }
  return list_data(design, is_coefficient);
}

static void describe_fields(Design *design, const StringList *chosen) {
  Effects solver = effects_of_block(design, &design->solve);
  const Program *program = design->program;
  LIST(HostField) fields = {0};
  for (int id = 0; id < program->fields.count; id++) {
    Field *field = program->fields.items[id];
    if (field->level != program->domain.finest || !is_chosen(chosen, field->name)) continue;
    if (field->is_generated && !chosen->count) continue;
    Block preparation = {0};
    HostField host = describe_given(design, field, observe_coarser(design, field, &solver), &preparation);
    if (preparation.count) host.preparation_entry = add_block_entry(design, "host_boundary", preparation);
    PUSH(design->arena, fields, host);
    PUSH(design->arena, design->compile->observed, field);
  }
  design->description.fields = fields.items;
  design->description.field_count = fields.count;
}

// Of the generated solver's globals, hosts see only the two that steer it.
static bool is_offered(const Variable *variable) {
  return variable->is_global &&
         (!is_solver_name(variable->name) || strcmp(variable->name, SOLVER_TOLERANCE) == 0 ||
          strcmp(variable->name, SOLVER_MAX_ITERATIONS) == 0);
}

static void describe_variables(Design *design) {
  LIST(HostVariable) variables = {0};
  for (int id = 0; id < design->program->variables.count; id++) {
    const Variable *variable = design->program->variables.items[id];
    if (is_offered(variable))
      PUSH(design->arena, variables,
           (HostVariable){variable->name, datum_of(design, variable), value_type(variable->type),
                          variable->is_constant});
  }
  design->description.variables = variables.items;
  design->description.variable_count = variables.count;
}

static HostFunction describe_function(Design *design, Function *function) {
  ValueType *parameters = NEW_ARRAY(design->arena, ValueType, function->parameters.count);
  for (int i = 0; i < function->parameters.count; i++)
    parameters[i] = value_type(function->parameters.items[i]->type);
  Effects effects = effects_of_block(design, &function->body);
  for (int id = 0; id < design->program->variables.count; id++) {
    const Variable *variable = design->program->variables.items[id];
    if (!variable->is_global) effects.writes[datum_of(design, variable)] = false;
  }
  return (HostFunction){.name = function->name,
                        .entry = add_entry(design, function),
                        .parameter_count = function->parameters.count,
                        .parameters = parameters,
                        .result = value_type(function->result),
                        .writes = list_data(design, effects.writes)};
}

static bool is_called_by_program(Design *design, const Function *function) {
  const Program *program = design->program;
  for (int id = 0; id < program->functions.count; id++)
    if (effects_of_block(design, &program->functions.items[id]->body).calls[function->id]) return true;
  return false;
}

static void describe_functions(Design *design, const StringList *chosen) {
  const Program *program = design->program;
  LIST(HostFunction) functions = {0};
  for (int id = 0; id < program->functions.count; id++) {
    Function *function = program->functions.items[id];
    if (function != program_find_function(program, function->name, program->domain.finest)) continue;
    bool is_internal = function->is_generated || function == program->application ||
                       function == program->init_globals || function == program->init_fields;
    if (!is_chosen(chosen, function->name) || (is_internal && !chosen->count)) continue;

    // An entry gives one number at most. That fails the build only for a function that is meant for hosts.
    bool is_withheld =
        entry_count(function->result_shape) > 1 && !chosen->count && is_called_by_program(design, function);
    HostFunction withheld = {.name = function->name, .entry = NO_ENTRY};
    PUSH(design->arena, functions, is_withheld ? withheld : describe_function(design, function));
  }
  design->description.functions = functions.items;
  design->description.function_count = functions.count;
}

static void warn_of_unset_data(Design *design) {
  const Program *program = design->program;
  const LibraryDescription *description = &design->description;
  Given *given = NEW_ARRAY(design->arena, Given, program->fields.count);
  for (int i = 0; i < description->field_count; i++) given[description->fields[i].datum] = GIVEN_IF_MISSING;

  Usage usage = {.start = design->setup, .given = given};
  for (int i = 0; i < description->function_count; i++)
    if (description->functions[i].entry != NO_ENTRY)
      PUSH(design->arena, usage.later, design->compile->entries.items[description->functions[i].entry]);
  PUSH(design->arena, usage.later, design->compile->entries.items[description->solve_entry]);
  warn_of_unset_values(design->arena, program, &usage, design->diagnostics);
}

bool design_library(Design *design, const LibraryChoices *choices) {
  const Program *program = design->program;
  LibraryDescription *description = &design->description;
  for (int i = 0; i < program->functions.count; i++)
    if (!program->functions.items[i]->is_generated)
      separate_entries(design, &program->functions.items[i]->body);

  // The maps add two fields for each unknown.
  description->first_variable = program->fields.count + 2 * program->solver.unknowns.count;
  description->datum_count = description->first_variable + program->variables.count;
  if (!check_choices(design, choices) || !split_application(design, choices->solve)) return false;

  description->globals_entry = add_entry(design, program->init_globals);
  description->setup_entry = add_block_entry(design, "host_setup", design->setup);
  description->solve_entry = add_block_entry(design, "host_solve", design->solve);
  describe_fields(design, &choices->fields);
  describe_variables(design);
  describe_functions(design, &choices->functions);
  if (!design->is_repeat) warn_of_unset_data(design);
  design_maps(design);
  design_steps(design);
  return true;
}

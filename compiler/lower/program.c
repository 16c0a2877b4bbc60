// Lowers a program function by function, starting from its entries, and keeps the books on scalars and
// fields.
#include "compiler/lower/context.h"

IrStatement *emit_statement(Lowerer *lowerer, IrStatement statement) {
  IrStatement *copy = arena_copy(lowerer->arena, &statement, sizeof statement);
  PUSH(lowerer->arena, *lowerer->block, copy);
  return copy;
}

void emit_set(Lowerer *lowerer, int scalar, const Value *value) {
  emit_statement(lowerer, (IrStatement){.kind = IR_SET, .scalar = scalar, .value = value});
}

void emit_break_unless(Lowerer *lowerer, const Value *condition) {
  IrStatement *test = emit_statement(
      lowerer, (IrStatement){.kind = IR_IF, .value = value_unary(lowerer->values, OP_NOT, condition)});
  IrStatement *exit = NEW(lowerer->arena, IrStatement);
  exit->kind = IR_BREAK;
  PUSH(lowerer->arena, test->body, exit);
}

static IrType ir_type(Type type) { return type == TYPE_BOOL ? IR_BOOL : type == TYPE_INT ? IR_INT : IR_REAL; }

int new_scalars(Lowerer *lowerer, const char *name, Type type) {
  int first = lowerer->ir->scalars.count;
  for (int part = 0; part < type_parts(type); part++)
    PUSH(lowerer->arena, lowerer->ir->scalars,
         (IrScalar){name, ir_type(type), type == TYPE_COMPLEX ? part : -1,
                    .is_global = lowerer->function == NULL});
  return first;
}

int variable_scalar(Lowerer *lowerer, const Variable *variable) {
  const MapEntry *known = map_find(&lowerer->scalars, variable);
  if (known) return known->number;
  int scalar = new_scalars(lowerer, variable->name, variable->type);
  return map_insert(&lowerer->scalars, variable)->number = scalar;
}

Number read_scalars(Lowerer *lowerer, int scalar, Type type) {
  return (Number){value_scalar(lowerer->values, ir_type(type), scalar),
                  type == TYPE_COMPLEX ? value_scalar(lowerer->values, IR_REAL, scalar + 1) : NULL};
}

void write_scalars(Lowerer *lowerer, int scalar, Type type, Number number) {
  const Value *imaginary = number_part(lowerer->values, number, 1);
  if (type == TYPE_COMPLEX && value_contains(imaginary, read_scalars(lowerer, scalar, type).real)) {
    int kept = new_scalars(lowerer, NULL, TYPE_REAL);
    emit_set(lowerer, kept, imaginary);
    imaginary = read_scalars(lowerer, kept, TYPE_REAL).real;
  }
  emit_set(lowerer, scalar, number.real);
  if (type == TYPE_COMPLEX) emit_set(lowerer, scalar + 1, imaginary);
  lowerer->epoch++;
}

Number settled_number(Lowerer *lowerer, Type type, Number number) {
  if (!number.real->uses && !number_part(lowerer->values, number, 1)->uses) return number;
  int scalar = new_scalars(lowerer, NULL, type);
  for (int part = 0; part < type_parts(type); part++)
    emit_set(lowerer, scalar + part, number_part(lowerer->values, number, part));
  return read_scalars(lowerer, scalar, type);
}

void assign_variable(Lowerer *lowerer, const Variable *variable, Number number) {
  if (lowerer->symbolic)
    symbolic_set(lowerer, variable, number);
  else
    write_scalars(lowerer, variable_scalar(lowerer, variable), variable->type, number);
}

// Changed parameters go back the way that they came.
static void pass_back_parameters(Lowerer *lowerer) {
  const Function *source = lowerer->sources.items[lowerer->function->id];
  int argument = lowerer->function->first_argument;
  for (int i = 0; i < source->parameters.count; i++) {
    const Variable *parameter = source->parameters.items[i];
    if (parameter->is_passed_back)
      write_scalars(lowerer, argument, parameter->type,
                    read_scalars(lowerer, variable_scalar(lowerer, parameter), parameter->type));
    argument += type_parts(parameter->type);
  }
}

void emit_return(Lowerer *lowerer) {
  pass_back_parameters(lowerer);
  emit_statement(lowerer, (IrStatement){.kind = IR_RETURN});
}

IrFunction *function_of(Lowerer *lowerer, const Function *function) {
  IrFunction *made = &lowerer->functions[function->id];
  lowerer->runs_after_setup[function->id] |= !lowerer->is_setting_up;
  if (made->id >= 0) return made;
  made->id = lowerer->ir->functions.count;
  PUSH(lowerer->arena, lowerer->ir->functions, made);
  PUSH(lowerer->arena, lowerer->sources, function);
  return made;
}

// Arguments and results have scalars outside all locals, so that recursion neither saves nor restores them.
static void declare_signatures(Lowerer *lowerer) {
  for (int i = 0; i < lowerer->source->functions.count; i++) {
    const Function *source = lowerer->source->functions.items[i];
    IrFunction *function = &lowerer->functions[i];
    *function = (IrFunction){.name = source->name, .at = source->at, .level = source->level, .id = -1};
    lowerer->function = function;
    function->first_argument = lowerer->ir->scalars.count;
    for (int k = 0; k < source->parameters.count; k++)
      new_scalars(lowerer, "argument", source->parameters.items[k]->type);
    function->first_result = lowerer->ir->scalars.count;
    for (int k = 0; k < entry_count(source->result_shape); k++)
      new_scalars(lowerer, "result", source->result);
    function->argument_count = function->first_result - function->first_argument;
    function->result_count = lowerer->ir->scalars.count - function->first_result;
  }
}

const PointLoop *current_loop(const Lowerer *lowerer) {
  return lowerer->symbolic ? lowerer->symbolic->loop : lowerer->serial->loop;
}

PointLoop interior_loop(const Lowerer *lowerer, Location at, int level, Centring centring, Statement **body) {
  return (PointLoop){.at = at,
                     .level = level,
                     .centring = centring,
                     .region = interior_region(&lowerer->ir->domain, centring),
                     .body = {body, body != NULL, body != NULL},
                     .is_whole_field = true};
}

Place buffer_of(const FieldAccess *access, int part) {
  bool has_slots = access->field->slots > 1;
  return (Place){access->field->id,
                 access->entry * type_parts(access->field->type) + part,
                 has_slots ? access->slot : 0,
                 has_slots && access->slot_is_absolute,
                 {0}};
}

// The tree's offsets are between indices, and a cell's point is one more than its index.
Place place_of(const Lowerer *lowerer, const FieldAccess *access, int part) {
  const PointLoop *loop = current_loop(lowerer);
  int steps_to_a_point = access->field->level < loop->level ? 2 : 1;
  Place place = buffer_of(access, part);
  for (int axis = 0; axis < AXES; axis++)
    place.offset[axis] =
        access->offset[axis] +
        steps_to_a_point * (is_centred(access->field->centring, axis) - is_centred(loop->centring, axis));
  return place;
}

Place temporary_place(Lowerer *lowerer, Place like, int number) {
  int level = lowerer->ir->fields.items[like.field].level;
  Centring centring = lowerer->ir->fields.items[like.field].centring;
  Precision precision = lowerer->ir->fields.items[like.field].precision;
  __auto_type made = &lowerer->temporaries[level][centring][precision];
  while (made->count <= number) {
    IrField field = {.name = arena_printf(lowerer->arena, "tmp'%d", made->count),
                     .level = level,
                     .slots = 1,
                     .rows = 1,
                     .columns = 1,
                     .components = 1,
                     .centring = centring,
                     .precision = precision,
                     .is_generated = true};
    PUSH(lowerer->arena, *made, ir_add_field(lowerer->ir, field));
  }
  return (Place){.field = made->items[number]};
}

// How many statements come before the host puts its data into fields, if that happens in `body`.
static int setup_length(const Block *body) {
  for (int i = 0; i < body->count; i++) {
    const Term *value = body->items[i]->value;
    if (value && value->kind == TERM_SERVICE && value->service == SERVICE_FIELDS_READY) return i;
  }
  return 0;
}

static void lower_body(Lowerer *lowerer, const Function *source) {
  const Block *body = &source->body;
  int length = setup_length(body);
  lowerer->is_setting_up = true;
  lower_block(lowerer, &(Block){.items = body->items, .count = length});
  lowerer->is_setting_up = source == lowerer->source->init_fields || source->is_initialiser ||
                           !lowerer->runs_after_setup[source->id];
  lower_block(lowerer,
              length ? &(Block){.items = body->items + length, .count = body->count - length} : body);
}

static void lower_function(Lowerer *lowerer, const Function *source, IrFunction *function) {
  lowerer->function = function;
  lowerer->block = &function->body;
  function->first_local = lowerer->ir->scalars.count;
  int argument = function->first_argument;
  for (int i = 0; i < source->parameters.count; i++) {
    const Variable *parameter = source->parameters.items[i];
    write_scalars(lowerer, variable_scalar(lowerer, parameter), parameter->type,
                  read_scalars(lowerer, argument, parameter->type));
    argument += type_parts(parameter->type);
  }
  lower_body(lowerer, source);
  if (source->result == TYPE_NONE) pass_back_parameters(lowerer);
  function->local_count = lowerer->ir->scalars.count - function->first_local;
}

// A function that only set-up has called so far waits, since one that runs later may yet call it too.
static void lower_functions(Lowerer *lowerer) {
  bool *is_lowered = NEW_ARRAY(lowerer->arena, bool, lowerer->source->functions.count);
  for (int done = 0; done < lowerer->sources.count && !diagnostics_are_full(lowerer->diagnostics); done++) {
    int next = -1;
    for (int i = 0; i < lowerer->sources.count; i++) {
      if (is_lowered[i]) continue;
      bool runs_later = lowerer->runs_after_setup[lowerer->sources.items[i]->id];
      if (next < 0 || runs_later) next = i;
      if (runs_later) break;
    }
    is_lowered[next] = true;
    lower_function(lowerer, lowerer->sources.items[next], lowerer->ir->functions.items[next]);
  }
}

static void declare_fields(Lowerer *lowerer, const CompileOptions *options) {
  const Program *source = lowerer->source;
  for (int i = 0; i < source->fields.count; i++) {
    const Field *field = source->fields.items[i];
    IrField made = {.name = field->name,
                    .level = field->level,
                    .rows = larger_int(field->rows, 1),
                    .columns = larger_int(field->columns, 1),
                    .components = field_entries(field) * type_parts(field->type),
                    .centring = field->centring,
                    .precision = field->precision,
                    .is_complex = field->type == TYPE_COMPLEX,
                    .slots = field->slots > 1 ? field->slots : 1,
                    .is_generated = field->is_generated};
    for (int axis = 0; axis < source->domain.dimensions && axis < AXES; axis++) {
      if (source->domain.periodic[axis]) continue;
      made.ghost_layers[axis] = field->ghost_layers[axis];
      for (int side = 2 * axis; side < 2 * axis + 2; side++)
        made.dirichlet_sides |= (field->dirichlet[side] ? 1U : 0) << side;
    }
    for (int j = 0; j < options->observed.count; j++) made.is_observed |= options->observed.items[j]->id == i;
    ir_add_field(lowerer->ir, made);
  }
  lowerer->ir->source_field_count = source->fields.count;
}

static void declare_groups(Lowerer *lowerer) {
  for (int i = 0; i < lowerer->source->groups.count; i++) {
    const FieldGroup *group = &lowerer->source->groups.items[i];
    IrGroup made = {.reach = {group->reach[0], group->reach[1], group->reach[2]},
                    .is_factorized = group->is_factorized};
    for (int k = 0; k < group->fields.count; k++)
      PUSH(lowerer->arena, made.fields, group->fields.items[k]->id);
    PUSH(lowerer->arena, lowerer->ir->groups, made);
  }
}

// A host has room for one result.
static void refuse_matrices_for_hosts(const Lowerer *lowerer, const CompileOptions *options) {
  for (int i = 0; i < options->entries.count; i++) {
    const Function *entry = options->entries.items[i];
    if (entry_count(entry->result_shape) > 1)
      report_error(lowerer->diagnostics, entry->at,
                   "'%s' gives a vector or matrix, so only the program itself can call it; for a library, "
                   "name the others with --functions",
                   entry->name);
  }
}

IrProgram *lower_program(Arena *arena, const Program *source, const CompileOptions *options,
                         Diagnostics *diagnostics) {
  IrProgram *ir = NEW(arena, IrProgram);
  *ir = (IrProgram){.arena = arena, .values = {.arena = arena}, .domain = source->domain};
  for (int axis = ir->domain.dimensions; axis < AXES; axis++) ir->domain.periodic[axis] = false;
  Lowerer lowerer = {
      .source = source, .ir = ir, .values = &ir->values, .arena = arena, .diagnostics = diagnostics};
  lowerer.functions = NEW_ARRAY(arena, IrFunction, source->functions.count);
  lowerer.runs_after_setup = NEW_ARRAY(arena, bool, source->functions.count);
  int errors = diagnostics->errors;
  declare_fields(&lowerer, options);
  declare_groups(&lowerer);
  for (int i = 0; i < source->variables.count; i++)
    PUSH(arena, ir->global_scalars,
         source->variables.items[i]->is_global ? variable_scalar(&lowerer, source->variables.items[i]) : -1);
  declare_signatures(&lowerer);
  for (int i = 0; i < options->entries.count; i++)
    PUSH(arena, ir->entries, function_of(&lowerer, options->entries.items[i]));
  lower_functions(&lowerer);
  refuse_matrices_for_hosts(&lowerer, options);
  map_free(&lowerer.scalars);
  map_free(&lowerer.dirichlet);
  map_free(&lowerer.terms);
  return diagnostics->errors == errors ? ir : NULL;
}

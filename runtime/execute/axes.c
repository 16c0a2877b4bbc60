// The positions of the nodes on stretched axes. Only the finest level's are chosen, by the host, by a
// function of the program or by one of ExaStencils' models. A coarser node lies where its index, scaled,
// falls among the finer ones, which on nested grids is every second node.
#include "runtime/execute/state.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double *nodes_of(const Machine *machine, int level, int axis) {
  return machine->positions + domain_first_position(&machine->domain, level, axis);
}

// Past a wall the outermost width goes on, and a periodic axis repeats.
static void add_ghost_nodes(const Machine *machine, int level, int axis) {
  double *nodes = nodes_of(machine, level, axis);
  int cells = domain_cells(&machine->domain, level, axis);
  int period = machine->domain.periodic[axis] ? cells : 1;
  for (int k = 1; k <= GHOST_POSITIONS; k++) {
    nodes[-k] = nodes[1 - k] - (nodes[period + 1 - k] - nodes[period - k]);
    nodes[cells + k] = nodes[cells + k - 1] + (nodes[cells + k - period] - nodes[cells + k - period - 1]);
  }
}

static void fill_coarser_levels(const Machine *machine, int axis) {
  const Domain *domain = &machine->domain;
  add_ghost_nodes(machine, domain->finest, axis);
  for (int level = domain->finest - 1; level >= domain->coarsest; level--) {
    const double *fine = nodes_of(machine, level + 1, axis);
    double *coarse = nodes_of(machine, level, axis);
    int64_t cells = domain_cells(domain, level, axis), fine_cells = domain_cells(domain, level + 1, axis);
    for (int64_t node = 0; node <= cells; node++) {
      int64_t before = node * fine_cells / cells;
      double fraction = (double)(node * fine_cells % cells) / (double)cells;
      coarse[node] = fine[before] + fraction * (fine[before + 1] - fine[before]);
    }
    add_ghost_nodes(machine, level, axis);
  }
}

// Maps the nodes, as they have been placed, linearly onto the box.
static void fit_to_box(const Domain *domain, int axis, double *nodes) {
  int cells = domain_cells(domain, domain->finest, axis);
  double first = nodes[0], scale = (domain->upper[axis] - domain->lower[axis]) / (nodes[cells] - first);
  for (int node = 0; node < cells; node++) nodes[node] = domain->lower[axis] + scale * (nodes[node] - first);
  nodes[cells] = domain->upper[axis];
}

// ---- ExaStencils' models

// The widths grow linearly over the first quarter of the cells, and shrink over the last.
static void place_with_linear_ends(double *nodes, int cells) {
  int quarter = cells / 4;
  nodes[0] = 0;
  for (int cell = 0; cell < cells; cell++) {
    double width = quarter / 8.0 + smaller_int(cell, quarter - 1) - larger_int(cell - 3 * quarter, 0);
    nodes[cell + 1] = nodes[cell] + (width > 0 ? width : 1);
  }
}

// Both are for one apparatus each, whose lengths they fix in metres.
static double diego_position(int node, int cells) {
  const double zone_length = 0.0095;
  double zones = node / (double)larger_int(cells / 4, 1);
  return zone_length * (zones <= 1 ? pow(zones, 1.5) : zones <= 3 ? zones : 4 - pow(fmax(4 - zones, 0), 1.5));
}

static double diego2_position(int node, int cells) {
  const double end_length = 0.012, middle_length = 0.014;
  double third = larger_int(cells / 3, 1), middle = cells - 2 * third;
  if (node <= third) return end_length * pow(node / third, 1.5);
  if (node <= third + middle) return end_length + middle_length * (node - third) / middle;
  return end_length + middle_length + end_length * (node - third - middle) / third;
}

static void place_by_model(const Domain *domain, int axis, double *nodes) {
  int cells = domain_cells(domain, domain->finest, axis);
  Spacing spacing = domain->spacing[axis];
  for (int node = 0; node <= cells; node++)
    nodes[node] = spacing == SPACING_DIEGO    ? diego_position(node, cells)
                  : spacing == SPACING_DIEGO2 ? diego2_position(node, cells)
                                              : node;
  if (spacing == SPACING_LINEAR_ENDS) place_with_linear_ends(nodes, cells);
  if (spacing != SPACING_DIEGO && spacing != SPACING_DIEGO2) fit_to_box(domain, axis, nodes);
}

// ---- The machine's side

bool axes_create(Machine *machine) {
  const Domain *domain = &machine->domain;
  size_t count = domain_first_position(domain, domain->finest + 1, 0);
  machine->positions = calloc(count + POSITION_SLACK, sizeof(double));
  if (!machine->positions) return false;
  machine->last_position = (int64_t)count;

  for (int axis = 0; axis < AXES; axis++) {
    if (domain->spacing[axis] == SPACING_EQUAL) continue;
    double *nodes = nodes_of(machine, domain->finest, axis);
    if (machine->options.nodes[axis])
      memcpy(nodes, machine->options.nodes[axis],
             ((size_t)domain_cells(domain, domain->finest, axis) + 1) * sizeof(double));
    else
      place_by_model(domain, axis, nodes);
    fill_coarser_levels(machine, axis);
  }
  return true;
}

void axes_place_node(Machine *machine, int axis, double position, const char *source) {
  const Domain *domain = &machine->domain;
  if (machine->options.nodes[axis]) return;
  double *nodes = nodes_of(machine, domain->finest, axis);
  int cells = domain_cells(domain, domain->finest, axis), node = machine->placed_nodes;
  machine->placed_nodes = node < cells ? node + 1 : 0;
  nodes[node] = position;

  if (!isfinite(position) || (node > 0 && !(position > nodes[node - 1]))) {
    char message[sizeof machine->error];
    snprintf(message, sizeof message,
             "%s must be finite and increase from 0 to 1, but gives %g at %g, after %g", source, position,
             (double)node / cells, nodes[node - (node > 0)]);
    machine->placed_nodes = 0;
    machine_fault(machine, message);
  } else if (node == cells) {
    fit_to_box(domain, axis, nodes);
    fill_coarser_levels(machine, axis);
  }
}

double machine_node_position(const Machine *machine, int level, int axis, int node) {
  const Domain *domain = &machine->domain;
  if (domain->spacing[axis] != SPACING_EQUAL) return nodes_of(machine, level, axis)[node];
  return axis < domain->dimensions ? domain->lower[axis] + node * domain_width(domain, level, axis) : 0;
}

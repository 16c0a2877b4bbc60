// An assignment to a whole field reads old values, where ExaStencils updates in place. The two differ only if
// a written point reads an earlier one, which is found by trying the condition on a few points.
#include "lang/check/checker.h"

#include <stdlib.h>

enum { SAMPLED_NODES = 6, LARGEST_SAMPLED_CONDITION = 200 };

// Whether some point and its neighbour at `offset` may both meet the condition.
static bool may_both_hold(Checker *c, Term *condition, const int offset[AXES]) {
  if (!condition || node_of(condition)->size > LARGEST_SAMPLED_CONDITION) return true;
  int count = 1;
  for (int axis = 0; axis < c->domain->dimensions; axis++) count *= SAMPLED_NODES;
  for (int i = 0; i < count && spend(c, condition->at, i % SAMPLED_NODES == 0); i++) {
    int point[AXES], neighbour[AXES];
    for (int axis = 0, digits = i; axis < AXES; axis++, digits /= SAMPLED_NODES) {
      point[axis] = abs(offset[axis]) + digits % SAMPLED_NODES;
      neighbour[axis] = point[axis] + offset[axis];
    }
    if (value_at(condition, point, false) != 0 && value_at(condition, neighbour, false) != 0) return true;
  }
  return false;
}

static bool is_earlier(const int offset[AXES]) {
  return offset[2] ? offset[2] < 0 : offset[1] ? offset[1] < 0 : offset[0] < 0;
}

static bool reads_written_point(Checker *c, const Term *term, const FieldAccess *target, Term *condition) {
  if (!has(term, READS_NEIGHBOURS)) return false;
  const FieldAccess *access = &term->access;
  if (term->kind == TERM_FIELD)
    return access->field == target->field && access->slot == target->slot && is_earlier(access->offset) &&
           may_both_hold(c, condition, access->offset);
  for (int i = 0; i < term->operands.count; i++)
    if (reads_written_point(c, term->operands.items[i], target, condition)) return true;
  return false;
}

void warn_of_jacobi(Checker *c, const Statement *assignment) {
  Term *condition = both(c, assignment->at, c->place.colour, assignment->condition);
  if (reads_written_point(c, assignment->value, &assignment->target, condition))
    report_warning(
        c->diagnostics, assignment->at,
        "this reads the old values of '%s' (Jacobi), where ExaStencils would read those it has just "
        "written (Gauss-Seidel); 'solve locally' and 'loop over' update in place",
        assignment->target.field->name);
}

// The bytes are a .knowledge file beside a small problem, and then a .settings file.
#include "tests/fuzz/source.h"

static const char PROBLEM[] = "Field u with Real on Node of global = 0.0\n"
                              "Field u on boundary = Neumann\n"
                              "Equation eq { 3.0 * u - u@east - u@west == vf_nodePos_x }\n"
                              "generate solver for u in eq\n";

static void check_beside_problem(const char *path) {
  Arena arena = {0};
  FrontendRequest request = {0};
  PUSH(&arena, request.inputs, (SourceInput){.path = path});
  PUSH(&arena, request.inputs, (SourceInput){"problem.exa", PROBLEM});
  const Program *program = check_source(&arena, &request);
  if (program) {
    const Domain *domain = &program->domain;
    REQUIRE(domain->dimensions >= 1 && domain->dimensions <= AXES && domain->coarsest <= domain->finest);
    for (int axis = 0; axis < domain->dimensions; axis++)
      REQUIRE(domain_cells(domain, domain->finest, axis) > 0);
  }
  arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  serve_as_source(data, size);
  check_beside_problem("self.knowledge");
  check_beside_problem("self.settings");
  return 0;
}

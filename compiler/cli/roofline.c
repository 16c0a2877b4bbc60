// Runs roofline.exa through the same back end as the program, so the limits hold for its vectors and threads.
#include "compiler/cli/roofline.h"

#include "compiler/cli/result.h"
#include "lang/frontend.h"
#include "runtime/support/embed.h"

#include <math.h>
#include <string.h>

EMBED_FILE(roofline_source, "compiler/cli/roofline.exa");

// The passes reach from the first cache to 400 MB. The arithmetic needs level 8.
enum { COARSEST = 5, LEAST_FINEST = 8, MOST_FINEST = 12, TRIALS = 3 };
static const double BYTES_A_POINT = 24;

static int finest_needed(const Machine *machine) {
  int count = 0, level = LEAST_FINEST;
  const PipelineProfile *pipelines = machine_profile(machine, &count);
  for (int i = 0; i < count; i++)
    while (pipelines[i].runs && level < MOST_FINEST &&
           ldexp(BYTES_A_POINT, 2 * level) < 0.5 * pipelines[i].bytes)
      level++;
  return level;
}

// `earlier` has the seconds of each pipeline before this trial.
static void note_trial(Roofline *roofline, const Machine *probe, double *earlier, int trial) {
  int count = 0;
  const PipelineProfile *pipelines = machine_profile(probe, &count);
  for (int i = 0; i < count; i++) {
    const PipelineProfile *pipeline = &pipelines[i];
    double runs_a_second = (double)pipeline->runs / (trial + 1) / (pipeline->seconds - earlier[i]);
    earlier[i] = pipeline->seconds;
    if (strcmp(pipeline->summary, "result") == 0)
      roofline->flops_per_second = fmax(roofline->flops_per_second, runs_a_second * pipeline->flops);
    if (strcmp(pipeline->summary, "a") != 0) continue;

    Bandwidth *bandwidth = &roofline->bandwidths[pipeline->level - COARSEST];
    *bandwidth =
        (Bandwidth){pipeline->bytes, fmax(bandwidth->bytes_per_second, runs_a_second * pipeline->bytes)};
  }
}

static Machine *start_probe(Arena *arena, Backend *backend, int finest, int threads,
                            Diagnostics *diagnostics) {
  FrontendRequest request = {.has_levels = true, .coarsest = COARSEST, .finest = finest};
  PUSH(arena, request.inputs, (SourceInput){"roofline.exa", roofline_source});
  Program *program = frontend_check(arena, &request, diagnostics);
  CompileOptions options = {0};
  if (!program || !add_run_entries(arena, program, &options, diagnostics)) return NULL;

  // Results that nobody reads would not be stored.
  for (int i = 0; i < program->fields.count; i++)
    if (strcmp(program->fields.items[i]->name, "result") != 0 ||
        program->fields.items[i]->level == LEAST_FINEST)
      PUSH(arena, options.observed, program->fields.items[i]);
  Compilation *compilation = compile_program(arena, program, &options, diagnostics);
  return compilation ? compilation_start(compilation, backend,
                                         &(MachineOptions){.threads = threads, .profile = true}, diagnostics)
                     : NULL;
}

Roofline roofline_measure(Backend *backend, const Machine *machine, int threads) {
  Roofline roofline = {0};
  Arena arena = {0};
  Diagnostics ignored = {0};
  int finest = finest_needed(machine), count = 0;
  Machine *probe = start_probe(&arena, backend, finest, threads, &ignored);

  if (probe) {
    machine_profile(probe, &count);
    double *earlier = NEW_ARRAY(&arena, double, count);
    for (int trial = 0; trial < TRIALS; trial++) {
      run_once(probe, &(RunResult){0});
      note_trial(&roofline, probe, earlier, trial);
    }
    roofline.bandwidth_count = finest - COARSEST + 1;
    machine_destroy(probe);
  }
  text_free(&ignored.messages);
  arena_free(&arena);
  return roofline;
}

// A limit must err on the fast side, so it is that of the best pass over at least half as much.
Roof roofline_of(const Roofline *roofline, const PipelineProfile *pipeline) {
  double bandwidth = 0;
  for (int i = 0; i < roofline->bandwidth_count; i++)
    if (roofline->bandwidths[i].bytes >= 0.5 * pipeline->bytes || i == roofline->bandwidth_count - 1)
      bandwidth = fmax(bandwidth, roofline->bandwidths[i].bytes_per_second);
  if (bandwidth == 0) return (Roof){0};

  double moving = pipeline->bytes / bandwidth,
         computing = (pipeline->flops - 0.5 * pipeline->single_flops) / roofline->flops_per_second;
  return (Roof){fmax(moving, computing), computing > moving};
}

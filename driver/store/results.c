// Writes the results of a search, the most useful first: mpirun leaves its ranks only a second after Ctrl-C.
#include "driver/store/results.h"

#include "driver/evolve/population.h"
#include "driver/report/report.h"
#include "driver/store/checkpoint.h"
#include "driver/store/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

enum { SUMMARY_VERSION = 1, MAX_LOG_BYTES = 1 << 30 };

static const char *const FILE_NAMES[] = {CHECKPOINT_NAME,  "best.exa",        "best.cycle",   "baseline.exa",
                                         "baseline.cycle", "log.csv",         "failures.log", "summary.json",
                                         "report.html",    "front/index.csv", "tasks.csv"};

// ---- The folder

static bool exists(const char *folder, const char *name) {
  Text path = {0};
  text_printf(&path, "%s/%s", folder, name);
  bool is_there = access(path.data, F_OK) == 0;
  text_free(&path);
  return is_there;
}

bool results_claim_folder(const char *folder, FolderUse use, Text *error) {
  if (use == FOLDER_RESUME && !exists(folder, CHECKPOINT_NAME)) {
    text_printf(error, "cannot resume: there is no %s/" CHECKPOINT_NAME, folder);
    return false;
  }
  if (!directory_create(folder, error)) return false;
  int lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (lock >= 0 && flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    text_printf(error, "another search is running in %s", folder);
    close(lock);
    return false;
  }
  for (int i = 0; use == FOLDER_NEW && i < COUNT_OF(FILE_NAMES); i++) {
    if (!exists(folder, FILE_NAMES[i])) continue;
    text_printf(error,
                "%s already has results (%s); continue with --resume, or replace them with --overwrite",
                folder, FILE_NAMES[i]);
    return false;
  }
  return true;
}

static bool remove_file(const char *folder, const char *name) {
  Text path = {0};
  text_printf(&path, "%s/%s", folder, name);
  bool was_there = unlink(path.data) == 0;
  text_free(&path);
  return was_there;
}

typedef struct {
  char text[32];
} FrontName;

static FrontName front_name(int index, const char *extension) {
  FrontName name;
  snprintf(name.text, sizeof name.text, "front/%03d.%s", index, extension);
  return name;
}

static void remove_front_from(const char *folder, int index) {
  while (remove_file(folder, front_name(index, "cycle").text))
    remove_file(folder, front_name(index++, "exa").text);
}

void results_remove(const char *folder) {
  for (int i = 0; i < COUNT_OF(FILE_NAMES); i++) remove_file(folder, FILE_NAMES[i]);
  remove_front_from(folder, 0);
}

// ---- Logs

// An empty cell stands for no finite value.
static void append_cells(const double *values, int count, Text *out) {
  for (int i = 0; i < count; i++) {
    if (isfinite(values[i])) text_printf(out, "%.9g", values[i]);
    text_append(out, i + 1 < count ? "," : "\n");
  }
}

static bool append_failures(Search *search, Text *error) {
  Text path = {0}, contents = {0};
  text_printf(&path, "%s/failures.log", search->folder);
  bool ok = !exists(search->folder, "failures.log") || file_read(path.data, MAX_LOG_BYTES, &contents, error);
  text_append(&contents, search->failures.data);
  ok = ok && folder_write(search->folder, "failures.log", &contents, error);
  text_free(&path);
  text_free(&contents);
  text_free(&search->failures);
  return ok;
}

bool results_write_logs(Search *search, Text *error) {
  Text log = {0};
  text_append(&log, "generation,level,seconds,evaluations,failures,best_iterations,best_iteration_seconds,"
                    "speedup,best_offset_seconds\n");
  for (int i = 0; i < search->state.log_count; i++) {
    Milestone row = search->state.log[i];
    double cells[] = {row.generation,      row.level,        row.seconds, row.evaluations, row.failures,
                      row.best.iterations, row.best.seconds, row.speedup, row.best.offset};
    append_cells(cells, COUNT_OF(cells), &log);
  }
  return folder_write(search->folder, "log.csv", &log, error) &&
         (!search->failures.length || append_failures(search, error));
}

bool results_write_trace(const Search *search, Text *error) {
  Text text = {0};
  if (search->traces) text_printf(&text, "generation,work,seconds\n%s", text_string(&search->trace));
  return !search->traces || folder_write(search->folder, "tasks.csv", &text, error);
}

// ---- Results

static bool write_solver(const Search *search, const Cycle *cycle, const char *heading,
                         const char *program_name, const char *cycle_name, Text *error) {
  Text text = {0};
  text_append(&text, heading);
  problem_program(search->problem, cycle, &text);
  if (!folder_write(search->folder, program_name, &text, error)) return false;
  cycle_print(cycle, &text);
  text_append(&text, "\n");
  return folder_write(search->folder, cycle_name, &text, error);
}

static bool write_front(const Search *search, const Candidates *front, Text *error) {
  Text folder = {0}, index = {0};
  text_printf(&folder, "%s/front", search->folder);
  bool ok = directory_create(folder.data, error);
  text_append(&index, "number,iteration_seconds,iterations,offset_seconds\n");
  for (int i = 0; ok && i < front->count; i++) {
    const Candidate *member = &front->items[i];
    ok = write_solver(search, &member->cycle, "", front_name(i, "exa").text, front_name(i, "cycle").text,
                      error);
    append_cells((double[]){i, member->fitness.seconds, member->fitness.iterations, member->fitness.offset},
                 4, &index);
  }
  if (ok) remove_front_from(search->folder, front->count);
  ok = ok && folder_write(search->folder, "front/index.csv", &index, error);
  text_free(&folder);
  text_free(&index);
  return ok;
}

static bool write_summary(const Search *search, const Verdict *verdict, Text *error) {
  json_t *summary = json_pack("{si}", "version", SUMMARY_VERSION);
  json_object_update_new(summary, report_summary(search, verdict));
  char *dumped = json_dumps(summary, JSON_INDENT(2) | JSON_REAL_PRECISION(9));
  Text text = {0};
  text_printf(&text, "%s\n", dumped);
  free(dumped);
  json_decref(summary);
  return folder_write(search->folder, "summary.json", &text, error);
}

bool results_write(const Search *search, const Verdict *verdict, Text *error) {
  static const Cycle OWN = {.shape = SHAPE_OWN};
  Candidates front = {0};
  Text page = {0}, heading = {0};
  population_front(search, &front);
  report_page(search, verdict, &front, &page);
  text_append(&heading, "// ");
  report_caveat(search, "\n// ", &heading);
  text_append(&heading, "\n\n");

  bool ok = write_solver(search, verdict->winner ? &verdict->winner->candidate.cycle : &OWN, heading.data,
                         "best.exa", "best.cycle", error) &&
            write_solver(search, verdict->baseline ? &verdict->baseline->candidate.cycle : &OWN, heading.data,
                         "baseline.exa", "baseline.cycle", error) &&
            write_summary(search, verdict, error) &&
            folder_write(search->folder, "report.html", &page, error) && write_front(search, &front, error);
  candidates_free(&front);
  text_free(&page);
  text_free(&heading);
  return ok;
}

static void append_finalist(const char *role, const Finalist *finalist, Text *out) {
  if (!finalist) return;
  text_printf(out, "  %-9s %.4g ms, %.0f iterations: ", role, 1e3 * finalist->seconds,
              ceil(finalist->candidate.fitness.iterations));
  cycle_print(&finalist->candidate.cycle, out);
  text_append(out, "\n");
}

void results_announce(const Search *search, const Verdict *verdict) {
  Text text = {0};
  report_verdict(search, verdict, &text);
  text_append(&text, "\n");
  if (verdict->winner != verdict->baseline) append_finalist("winner", verdict->winner, &text);
  append_finalist("baseline", verdict->baseline, &text);
  report_caveat(search, "\n", &text);
  printf("%s\n%lld %s were evaluated in %.0f s.\n  solver    %s/best.exa\n  evidence  %s/report.html\n",
         text.data, search->state.totals.evaluations, search->grammar.makes_solvers ? "solvers" : "cycles",
         search->state.totals.seconds, search->folder, search->folder);
  fflush(stdout);
  text_free(&text);
}

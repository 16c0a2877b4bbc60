// Sends a request and waits for its answer without ever blocking for long, so that a hung child is noticed
// and rank 0 can look after the other ranks meanwhile. A child that is given up on is killed.
#include "driver/problem/server.h"

#include "driver/problem/launcher.h"
#include "runtime/support/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const double LONGEST_NAP = 0.05;

// With any of these OpenMP pins a program's first thread to the first core, which is the same for all ranks.
static const char *const BINDING_VARIABLES[] = {"OMP_PROC_BIND", "OMP_PLACES",    "GOMP_CPU_AFFINITY",
                                                "KMP_AFFINITY",  "KMP_HW_SUBSET", NULL};
static const char *const NO_VARIABLES[] = {NULL};

static bool start(Server *server, Text *error) {
  Text path = {0};
  if (!server->compiler && process_own_folder(&path)) text_append(&path, "/");
  text_append(&path, server->compiler ? server->compiler : "mgc");

  // A child inherits our cores, so we take on more while it starts.
  cpu_set_t own;
  bool widens = server->placement == PLACE_ON_ALL_CORES && sched_getaffinity(0, sizeof own, &own) == 0;
  if (widens) {
    cpu_set_t all = own;
    launcher_add_cores(&all);
    sched_setaffinity(0, sizeof all, &all);
  }
  const char *const *hidden = server->placement == PLACE_WITH_RANK ? BINDING_VARIABLES : NO_VARIABLES;
  bool ok = process_start_without(&server->process, (const char *[]){path.data, "serve", "--child", NULL},
                                  hidden, false, error);
  if (widens) sched_setaffinity(0, sizeof own, &own);

  if (ok) fcntl(server->process.input, F_SETFL, O_NONBLOCK);
  text_free(&path);
  return ok;
}

static int kill_child(Server *server) {
  kill(server->process.id, SIGKILL);
  return process_finish(&server->process);
}

void server_stop(Server *server) {
  if (server->process.id) kill_child(server);
}

// Moves what can be moved within `nap` seconds. Returns false if the child has closed a pipe.
static bool transfer(const Process *child, const Text *request, size_t *sent, Text *answer, double nap) {
  struct pollfd pipes[] = {{child->output, POLLIN, 0},
                           {*sent < request->length ? child->input : -1, POLLOUT, 0}};
  if (ppoll(pipes, 2, &(struct timespec){0, (long)(nap * 1e9)}, NULL) <= 0) return true;
  char buffer[1 << 16];
  bool reads = pipes[0].revents;
  ssize_t count = reads ? read(child->output, buffer, sizeof buffer)
                        : write(child->input, request->data + *sent, request->length - *sent);
  if (count <= 0) return count < 0 && (errno == EINTR || errno == EAGAIN);
  if (reads) text_append_bytes(answer, buffer, (size_t)count);
  if (!reads) *sent += (size_t)count;
  return true;
}

static void describe_end(int status, Text *error) {
  if (status > 128)
    text_printf(error, "the compiler was ended by signal %d (%s)", status - 128, strsignal(status - 128));
  else
    text_printf(error, "the compiler ended with status %d", status);
}

static AnswerStatus exchange(Server *server, const Text *request, double timeout, Text *answer, Text *error) {
  double start_time = clock_seconds();
  for (size_t sent = 0; !answer->length || answer->data[answer->length - 1] != '\n';) {
    bool is_alive = transfer(&server->process, request, &sent, answer,
                             server->patience > 0 ? server->patience : LONGEST_NAP);
    if (server->keep_waiting && !server->keep_waiting(server->context)) {
      kill_child(server);
      text_append(error, "interrupted");
      return ANSWER_ABANDONED;
    }
    if (is_alive && clock_seconds() - start_time < timeout) continue;
    int status = kill_child(server);
    if (is_alive) text_printf(error, "the compiler gave no answer in %.3g seconds", timeout);
    if (!is_alive) describe_end(status, error);
    return ANSWER_LOST;
  }
  return ANSWER_OK;
}

static AnswerStatus read_answer(Server *server, const Text *line, json_t **answer, Text *error) {
  json_t *json = json_loadb(line->data, line->length, 0, NULL);
  if (json_is_true(json_object_get(json, "ok"))) {
    *answer = json;
    return ANSWER_OK;
  }
  const char *message = json_string_value(json_object_get(json, "error"));
  AnswerStatus status = message ? ANSWER_REFUSED : ANSWER_LOST;
  text_append(error, message ? message : "the compiler's answer was unreadable");
  if (!message) kill_child(server);
  json_decref(json);
  return status;
}

static int append_chunk(const char *chunk, size_t size, void *text) {
  text_append_bytes(text, chunk, size);
  return 0;
}

AnswerStatus server_ask(Server *server, json_t *request, double timeout, json_t **answer, Text *error) {
  Text sent = {0}, received = {0};
  json_dump_callback(request, append_chunk, &sent, JSON_COMPACT);
  json_decref(request);
  text_append(&sent, "\n");
  *answer = NULL;
  AnswerStatus status = server->process.id || start(server, error)
                            ? exchange(server, &sent, timeout, &received, error)
                            : ANSWER_LOST;
  if (status == ANSWER_OK) status = read_answer(server, &received, answer, error);
  text_free(&sent);
  text_free(&received);
  return status;
}

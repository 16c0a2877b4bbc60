// The driver's end of `mgc serve`: a child process that is started when needed and again after it dies.
#pragma once

#include "runtime/support/json.h"
#include "runtime/support/process.h"

typedef enum {
  PLACE_AS_USER,      // where `mgc run` would be in our stead
  PLACE_WITH_RANK,    // one thread among those of the other ranks, anywhere on this rank's cores
  PLACE_ON_ALL_CORES, // also where mpirun has bound this rank to one
} Placement;

// Zeroed, it uses the mgc beside this program.
typedef struct {
  const char *compiler; // or NULL
  Placement placement;
  // Called while waiting, if set. Returning false abandons the request.
  bool (*keep_waiting)(void *context);
  void *context;
  double patience; // the seconds between those calls, or 0 for a twentieth
  Process process;
} Server;

typedef enum {
  ANSWER_OK,
  ANSWER_REFUSED,   // the compiler reported errors
  ANSWER_LOST,      // the child crashed, hung or could not be started
  ANSWER_ABANDONED, // by keep_waiting
} AnswerStatus;

// Takes over `request`. With ANSWER_OK the caller owns `*answer`; else `error` says what happened.
// `timeout` is in seconds, and may be infinite.
AnswerStatus server_ask(Server *server, json_t *request, double timeout, json_t **answer, Text *error);
void server_stop(Server *server);

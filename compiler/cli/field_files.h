// The `--input` and `--output` options of `mgc run`. Errors are reported to the session.
#pragma once

#include "compiler/cli/session.h"
#include "runtime/files/input.h"
#include "runtime/files/output.h"

typedef struct {
  const char *name, *path;
  int level; // NO_LEVEL: the finest that the field is on
  Field *field;
  FieldInput input;
} FieldFile;

typedef LIST(FieldFile) FieldFileList;

typedef struct {
  StringList input_arguments, output_arguments; // as given
  const char *slice;
  int part;
  FieldFileList inputs, outputs;
  PictureOptions picture;
} FieldFiles;

// Takes the arguments apart. Returns STATUS_CONTINUE, or STATUS_USAGE after printing why.
int field_files_parse(Session *session, FieldFiles *files);
// Finds the fields, reads the inputs, tries the output paths, and prepares the program and the compile
// options.
bool field_files_prepare(Session *session, FieldFiles *files, Program *program);
void field_files_load(const FieldFiles *files, Machine *machine);
bool field_files_write(Session *session, const FieldFiles *files, const Machine *machine);
void field_files_free(FieldFiles *files);

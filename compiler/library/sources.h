// The texts that go with a shared object: its header, its modules and the C that is linked into it.
#pragma once

#include "compiler/library/variants.h"

typedef enum { SOURCE_HEADER, SOURCE_GLUE, SOURCE_FORTRAN, SOURCE_PYTHON } SourceKind;

// `name` is the library's NAME, a C identifier.
void write_source(const Variants *variants, const char *name, SourceKind kind, Text *out);
// Appends the C initialiser of the design's LibraryDescription.
void write_description(const Design *design, Text *out);
// Appends the C definition of `const LibraryContents contents`, and of all that it points to.
void write_library_contents(const Variants *variants, Text *out);

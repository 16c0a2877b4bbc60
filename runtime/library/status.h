// The codes that a shared object returns. `mgc build` copies this table into the header and the modules.
// The numbers are the positions in it, and part of the interface: add new codes at the end.
#pragma once

// X(name, Python exception, its built-in base, text)
#define LIBRARY_ERRORS(X)                                                                                    \
  X(NULL_POINTER, "NullPointer", "ValueError", "a pointer that must be given is null")                       \
  X(UNKNOWN_FIELD, "UnknownField", "LookupError", "the program has no such field on its finest level")       \
  X(WRONG_LENGTH, "WrongLength", "ValueError", "an array has the wrong length")                              \
  X(NOT_FINITE, "NotFinite", "ValueError", "an input value is infinite or not a number")                     \
  X(NO_CONVERGENCE, "NoConvergence", "ArithmeticError", "the solve did not converge")                        \
  X(NO_MEMORY, "NoMemory", "MemoryError", "there is not enough memory for the grids or the threads")         \
  X(PROCESSOR, "WrongProcessor", "OSError", "this processor lacks instructions that the library uses")       \
  X(UNKNOWN_VARIABLE, "UnknownVariable", "LookupError", "the program has no such global variable")           \
  X(UNKNOWN_FUNCTION, "UnknownFunction", "LookupError", "the program has no such function")                  \
  X(BAD_VALUE, "BadValue", "ValueError", "a value is out of range or of the wrong type")                     \
  X(NOT_AVAILABLE, "NotAvailable", "NotImplementedError", "the program does not offer this")                 \
  X(PROGRAM, "ProgramFailed", "RuntimeError", "the program failed")

#define LIBRARY_ENUMERATOR(name, exception, base, text) LIBRARY_##name,
typedef enum { LIBRARY_OK, LIBRARY_ERRORS(LIBRARY_ENUMERATOR) LIBRARY_STATUS_COUNT } LibraryStatus;

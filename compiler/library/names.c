// Finds the names that a library cannot have, because C, the C library or Python has another use for them.
#include "compiler/library/names.h"

#include "lang/syntax/build.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <string.h>

// With the longest suffix, this keeps to Fortran's 63 characters for a name.
enum { MAX_LIBRARY_NAME_LENGTH = 40 };

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

static const char python_keywords[] =
    "False None True and as assert async await break class continue def del elif else except finally for "
    "from global if import in is lambda nonlocal not or pass raise return try while with yield ";

// Those that are built into Python, or that it, NumPy or NAME.py loads, in one version or another.
static const char needed_python_modules[] =
    "abc annotationlib array ast atexit base64 binascii bisect builtins cmath codecs collections "
    "contextlib contextvars copy copyreg ctypes dataclasses datetime dis encodings enum errno "
    "faulthandler fcntl fnmatch functools gc genericpath glob grp hashlib heapq hmac importlib inspect io "
    "ipaddress itertools json keyword linecache locale marshal math ntpath numbers numpy opcode operator "
    "os pathlib pickle platform posix posixpath pwd pyexpat random re reprlib runpy secrets select "
    "selectors signal site sitecustomize spwd sre_compile sre_constants sre_parse stat struct subprocess "
    "sys syslog textwrap threading time token tokenize types typing unicodedata urllib usercustomize "
    "warnings weakref xxsubtype zipimport zlib ";

// The rest of the standard library, and the packages that hosts commonly use.
static const char other_python_modules[] =
    "aifc antigravity argparse asynchat asyncio asyncore audioop bdb bz2 cProfile calendar cgi cgitb "
    "chunk cmd code codeop colorsys compileall compression concurrent configparser crypt csv curses dbm "
    "decimal difflib distutils doctest email ensurepip filecmp fileinput fractions ftplib getopt getpass "
    "gettext graphlib gzip html http idlelib imaplib imghdr imp lib2to3 logging lzma mailbox mailcap "
    "matplotlib mimetypes mmap modulefinder mpi4py msilib msvcrt multiprocessing netrc nis nntplib nt "
    "nturl2path optparse ossaudiodev pdb pickletools pipes pkgutil plistlib poplib pprint profile pstats "
    "pty py_compile pyclbr pydoc pydoc_data queue quopri readline resource rlcompleter sched scipy shelve "
    "shlex shutil smtpd smtplib sndhdr socket socketserver sqlite3 ssl statistics string stringprep sunau "
    "symtable sysconfig tabnanny tarfile telnetlib tempfile termios this timeit tkinter tomllib trace "
    "traceback tracemalloc tty turtle turtledemo unittest uu uuid venv wave webbrowser winreg winsound "
    "wsgiref xdrlib xml xmlrpc zipapp zipfile zoneinfo ";

static bool is_listed(const char *list, const char *name) { return find_word(name, list) >= 0; }

// A library that exported timer_create or sem_destroy would replace that function for its whole process.
static const char *clash_with_libc(Arena *arena, const char *name) {
  static const char *const suffixes[] = {"create", "destroy", "reset", "call", "solve"};
  void *libc = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
  const char *clash = NULL;
  for (int i = 0; libc && !clash && i < COUNT_OF(suffixes); i++) {
    const char *symbol = arena_printf(arena, "%s_%s", name, suffixes[i]);
    if (dlsym(libc, symbol)) clash = symbol;
  }
  if (libc) dlclose(libc);
  return clash;
}

const char *library_name_objection(Arena *arena, const char *name, bool has_python_module) {
  size_t length = strlen(name);
  if (!strspn(name, LETTERS) || strspn(name, LETTERS "0123456789_") != length ||
      length > MAX_LIBRARY_NAME_LENGTH)
    return arena_printf(arena,
                        "'%s' cannot begin the names of C functions: NAME in libNAME.so must be a letter "
                        "followed by at most %d letters, digits and underscores",
                        name, MAX_LIBRARY_NAME_LENGTH - 1);
  if (strcasecmp(name, "mgforge") == 0)
    return arena_printf(arena, "the name '%s' is taken by the runtime; choose another", name);

  const char *clash = clash_with_libc(arena, name);
  if (clash) return arena_printf(arena, "%s is a function of the C library; choose another name", clash);

  bool is_keyword = is_listed(python_keywords, name);
  if (!has_python_module || !(is_keyword || is_listed(needed_python_modules, name))) return NULL;
  return arena_printf(
      arena, "Python could not import %s.py, since '%s' is %s; choose another name, such as lib%s_mg.so",
      name, name, is_keyword ? "a keyword" : "a module that it or NumPy needs", name);
}

bool library_name_hides_python_module(const char *name) { return is_listed(other_python_modules, name); }

// The version of mgforge. The Makefile reads it from here for the package and the man pages.
#pragma once

#define MGFORGE_VERSION "0.1.0"

# Builds mgc and mgsearch into $(BUILD)/bin. CONTRIBUTING.md lists the targets and variables.
# Every .c file is found by wildcard; a folder that needs more has a rules.mk of its own.

BUILD ?= $(if $(SANITIZE),build/sanitize,build)
CFLAGS ?= $(if $(SANITIZE),-O1 -g1,-O2 -g)
# Only .ci/run makes warnings errors, so that a newer compiler cannot break a user's build.
WERROR ?=
OPENMP ?= -fopenmp
# Debian's packages are for its own Python, whichever comes first in PATH.
PYTHON ?= $(if $(wildcard /etc/debian_version),/usr/bin/python3,python3)

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
MAKEFLAGS += --no-builtin-rules --no-print-directory

# ---- Libraries

# The oldest LLVM that will do, so that a machine with several keeps choosing the same one.
ifndef LLVM_CONFIG
LLVM_CONFIG := $(shell for name in $$(seq -f llvm-config-%g 19 40) llvm-config; do \
  [ "$$($$name --version 2>/dev/null | cut -d. -f1)" -ge 19 ] 2>/dev/null && echo $$name && break; done)
endif
llvm_config = $(if $(LLVM_CONFIG),$(shell $(LLVM_CONFIG) $(1)),$(error LLVM 19 or newer was not found; \
  `make deps` installs it on Debian, or set LLVM_CONFIG))
system_headers = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(1) 2>/dev/null))

LLVM_CFLAGS = -isystem $(call llvm_config,--includedir)
# Debian's LLVM is found without a run path, and with one the package's dependencies could not be worked out.
LLVM_RUN_PATH = $(filter-out /usr/lib /usr/lib64 /usr/lib/llvm-%,$(call llvm_config,--libdir))
LLVM_LIBS = $(call llvm_config,--ldflags --libs) $(LLVM_RUN_PATH:%=-Xlinker -rpath=%)
MPI_CFLAGS := $(call system_headers,ompi-c)
MPI_LIBS := $(shell pkg-config --libs ompi-c 2>/dev/null || echo -lmpi)
RUNTIME_LIBS = -ljansson -lpng -lm
PACKAGES = CC='$(CC)' PYTHON='$(PYTHON)' LLVM_CONFIG='$(LLVM_CONFIG)' .make/packages

# ---- Flags

# BASE_CFLAGS is what any translation unit needs. Contraction is off so that C and kernels round alike.
BASE_CFLAGS = -std=c11 -D_GNU_SOURCE -Wall -Wextra $(WERROR) -ffp-contract=off -fPIC $(OPENMP) \
              -I. -I$(BUILD)/generated $(CPPFLAGS)
SANITIZE_FLAGS = $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer)
ALL_CFLAGS = $(BASE_CFLAGS) $(SANITIZE_FLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) $(OPENMP) $(SANITIZE_FLAGS) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed

$(BUILD)/obj/compiler/llvm/%.o: private ALL_CFLAGS += $(LLVM_CFLAGS)
$(BUILD)/obj/driver/%.o: private ALL_CFLAGS += $(MPI_CFLAGS)

# ---- Sources

PARTS = runtime lang compiler driver
find_files = $(sort $(shell find $(wildcard $(1)) /dev/null -name '$(2)'))
GRAMMARS := $(call find_files,$(PARTS),*.y) $(call find_files,$(PARTS),*.l)
GENERATED_SOURCES := $(patsubst %,$(BUILD)/generated/%.c,$(basename $(GRAMMARS)))
GENERATED_HEADERS := $(GENERATED_SOURCES:.c=.h)
# A rules.mk names here the files that it compiles in its own way.
EXCLUDED_SOURCES :=

include $(call find_files,$(PARTS) examples tests,rules.mk)

sources = $(filter-out $(EXCLUDED_SOURCES),$(call find_files,$(1),*.c)) \
          $(sort $(filter $(BUILD)/generated/$(1)/%,$(GENERATED_SOURCES)))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(patsubst $(BUILD)/generated/%,%,$(call sources,$(1))))
UNIT_OBJECTS := $(call objects,tests/unit)
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
OBJECTS := $(foreach part,$(PARTS),$(call objects,$(part)))
ARCHIVES := $(patsubst %,$(BUILD)/lib/lib%.a,driver compiler lang runtime)

# ---- Building

.PHONY: all objects unit-tests clean FORCE
all: $(BUILD)/bin/mgc $(BUILD)/bin/mgsearch
objects: $(OBJECTS)
unit-tests: $(UNIT_TESTS)

# Changes when the compiler or its flags do, and so rebuilds everything. A first build names what is missing.
FLAGS_STAMP = $(BUILD)/flags
FLAGS_IN_USE := $(subst ','\'',$(CC) $(filter-out -Werror,$(ALL_CFLAGS)) $(LDFLAGS) $(LLVM_CONFIG))
$(FLAGS_STAMP): FORCE
	@mkdir -p $(@D)
	@[ -e $@ ] || NO_INSTALL=1 $(PACKAGES) build || true
	@echo '$(FLAGS_IN_USE)' | cmp -s - $@ || echo '$(FLAGS_IN_USE)' > $@

# `make V=1` shows the commands.
step = @mkdir -p $(@D); $(if $(V),set -x;,$(if $(findstring s,$(firstword -$(MAKEFLAGS))),,echo '$(1) $@';))

$(BUILD)/generated/%.c $(BUILD)/generated/%.h: %.y | $(FLAGS_STAMP)
	$(call step,bison) bison -Wall $(WERROR) --header=$(BUILD)/generated/$*.h -o $(BUILD)/generated/$*.c $<

$(BUILD)/generated/%.c $(BUILD)/generated/%.h: %.l | $(FLAGS_STAMP)
	$(call step,flex) flex --header-file=$(BUILD)/generated/$*.h -o $(BUILD)/generated/$*.c $<

$(BUILD)/obj/%.o: %.c $(FLAGS_STAMP) | $(GENERATED_HEADERS)
	$(call step,cc) $(CC) $(ALL_CFLAGS) -c $< -o $@

$(BUILD)/obj/%.o: $(BUILD)/generated/%.c $(FLAGS_STAMP) | $(GENERATED_HEADERS)
	$(call step,cc) $(CC) $(ALL_CFLAGS) -Wno-sign-compare -Wno-unused-parameter -Wno-unused-function \
	  -Wno-unused-but-set-variable -c $< -o $@

$(foreach part,$(PARTS),$(eval $(BUILD)/lib/lib$(part).a: $(call objects,$(part))))
$(BUILD)/lib/lib%.a:
	$(call step,ar) rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/bin/mgc: $(call objects,compiler) $(BUILD)/lib/liblang.a $(BUILD)/lib/libruntime.a
	$(call step,link) $(LINK) $^ $(LLVM_LIBS) $(RUNTIME_LIBS) -o $@

$(BUILD)/bin/mgsearch: $(call objects,driver) $(BUILD)/lib/libruntime.a
	$(call step,link) $(LINK) $^ $(MPI_LIBS) $(RUNTIME_LIBS) -o $@

$(BUILD)/tests/unit/%: $(BUILD)/obj/tests/unit/%.o $(ARCHIVES)
	$(call step,link) $(LINK) $^ -lcmocka $(LLVM_LIBS) $(MPI_LIBS) $(RUNTIME_LIBS) -o $@

clean:
	rm -rf $(BUILD)

-include $(OBJECTS:.o=.d) $(UNIT_OBJECTS:.o=.d)
include .make/lint.mk .make/test.mk .make/llvm.mk .make/install.mk

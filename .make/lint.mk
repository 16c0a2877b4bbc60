# `make lint` and `make format`, over all code or over FILES.

LLVM_MAJOR = $(firstword $(subst ., ,$(call llvm_config,--version)))
llvm_tool = $(shell command -v $(1)-$(LLVM_MAJOR) || echo $(1))
CLANG_FORMAT ?= $(call llvm_tool,clang-format)
CLANG_TIDY ?= $(call llvm_tool,clang-tidy)

ifndef FILES
FILES := $(foreach pattern,*.c *.h *.py,$(call find_files,$(PARTS) examples tests,$(pattern)))
SHELL_SCRIPTS = .ci/run $(filter-out %.mk,$(wildcard .make/*))
endif
C_FILES = $(filter %.c %.h,$(FILES))
# The example hosts include headers that only `mgc build` writes; the tests compile them with all warnings.
TIDY_FILES = $(filter $(addsuffix /%,$(PARTS) tests/unit tests/fuzz),$(filter %.c,$(FILES)))
TYPED_SCRIPTS = $(foreach file,$(filter %.py,$(FILES)),$(if $(filter test_% conftest.py,$(notdir $(file))),,$(file)))
TIDY_FLAGS = $(filter-out $(OPENMP),$(BASE_CFLAGS)) -Wno-unknown-pragmas -Wno-source-uses-openmp \
             $(LLVM_CFLAGS) $(MPI_CFLAGS) -isystem $(BUILD)/lint/include

.PHONY: lint lint-format lint-python lint-shell format
lint: lint-format lint-python lint-shell $(TIDY_FILES:%=$(BUILD)/lint/%.ok)

lint-format:
	$(if $(C_FILES),@$(CLANG_FORMAT) --dry-run -Werror $(C_FILES))

lint-python:
	$(if $(TYPED_SCRIPTS),@$(PYTHON) -m mypy --cache-dir=$(BUILD)/lint/mypy --disallow-untyped-defs \
	  --ignore-missing-imports --follow-imports=silent --no-error-summary $(TYPED_SCRIPTS))

lint-shell:
	$(if $(SHELL_SCRIPTS),@shellcheck $(SHELL_SCRIPTS))

# clang-tidy comes without omp.h. The C compiler's will do, once an attribute that only GCC knows is gone.
$(BUILD)/lint/include/omp.h:
	$(call step,copy) sed 's/__malloc__ *(omp_free)/__malloc__/' "$$($(CC) -print-file-name=include/omp.h)" > $@

# The object stands for the file and all the headers that it includes.
$(BUILD)/lint/%.c.ok: %.c $(BUILD)/obj/%.o .clang-tidy $(BUILD)/lint/include/omp.h
	$(call step,tidy) $(CLANG_TIDY) --quiet $< -- $(TIDY_FLAGS) -fno-caret-diagnostics && touch $@

format:
	$(CLANG_FORMAT) -i $(C_FILES)

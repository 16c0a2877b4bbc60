# The targets that install what is missing: deps, demo and the tests. Each then builds in a second make,
# which sees the new packages.

CORES := $(shell env -u OMP_NUM_THREADS nproc 2>/dev/null || echo 1)
IN_PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(CORES))
TESTS ?= tests
pytest_in = MGFORGE_BUILD="$(1)" $(PYTHON) -B -m pytest -q -n $(CORES) --maxprocesses 8 $(PYTEST_FLAGS)
PYTEST = $(call pytest_in,$(BUILD))

.PHONY: deps demo test test-heavy test-sanitize
deps:
	@$(PACKAGES) build test heavy lint llvm-ends

demo:
	@$(PACKAGES) build
	@$(MAKE) $(IN_PARALLEL) all
	@.make/demo '$(BUILD)' $(CORES)

test:
	@$(PACKAGES) build test
	@$(MAKE) $(IN_PARALLEL) all unit-tests
	@$(PYTEST) -m 'not heavy and not slow' $(TESTS)

test-heavy:
	@$(PACKAGES) build test heavy
	@$(MAKE) $(IN_PARALLEL) all
	@$(PYTEST) -m 'heavy or slow' --dist loadfile $(TESTS)

test-sanitize:
	@$(MAKE) test SANITIZE=address,undefined

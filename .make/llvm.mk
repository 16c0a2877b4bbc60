# `make test-llvm`: a few tests with the oldest and the newest LLVM that apt offers, or with LLVM_VERSIONS.
# Only compiler/llvm is compiled again, into $(BUILD)/llvm-N; all other objects are those of the usual build.

LLVM_VERSIONS ?= $(shell $(PACKAGES) --llvm-ends)
LLVM_TESTS = tests/compiler/test_targets.py tests/compiler/test_math_functions.py \
             tests/library/test_library_api.py::test_examples_give_the_bits_of_mgc_run
BACK_END_OBJECTS := $(call objects,compiler/llvm)

.PHONY: test-llvm test-each-llvm
test-llvm:
	@$(PACKAGES) build test llvm-ends
	@$(MAKE) $(IN_PARALLEL) test-each-llvm

test-each-llvm: $(BUILD)/bin/mgc
	@for version in $(LLVM_VERSIONS); do \
	  echo "LLVM $$version"; \
	  $(MAKE) OTHER_LLVM=$$version $(BUILD)/llvm-$$version/bin/mgc && \
	  $(call pytest_in,$(BUILD)/llvm-$$version) $(LLVM_TESTS) || exit 1; \
	done

ifdef OTHER_LLVM
OTHER_BUILD = $(BUILD)/llvm-$(OTHER_LLVM)
OTHER_OBJECTS = $(BACK_END_OBJECTS:$(BUILD)/%=$(OTHER_BUILD)/%)
$(OTHER_BUILD)/%: private override LLVM_CONFIG = llvm-config-$(OTHER_LLVM)

$(OTHER_BUILD)/obj/%.o: %.c $(FLAGS_STAMP)
	$(call step,cc) $(CC) $(ALL_CFLAGS) $(LLVM_CFLAGS) -c $< -o $@

$(OTHER_BUILD)/bin/mgc: $(OTHER_OBJECTS) $(filter-out $(BACK_END_OBJECTS),$(call objects,compiler)) \
                        $(BUILD)/lib/liblang.a $(BUILD)/lib/libruntime.a
	$(call step,link) $(LINK) $^ $(LLVM_LIBS) $(RUNTIME_LIBS) -o $@ && cp $(FLAGS_STAMP) $(OTHER_BUILD)

-include $(OTHER_OBJECTS:.o=.d)
endif

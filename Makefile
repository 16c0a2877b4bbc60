BUILD ?= build
LLVM_CONFIG ?= llvm-config-19
CFLAGS ?= -O2 -g
ALL_CFLAGS = -std=c11 -D_GNU_SOURCE -Wall -Wextra -Werror -ffp-contract=off -fPIC -fopenmp -I. -I$(BUILD)/generated \
             -MMD -MP $(CFLAGS)

sources = $(shell find $(1) -name '*.c' 2>/dev/null)
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))
OBJECTS := $(call objects,runtime lang compiler driver)

objects: $(OBJECTS)

$(BUILD)/obj/compiler/llvm/%.o: ALL_CFLAGS += -isystem $(shell $(LLVM_CONFIG) --includedir)
$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -c $< -o $@

-include $(OBJECTS:.o=.d)

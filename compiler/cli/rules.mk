$(BUILD)/obj/compiler/cli/roofline.o: compiler/cli/roofline.exa

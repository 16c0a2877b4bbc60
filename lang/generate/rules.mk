$(BUILD)/obj/lang/generate/template.o: $(wildcard lang/std/*.exa)

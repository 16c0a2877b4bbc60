# make properties [SEEDS="FIRST COUNT"] [PROPERTY_FLAGS="--depth one --seconds 600"]: many random programs.
SEEDS ?= 1000 300
.PHONY: properties
properties: $(BUILD)/bin/mgc
	MGFORGE_BUILD=$(BUILD) $(PYTHON) -B tests/property/opinions.py $(SEEDS) $(PROPERTY_FLAGS)

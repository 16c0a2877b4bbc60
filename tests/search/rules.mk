# make bench-search [ROWS="poisson2d scaling"] [BENCH_FLAGS="--seeds 1 --time 60"]; bench_search.py --help lists the rows.
.PHONY: bench-search
bench-search: $(BUILD)/bin/mgc $(BUILD)/bin/mgsearch
	MGFORGE_BUILD=$(BUILD) $(PYTHON) -B tests/search/bench_search.py $(BENCH_FLAGS) $(ROWS)

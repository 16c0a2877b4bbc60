# make bench [ROWS="poisson2d hypre3d plot"] [BENCH_FLAGS="--paste spec/performance.md"]
# tests/bench/bench.py --help lists the rows.
.PHONY: bench
bench: $(BUILD)/bin/mgc
	MGFORGE_BUILD=$(BUILD) $(PYTHON) -B tests/bench/bench.py $(BENCH_FLAGS) $(ROWS)

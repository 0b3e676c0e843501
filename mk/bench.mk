# SIZE is quick or full. BENCH passes options on; see bench/run --help.
SIZE ?= quick

.PHONY: bench bench-syntax

bench:
	@PG_CONFIG='$(PG_CONFIG)' bench/install-peers
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server bench/run --size $(SIZE) $(BENCH)

bench-syntax:
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server bench/syntax-overhead

# SIZE is quick or full. BENCH and SOCIAL pass options on; see bench/run --help and bench/social --help.
SIZE ?= quick

.PHONY: bench bench-edges bench-social bench-statements bench-algorithms bench-syntax

bench:
	@$(MAKE) -s bench-edges
	@$(MAKE) -s bench-social
	@$(MAKE) -s bench-statements
	@$(MAKE) -s bench-algorithms

bench-edges:
	@PG_CONFIG='$(PG_CONFIG)' bench/install-peers
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server bench/run --size $(SIZE) $(BENCH)

bench-social:
	@PG_CONFIG='$(PG_CONFIG)' bench/install-peers
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server bench/social --size $(SIZE) $(SOCIAL)

bench-statements:
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server bench/statements --size $(SIZE)

# ALGORITHMS passes options on; see bench/algorithms --help.
bench-algorithms:
	@PG_CONFIG='$(PG_CONFIG)' bench/install-peers
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server bench/algorithms --size $(SIZE) $(ALGORITHMS)

bench-syntax:
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server bench/syntax-overhead

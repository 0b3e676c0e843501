# The mutation fuzzer, against the server that psql connects to.
FUZZ_SEED ?= 1
FUZZ_INPUTS ?= 1000000

.PHONY: fuzz installcheck-fuzz

fuzz:
	python3 test/fuzz/fuzz.py --seed $(FUZZ_SEED) --inputs $(FUZZ_INPUTS)

installcheck-fuzz:
	python3 test/fuzz/fuzz.py --seed $(FUZZ_SEED) --inputs 20000

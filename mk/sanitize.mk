# The tests that run the server, under a memory checker. TESTS and ONLY narrow them as for "make test".
.PHONY: test-asan test-valgrind

test-asan test-valgrind: TESTS ?= regress preloaded isolation tap checks

# That test caps a backend's memory, and a checker's own tables would not fit.
test-asan test-valgrind: SKIP ?= check limits

test-asan: test-packages
	@GPML_WRAP_ALLOC=yes \
	GPML_SERVER_WRAPPER="env UBSAN_OPTIONS=print_stacktrace=1 \
	LD_PRELOAD=$$(gcc -print-file-name=libasan.so):\$$GPML_SCRATCH/source/test/sanitize/first.so:\$${LD_PRELOAD:-} \
	ASAN_OPTIONS=detect_leaks=0:detect_stack_use_after_return=0:allocator_may_return_null=1" \
	$(call run_tests,-O0 -fno-omit-frame-pointer -fsanitize=address -fsanitize=undefined)

test-valgrind: TEST_PACKAGES += valgrind
test-valgrind: test-packages
	@GPML_WRAP_ALLOC=yes GPML_TEST_TIMEOUT=7200 \
	GPML_SERVER_WRAPPER='valgrind --quiet --error-markers=VALGRIND-BEGIN,VALGRIND-END \
	--suppressions="$$GPML_SCRATCH/source/test/sanitize/valgrind.supp"' \
	$(call run_tests,-O0)

ifdef GPML_WRAP_ALLOC
WRAPPED = $(shell awk -F ', *' '/^WRAP/ { print $$2 }' test/sanitize/alloc.c)
SHLIB_LINK += test/sanitize/alloc.o $(foreach name,$(WRAPPED),-Xlinker --wrap=$(name))
$(shlib): test/sanitize/alloc.o
all: test/sanitize/first.so

test/sanitize/first.so: test/sanitize/first.c
	$(CC) -shared -fPIC -Wl,-z,initfirst -o $@ $<
endif

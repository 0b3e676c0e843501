# These need nothing to be installed first, and leave the system's PostgreSQL alone.

# A test directory names the Debian packages that it needs in a file of its own.
TEST_PACKAGES = $(shell sed 's/\#.*//' test/packages $(wildcard test/*/packages)) \
	$(if $(filter lint,$(or $(TESTS),lint)),clang-format clang-tidy mypy pyflakes3 shellcheck)

# TESTS may name some of: regress preloaded isolation tap checks lint. ONLY and SKIP are regular
# expressions for the names of tests. The argument is more flags for the compiler.
run_tests = PG_CONFIG='$(PG_CONFIG)' ONLY='$(ONLY)' SKIP='$(SKIP)' \
	COPT='-Werror -DUSE_ASSERT_CHECKING $(1)' scripts/with-server scripts/run-tests $(TESTS)

.PHONY: demo test test-packages

demo:
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server scripts/demo

test: test-packages
	@$(call run_tests)

test-packages:
	@PG_CONFIG='$(PG_CONFIG)' scripts/install-packages $(TEST_PACKAGES)

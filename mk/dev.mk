# These need nothing to be installed first, and leave the system's PostgreSQL alone.

# A test directory names the Debian packages that it needs in a file of its own.
TEST_PACKAGES = $(shell sed 's/\#.*//' test/packages $(wildcard test/*/packages))

.PHONY: demo test

demo:
	@PG_CONFIG='$(PG_CONFIG)' scripts/with-server scripts/demo

# TESTS may name some of: regress isolation tap checks lint
test:
	@PG_CONFIG='$(PG_CONFIG)' scripts/install-packages $(TEST_PACKAGES)
	@PG_CONFIG='$(PG_CONFIG)' COPT='-Werror -DUSE_ASSERT_CHECKING' scripts/with-server scripts/run-tests $(TESTS)

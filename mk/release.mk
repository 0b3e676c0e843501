# The source archive, and the tests that run in chroots of Debian. Those need root.
DIST = gpml-$(shell sed -n 's/^   "version": "\(.*\)",$$/\1/p' META.json)

# These bring PostgreSQL 15, 17 and 18.
SUITES ?= bookworm trixie testing

.PHONY: dist test-versions test-install test-fresh

dist:
	mkdir -p build
	git archive --prefix=$(DIST)/ --output=build/$(DIST).tar.gz HEAD
	git archive --prefix=$(DIST)/ --output=build/$(DIST).zip HEAD

# Linters differ from release to release, so they are left to "make test".
test-versions: TESTS ?= regress preloaded isolation tap checks
test-versions:
	@failed=; for suite in $(SUITES); do \
		scripts/in-debian $$suite "make test TESTS='$(TESTS)' ONLY='$(ONLY)' SKIP='$(SKIP)'" || \
			failed="$$failed $$suite"; \
	done; \
	[ -z "$$failed" ] || { echo "Failed on$$failed." >&2; exit 1; }

test-install:
	scripts/in-debian --fresh --user $(firstword $(SUITES)) test/install/from-git
	scripts/in-debian --fresh --user $(firstword $(SUITES)) test/install/from-deb

test-fresh:
	scripts/in-debian --fresh $(firstword $(SUITES)) "make demo; make test TESTS='$(TESTS)'"
	scripts/in-debian --fresh --user $(firstword $(SUITES)) "make demo; make test TESTS='$(TESTS)'"

EXTENSION = gpml
MODULE_big = gpml
DATA = $(wildcard gpml--*.sql)

GRAMMARS = $(patsubst %.y,%.c,$(wildcard src/*/*.y))
SCANNERS = $(patsubst %.l,%.c,$(wildcard src/*/*.l))
SOURCES = $(sort $(filter-out src/preload/%,$(wildcard src/*.c src/*/*.c src/*/*/*.c)) $(GRAMMARS) $(SCANNERS))
OBJS = $(SOURCES:.c=.o)

REGRESS = $(sort $(basename $(notdir $(wildcard sql/*.sql))))
REGRESS_OPTS = --load-extension=gpml
PG_CPPFLAGS = -Isrc

# The inner loops call across files, which the dynamic linker must not slow down.
PG_CFLAGS = -MMD -MP -fno-semantic-interposition
SHLIB_LINK = $(SYMBOLIC_$(PORTNAME))
SYMBOLIC_linux = -Wl,-Bsymbolic-functions
EXTRA_CLEAN = $(GRAMMARS) $(GRAMMARS:.c=.h) $(SCANNERS) $(OBJS:.o=.d)

PG_CONFIG ?= pg_config
override with_llvm = no
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))

# "make demo" and "make test" must work before PostgreSQL is installed.
ifeq ($(PGXS),)
all install installcheck:
	@echo "PostgreSQL's server headers are missing. Set PG_CONFIG, or run scripts/install-packages." >&2; exit 1
else
include $(PGXS)
endif

$(GRAMMARS): %.c: %.y
	bison -Wno-deprecated -d -o $@ $<

$(SCANNERS): %.c: %.l
	flex -o $@ $<

$(OBJS): | $(GRAMMARS)

-include $(wildcard src/*.d src/*/*.d src/*/*/*.d)
include $(wildcard mk/*.mk)

# The second library, gpml_syntax. PGXS builds only one library of several files.
PRELOAD = gpml_syntax$(DLSUFFIX)
PRELOAD_OBJS = $(patsubst %.c,%.o,$(wildcard src/preload/*.c))

all: $(PRELOAD)
install: install-preload
uninstall: uninstall-preload
clean: clean-preload

$(PRELOAD): $(PRELOAD_OBJS)
	$(CC) $(CFLAGS) $(LDFLAGS) $(LDFLAGS_SL) -shared -o $@ $^

install-preload: $(PRELOAD) installdirs
	$(INSTALL_SHLIB) $< '$(DESTDIR)$(pkglibdir)/'

uninstall-preload:
	rm -f '$(DESTDIR)$(pkglibdir)/$(PRELOAD)'

clean-preload:
	rm -f $(PRELOAD) $(PRELOAD_OBJS) $(PRELOAD_OBJS:.o=.d)

.PHONY: install-preload uninstall-preload clean-preload
-include $(PRELOAD_OBJS:.o=.d)

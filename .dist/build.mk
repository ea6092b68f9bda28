# The libraries as users get them, make install and make deb.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
VERSION := $(shell sed -n 's/^.define CFM_VERSION "\(.*\)"/\1/p' core/cfm.h)
OBJCOPY ?= objcopy

# The number rises when a program built against an older core/cfm.h would break.
SONAME := libcfm.so.0
SHARED_LIBRARY := libcfm.so.$(VERSION)

all: $(BUILD)/libcfm.so

$(BUILD)/libcfm.so: $(CORE_OBJECTS)
	$(CC) $(ALL_LDFLAGS) -shared -Wl,-soname,$(SONAME) $^ $(CORE_LIBS) -o $@
	ln -sf libcfm.so $(BUILD)/$(SONAME)

# One object with its hidden names made local, so that they cannot clash with a program's own.
$(BUILD)/dist/libcfm.a: $(CORE_OBJECTS)
	@mkdir -p $(@D)
	$(CC) -r -nostdlib $^ -o $(@D)/cfm.o
	$(OBJCOPY) --wildcard --keep-global-symbol='cfm_*' --localize-hidden $(@D)/cfm.o
	$(AR) rcs $@ $(@D)/cfm.o

BIN_TO = $(DESTDIR)$(PREFIX)/bin
LIB_TO = $(DESTDIR)$(LIBDIR)
INCLUDE_TO = $(DESTDIR)$(PREFIX)/include
DOC_TO = $(DESTDIR)$(PREFIX)/share/doc/cfm

.PHONY: install uninstall deb
install: all $(BUILD)/dist/libcfm.a
	install -D -t "$(BIN_TO)" $(BUILD)/cfmd $(BUILD)/cfm
	install -D -m 644 -t "$(INCLUDE_TO)" core/cfm.h
	install -D -m 644 -t "$(LIB_TO)" $(BUILD)/dist/libcfm.a
	install -m 644 $(BUILD)/libcfm.so "$(LIB_TO)/$(SHARED_LIBRARY)"
	ln -sf $(SHARED_LIBRARY) "$(LIB_TO)/$(SONAME)"
	ln -sf $(SONAME) "$(LIB_TO)/libcfm.so"
	sed 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|; s|@LIBS@|$(CORE_LIBS)|' \
		.dist/cfm.pc.in | install -D -m 644 /dev/stdin "$(LIB_TO)/pkgconfig/cfm.pc"
	install -D -m 644 LICENSE "$(DOC_TO)/copyright"
	install -D -m 644 -t "$(DOC_TO)/examples" $(wildcard api/examples/*.*)

uninstall:
	rm -f "$(BIN_TO)/cfmd" "$(BIN_TO)/cfm" "$(INCLUDE_TO)/cfm.h" "$(LIB_TO)/pkgconfig/cfm.pc" \
		$(foreach name,libcfm.a libcfm.so $(SONAME) $(SHARED_LIBRARY),"$(LIB_TO)/$(name)")
	rm -rf "$(DOC_TO)"

deb:
	@.packages/install build deb
	rm -rf $(BUILD)/deb
	@$(MAKE) $(PARALLEL) install DESTDIR=$(BUILD)/deb/debian/cfm PREFIX=/usr LIBDIR=/usr/lib
	.dist/pack-deb $(BUILD)/deb $(VERSION) $(BUILD)

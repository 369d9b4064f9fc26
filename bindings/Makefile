# Builds and installs libtorz and the HDF5 plugin: make -C bindings install PREFIX=...

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
PLUGINDIR ?= $(LIBDIR)/hdf5/plugin
PROFILE ?= release
CARGO_TARGET_DIR ?= $(CURDIR)/../target

BUILT = $(CARGO_TARGET_DIR)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
VERSION = $(shell sed -n 's/^version = "\(.*\)"/\1/p' c/Cargo.toml)
ifeq ($(shell uname -s),Darwin)
SHARED = dylib
SONAME = libtorz.0.dylib
else
SHARED = so
SONAME = libtorz.so.0
endif

.PHONY: all install

all:
	cargo build --profile $(PROFILE) --target-dir "$(CARGO_TARGET_DIR)" -p torz-c -p torz-hdf5

install: all
	install -d "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(PLUGINDIR)"
	install -m 644 c/include/torz.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 "$(BUILT)/libtorz_c.a" "$(DESTDIR)$(LIBDIR)/libtorz.a"
	install "$(BUILT)/libtorz_c.$(SHARED)" "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libtorz.$(SHARED)"
	install "$(BUILT)/libh5torz.$(SHARED)" "$(DESTDIR)$(PLUGINDIR)"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(VERSION)|' \
		c/torz.pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/torz.pc"

# install, uninstall and deb. The programs look for nothing but each other, so the installed tree can be moved.

PREFIX ?= /usr/local
VERSION := $(shell sed -n 's/.*MGFORGE_VERSION "\(.*\)"/\1/p' runtime/support/version.h)
PROGRAMS = mgc mgsearch
EXAMPLES = $(shell find examples -type f ! -name rules.mk ! -path '*/__pycache__/*' | sort)
MANUAL = README.md $(shell find spec -type f ! -path 'spec/man/*' | sort)

# Each entry is SOURCE:PLACE, the place below PREFIX.
INSTALLED = $(foreach name,$(PROGRAMS),$(BUILD)/bin/$(name):bin/$(name) \
              $(BUILD)/man/$(name).1:share/man/man1/$(name).1 \
              .make/completion.bash:share/bash-completion/completions/$(name)) \
            $(foreach file,$(EXAMPLES),$(file):share/mgforge/$(file)) \
            $(foreach file,$(MANUAL),$(file):share/doc/mgforge/$(file))

.PHONY: man install uninstall deb
man: $(PROGRAMS:%=$(BUILD)/man/%.1)

$(BUILD)/man/%.1: spec/man/%.1.in $(BUILD)/bin/% .make/man-page
	$(call step,man) .make/man-page $(BUILD)/bin/$* $< $(VERSION) > $@

install: all man
	@for entry in $(INSTALLED); do \
	  case $${entry#*:} in bin/*) mode=755;; *) mode=644;; esac; \
	  install -D -m $$mode "$${entry%%:*}" "$(DESTDIR)$(PREFIX)/$${entry#*:}" || exit 1; \
	done
	@echo "Installed mgforge $(VERSION) in $(DESTDIR)$(PREFIX)"

# Files that a user has put beside ours stay.
uninstall:
	@for entry in $(INSTALLED); do rm -f "$(DESTDIR)$(PREFIX)/$${entry#*:}" || exit 1; done
	@for folder in share/mgforge share/doc/mgforge; do \
	  [ ! -d "$(DESTDIR)$(PREFIX)/$$folder" ] || find "$(DESTDIR)$(PREFIX)/$$folder" -type d -empty -delete; \
	done

deb: all man
	@rm -rf $(BUILD)/deb
	@$(MAKE) install DESTDIR=$(BUILD)/deb/debian/mgforge PREFIX=/usr
	@.make/deb $(BUILD)/deb $(VERSION)

# Each folder lists its own targets in its build.mk. `make help` names the ones to call.
BUILD ?= build
PYTHON ?= /usr/bin/python3
CFLAGS ?= -O2 -g
LANGUAGE = -std=c11 -D_GNU_SOURCE -I. -pthread
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla \
	-Wno-psabi
ALL_CFLAGS = $(LANGUAGE) -fPIC -fvisibility=hidden $(WARNINGS) $(CFLAGS)
ALL_LDFLAGS = -pthread -Wl,--as-needed $(CFLAGS) $(LDFLAGS)

# Targets that install packages do their work in a second make, which sees the new libraries and
# takes every core unless the caller gave -j.
CORES := $(shell nproc)
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(CORES))
MAKEFLAGS += --no-print-directory

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

.PHONY: all demo run clean help
.DELETE_ON_ERROR:
all:

include core/build.mk
-include api/build.mk server/build.mk client/build.mk tests/build.mk \
	docker/build.mk .dist/build.mk .ci/lint.mk

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

demo:
	@.packages/install build demo
	@$(MAKE) $(PARALLEL) --silent all
	@.dist/demo $(BUILD)/cfmd api/examples/sampled-ring.json

run: all
	$(BUILD)/cfmd $(ARGS)

clean:
	rm -rf $(BUILD)

define HELP
make             build cfmd, cfm and libcfm in $(BUILD)/
make demo      * build, and solve an example through curl
make run         serve on 127.0.0.1:8080; ARGS='--port 9000' passes flags
make test      * run the unit and end-to-end tests
make sanitize  * run them under ASan and UBSan
make lint      * run the linters; make format lays out the C code
make fuzz      * fuzz the parsers
make bench     * measure speed and accuracy; make bench-load measures the service
make sweep     * solve 1,000 random jobs, and count those that are wrong with no warning
make mpi       * build cfm-mpi, for images on many machines
make test-mpi  * test it
make install     install under PREFIX (/usr/local), staged in DESTDIR; make uninstall
make deb       * build a Debian package in $(BUILD)/
make image     * build the container image and solve a job in it

* installs missing Debian packages first, unless NO_INSTALL=1
endef
help:
	@$(info $(HELP)):

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)

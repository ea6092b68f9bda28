# make lint runs all of these. To check part of the tree: make lint-tidy ONLY=server
ONLY ?= core api server client tests docs docker .ci .packages .dist
lint_files = $(sort $(shell find $(or $(wildcard $(ONLY)),$(error ONLY names no file)) \
	-type f \( $(1) \) -not -path '*/build/*' \
	-not -path '*/node_modules/*' -print))
LINT_C = $(call lint_files,-name '*.[ch]')
LINT_PYTHON = $(call lint_files,-name '*.py')
LINT_SHELL = $(call lint_files,-name '*.sh' -o -perm -u+x -exec grep -qm1 '^\#!.*sh$$' {} \;)
LINT_JAVASCRIPT = $(call lint_files,-name '*.js')
LINT_TYPED = $(filter-out tests/%,$(LINT_PYTHON))
LINTERS := format flake8 mypy shell eslint warnings tidy

.PHONY: lint format $(LINTERS:%=lint-%)
lint:
	@.packages/install build test lint mpi
	@$(MAKE) $(PARALLEL) --keep-going $(LINTERS:%=lint-%)

format:
	clang-format -i $(LINT_C)

lint-format:
	@$(if $(LINT_C),clang-format --dry-run --Werror $(LINT_C))

lint-flake8:
	@$(if $(LINT_PYTHON),$(PYTHON) -m flake8 $(LINT_PYTHON))

lint-mypy:
	@$(if $(LINT_TYPED),$(PYTHON) -m mypy --config-file .mypy.ini --cache-dir $(BUILD)/mypy \
		$(LINT_TYPED))

lint-shell:
	@$(if $(LINT_SHELL),shellcheck $(LINT_SHELL))

# Debian's modules are outside the search path of a Node.js from elsewhere.
lint-eslint:
	@$(if $(LINT_JAVASCRIPT),NODE_PATH=/usr/share/nodejs eslint --format unix \
		--max-warnings 0 $(LINT_JAVASCRIPT))

WARNINGS_BUILD ?= $(BUILD)/warnings
lint-warnings:
	@$(MAKE) BUILD=$(WARNINGS_BUILD) CFLAGS='-O2 -Werror' all unit-programs mpi-program

lint-tidy:
	@$(MAKE) $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(LINT_C)))

# A file is checked again only when it or a header that it includes has changed.
TIDY_FLAGS = $(CPPFLAGS) $(LANGUAGE) $(WARNINGS) $(CORE_CFLAGS) $(SERVER_CFLAGS) -fopenmp-simd
$(BUILD)/tidy/%.ok: %.c .clang-tidy
	@mkdir -p $(@D)
	@$(CC) $(TIDY_FLAGS) -MM -MP -MT $@ -MF $(@:.ok=.d) $<
	@clang-tidy --quiet $< -- $(TIDY_FLAGS) -fno-caret-diagnostics
	@touch $@

-include $(shell find $(BUILD)/tidy -name '*.d' 2>/dev/null)

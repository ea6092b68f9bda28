# Each tests/unit/FOLDER/test_*.c is one cmocka program, linked with the other sources beside it.
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/*/test_*.c))
unit_helpers = $(call objects,$(filter-out $(1)test_%,$(wildcard $(1)*.c)))

.SECONDARY: $(call objects,$(wildcard tests/unit/*/*.c))
.SECONDEXPANSION:
$(UNIT_TESTS): $(BUILD)/tests/unit/%: $(BUILD)/obj/tests/unit/%.o \
		$$(call unit_helpers,tests/unit/$$(dir $$*)) \
		$(SERVER_ARCHIVE) $(API_ARCHIVE) $(BUILD)/libcfm.a
	@mkdir -p $(@D)
	$(CC) $(ALL_LDFLAGS) $^ -lcmocka $(SERVER_LIBS) $(API_LIBS) $(CORE_LIBS) -o $@

$(BUILD)/tests/unit/core/test_solve: ALL_LDFLAGS += \
	$(patsubst %,-Xlinker --wrap=%,malloc calloc realloc aligned_alloc strdup)

.PHONY: test test-unit test-e2e unit-programs sanitize bench bench-load sweep $(UNIT_TESTS:=.run)
test:
	@.packages/install build test
	@$(MAKE) $(PARALLEL) all unit-programs
	@$(MAKE) $(PARALLEL) --output-sync --keep-going test-unit
	@$(MAKE) test-e2e

unit-programs: $(UNIT_TESTS)
test-unit: $(UNIT_TESTS:=.run)
$(UNIT_TESTS:=.run): %.run: %
	@$< 2>&1

# Some tests call make, which must not inherit this one's flags and job slots.
test-e2e: all
	env -u MAKEFLAGS -u MAKELEVEL CFM_BUILD=$(BUILD) $(PYTHON) -m pytest tests/e2e \
		--numprocesses $(CORES) $(ARGS)

# Three of UBSan's checks are left to the fuzzers, for time. ASan still reports a bad access itself.
SANITIZE_CFLAGS = -O1 -g1 -fno-omit-frame-pointer -fsanitize=address,undefined \
	-fno-sanitize=null,object-size,pointer-overflow -fno-sanitize-recover=all
sanitize:
	@CFM_SANITIZED=1 UBSAN_OPTIONS=print_stacktrace=1 \
		$(MAKE) BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE_CFLAGS)' test

bench: BENCHMARK = tests/bench/main.py
bench-load: BENCHMARK = tests/bench/load.py
sweep: BENCHMARK = tests/sweep/main.py
bench bench-load sweep:
	@.packages/install build bench
	@$(MAKE) $(PARALLEL) all
	CFM_BUILD=$(BUILD) $(PYTHON) $(BENCHMARK) $(ARGS)

-include tests/fuzz/build.mk

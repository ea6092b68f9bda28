# Each tests/unit/FOLDER/test_*.c is one cmocka program, linked with the other sources beside it.
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/*/test_*.c))
unit_helpers = $(call objects,$(filter-out $(1)test_%,$(wildcard $(1)*.c)))

.SECONDARY:
.SECONDEXPANSION:
$(BUILD)/tests/unit/%: $(BUILD)/obj/tests/unit/%.o $$(call unit_helpers,tests/unit/$$(dir $$*)) \
		$(SERVER_ARCHIVE) $(API_ARCHIVE) $(BUILD)/libcfm.a
	@mkdir -p $(@D)
	$(CC) $(ALL_LDFLAGS) $^ -lcmocka $(SERVER_LIBS) $(API_LIBS) $(CORE_LIBS) -o $@

.PHONY: test-unit
test-unit: $(UNIT_TESTS)
	@set -e; for program in $^; do $$program; done

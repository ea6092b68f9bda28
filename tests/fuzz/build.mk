# make fuzz runs each tests/fuzz/fuzz_*.c for FUZZ_SECONDS; make fuzz FUZZ_TARGETS=npy runs one.
# The corpus grows in $(BUILD)/fuzz/corpus from run to run.
FUZZ_SECONDS ?= 5
FUZZ_SEED ?= 1
FUZZ_TARGETS ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_CFLAGS = -O1 -gline-tables-only -fno-omit-frame-pointer -Wno-pass-failed \
	-fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all
FUZZ_RUNS := $(FUZZ_TARGETS:%=fuzz-run-%)

# The core is not optimised: with these checks that takes minutes, and fuzzing solves nothing large.
.PHONY: fuzz $(FUZZ_RUNS)
fuzz:
	@.packages/install build fuzz
	@$(MAKE) $(PARALLEL) --keep-going BUILD=$(BUILD)/fuzz CC=clang CFLAGS='$(FUZZ_CFLAGS)' \
		CORE_OPTIMISE=-O0 $(FUZZ_RUNS)

.SECONDARY: $(call objects,$(wildcard tests/fuzz/*.c))
$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(API_ARCHIVE) $(BUILD)/libcfm.a
	$(CC) $(ALL_LDFLAGS) -fsanitize=fuzzer $^ $(API_LIBS) $(CORE_LIBS) -o $@

$(FUZZ_RUNS): fuzz-run-%: $(BUILD)/fuzz_%
	@tests/fuzz/run.sh $(BUILD) $* $(FUZZ_SECONDS) $(FUZZ_SEED)

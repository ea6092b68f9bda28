CLI_OBJECTS := $(call objects,$(wildcard client/cli/*.c)) $(BUILD)/obj/client/cli/example_files.o
CLI_EXAMPLES := $(sort $(wildcard api/examples/*.json))

all: $(BUILD)/cfm

# Most of the start goes on finding OpenBLAS's 13,000 references to itself, so it comes first.
$(BUILD)/cfm: $(CLI_OBJECTS) $(API_ARCHIVE) $(BUILD)/libcfm.a
	$(CC) $(ALL_LDFLAGS) $^ -lopenblas $(API_LIBS) $(CORE_LIBS) -o $@

# The folder's date changes when an example is removed.
$(BUILD)/generated/cli_examples.c: api/embed.sh $(CLI_EXAMPLES) $(wildcard api/examples)
	@mkdir -p $(@D)
	sh api/embed.sh cli_examples $(CLI_EXAMPLES) > $@

$(BUILD)/obj/client/cli/example_files.o: $(BUILD)/generated/cli_examples.c
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(ALL_CFLAGS) -c $< -o $@

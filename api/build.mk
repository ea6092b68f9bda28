API_OBJECTS := $(call objects,$(wildcard api/*.c api/*/*.c api/*/*/*.c)) $(BUILD)/obj/api/powers_of_ten.o
API_ARCHIVE := $(BUILD)/libcfm-api.a
API_LIBS := -ljansson -lpng -lz -lm

all: $(API_ARCHIVE)

$(API_ARCHIVE): $(API_OBJECTS)
	@mkdir -p $(@D)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/generated/powers_of_ten.c: api/text/powers_of_ten.awk
	@mkdir -p $(@D)
	awk -f $< > $@.part && mv $@.part $@

$(BUILD)/obj/api/powers_of_ten.o: $(BUILD)/generated/powers_of_ten.c api/text/powers_of_ten.h
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(ALL_CFLAGS) -c $< -o $@

# The specification as the daemon serves it.
$(BUILD)/openapi.json: api/openapi.yaml
	@mkdir -p $(@D)
	$(PYTHON) -c 'import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin.buffer), sys.stdout)' \
		< $< > $@

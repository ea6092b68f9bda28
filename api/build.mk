API_OBJECTS := $(call objects,$(wildcard api/*.c api/*/*.c))
API_ARCHIVE := $(BUILD)/libcfm-api.a
API_LIBS := -ljansson -lpng -lm

all: $(API_ARCHIVE)

$(API_ARCHIVE): $(API_OBJECTS)
	@mkdir -p $(@D)
	rm -f $@
	$(AR) rcs $@ $^

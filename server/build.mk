SERVER_OBJECTS := $(call objects,$(filter-out server/main.c,$(wildcard server/*.c server/*/*.c)))
SERVER_ARCHIVE := $(BUILD)/libcfm-server.a
SERVER_CFLAGS := $(shell pkg-config --cflags libpq 2>/dev/null | sed 's/-I/-isystem /g')
SERVER_LIBS := -lmicrohttpd -lgnutls -lsqlite3 -lpq -lxxhash -lz

# Each table of embedded files, and what goes in it.
SERVER_TABLES := viewer_files example_files specification_files
viewer_files := $(sort $(wildcard $(addprefix client/viewer/*.,html js css svg)))
example_files := $(sort $(wildcard api/examples/*.json))
specification_files := $(BUILD)/openapi.json

$(SERVER_OBJECTS): ALL_CFLAGS += $(SERVER_CFLAGS)

all: $(BUILD)/cfmd

$(BUILD)/embedded/viewer_files.c: $(viewer_files) $(wildcard client/viewer)
$(BUILD)/embedded/example_files.c: $(example_files) $(wildcard api/examples)
$(BUILD)/embedded/specification_files.c: $(specification_files)
$(SERVER_TABLES:%=$(BUILD)/embedded/%.c): $(BUILD)/embedded/%.c: api/embed.sh
	@mkdir -p $(@D)
	sh api/embed.sh $* $($*) > $@.part
	mv $@.part $@

$(SERVER_TABLES:%=$(BUILD)/embedded/%.o): %.o: %.c api/embedded.h
	$(CC) $(CPPFLAGS) $(ALL_CFLAGS) -c $< -o $@

$(SERVER_ARCHIVE): $(SERVER_OBJECTS) $(SERVER_TABLES:%=$(BUILD)/embedded/%.o)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/cfmd: $(call objects,server/main.c) $(SERVER_ARCHIVE) $(API_ARCHIVE) $(BUILD)/libcfm.a
	$(CC) $(ALL_LDFLAGS) $^ $(SERVER_LIBS) $(API_LIBS) $(CORE_LIBS) -o $@

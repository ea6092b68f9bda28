CORE_OBJECTS := $(call objects,$(sort $(shell find core -name "*.c")))
CORE_CFLAGS := $(shell pkg-config --cflags openblas | sed 's/-I/-isystem /g')
CORE_LIBS := -lsuperlu -lopenblas -lm

# Fused multiply-adds and loop vectorisation, without giving up NaN or the order of sums.
$(CORE_OBJECTS): ALL_CFLAGS += $(CORE_CFLAGS) -ftree-vectorize -fopenmp-simd -ffp-contract=fast \
	-fno-math-errno -fno-trapping-math $(CORE_OPTIMISE)

all: $(BUILD)/libcfm.a

$(BUILD)/libcfm.a: $(CORE_OBJECTS)
	rm -f $@
	$(AR) qcs $@ $^

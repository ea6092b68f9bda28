# cfm-mpi is optional: only these targets need MPI and hypre.
MPI_OBJECTS := $(call objects,$(wildcard client/mpi/*.c))
HYPRE_CFLAGS ?= -isystem /usr/include/hypre64m
HYPRE_LIBS ?= -lHYPRE64m
MPI_CFLAGS = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags mpi-c)) $(HYPRE_CFLAGS)
MPI_LIBS = $(HYPRE_LIBS) $(shell pkg-config --libs mpi-c)

$(MPI_OBJECTS) $(BUILD)/tidy/client/mpi/%.ok: CPPFLAGS += $(MPI_CFLAGS)

# It reads its flags and its job, and prints its summary, as cfm does.
$(BUILD)/libcli.a: $(filter-out %/main.o,$(CLI_OBJECTS))
	rm -f $@
	$(AR) qcs $@ $^

$(BUILD)/cfm-mpi: $(MPI_OBJECTS) $(BUILD)/libcli.a $(API_ARCHIVE) $(BUILD)/libcfm.a
	$(CC) $(ALL_LDFLAGS) $^ $(MPI_LIBS) $(API_LIBS) $(CORE_LIBS) -o $@

.PHONY: mpi mpi-program test-mpi
mpi-program: $(BUILD)/cfm-mpi
mpi:
	@.packages/install build mpi
	@$(MAKE) $(PARALLEL) mpi-program

test-mpi:
	@.packages/install build test mpi
	@$(MAKE) $(PARALLEL) all mpi-program
	env -u MAKEFLAGS -u MAKELEVEL CFM_BUILD=$(BUILD) $(PYTHON) -m pytest tests/mpi $(ARGS)

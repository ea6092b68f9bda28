/* A spool is a file without a name, holding one request or result on its way through the daemon.
 * It is in memory when small and in the data folder otherwise, and vanishes with its last user.
 * Functions that return int give 0 or an errno. */
#ifndef CFM_SERVER_SPOOL_H
#define CFM_SERVER_SPOOL_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SPOOL_SIZE_UNKNOWN SIZE_MAX

typedef struct {
    const char *folder;
    size_t limit;
    atomic_size_t on_disk, in_memory;
} spool_area;

/* All zeros is a closed spool. */
typedef struct {
    spool_area *area;
    int fd;
    size_t size;
    atomic_size_t *account; /* where `charged` is counted, if anywhere */
    size_t charged;
    void *mapping;
} spool;

/* Whether the spools on disk have reached their limit. */
bool spool_area_is_full(const spool_area *area);

/* Whether the folder's disk can take `bytes` more and still leave room for the database. */
bool spool_area_has_room(const spool_area *area, size_t bytes);

int spool_open(spool *self, spool_area *area, size_t expected_size);

/* Opens a named file, for reading. */
int spool_open_file(spool *self, spool_area *area, const char *path);
void spool_close(spool *self);

int spool_append(spool *self, const void *data, size_t size);

/* Takes note of what another process has written. */
int spool_measure(spool *self);

/* The contents, valid until the spool closes, or NULL. Append nothing afterwards. */
const char *spool_map(spool *self);

/* Ends the mapping early, so that its pages no longer count as resident. */
void spool_unmap(spool *self);

/* Gives the contents a name, and puts them and the name on the disk for good. `folder` holds
 * `path`. */
int spool_keep(spool *self, const char *folder, const char *path);

int write_all(int fd, const char *data, size_t size);

/* Whether an errno means that a disk or a quota is full. */
bool is_out_of_space(int error);

#endif

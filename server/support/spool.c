#include "server/support/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum {
    MAX_IN_MEMORY = 16 << 20,     /* holds the solution of a 1025 x 1025 job */
    MAX_ALL_IN_MEMORY = 64 << 20, /* small enough to leave out of the jobs' budget */
    DATABASE_ROOM = 4 << 20       /* lets failures be recorded and jobs removed */
};

bool is_out_of_space(int error)
{
    return error == ENOSPC || error == EDQUOT || error == EFBIG;
}

bool spool_area_is_full(const spool_area *area)
{
    return area->on_disk >= area->limit;
}

bool spool_area_has_room(const spool_area *area, size_t bytes)
{
    struct statvfs disk;
    if (statvfs(area->folder, &disk) != 0 || disk.f_blocks == 0)
        return true; /* the write itself will tell */
    return (double)disk.f_bavail * (double)disk.f_frsize >= (double)bytes + DATABASE_ROOM;
}

static void charge(spool *self, size_t total)
{
    if (self->account && total > self->charged) {
        *self->account += total - self->charged;
        self->charged = total;
    }
}

static int open_unnamed(const char *folder)
{
    int fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (fd >= 0 || errno != EOPNOTSUPP)
        return fd;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/spool-XXXXXX", folder);
    fd = mkostemp(path, O_CLOEXEC);
    if (fd >= 0)
        unlink(path);
    return fd;
}

int spool_open(spool *self, spool_area *area, size_t expected_size)
{
    bool in_memory =
        expected_size <= MAX_IN_MEMORY && area->in_memory + expected_size <= MAX_ALL_IN_MEMORY;
    *self = (spool){0};
    if (!in_memory &&
        !spool_area_has_room(area, expected_size == SPOOL_SIZE_UNKNOWN ? 0 : expected_size))
        return ENOSPC;
    int fd = in_memory ? memfd_create("cfm-spool", MFD_CLOEXEC) : open_unnamed(area->folder);
    if (fd < 0)
        return errno;
    *self =
        (spool){.area = area, .fd = fd, .account = in_memory ? &area->in_memory : &area->on_disk};
    charge(self, in_memory ? expected_size : 0);
    return 0;
}

int spool_open_file(spool *self, spool_area *area, const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    *self = (spool){0};
    if (fd < 0)
        return errno;
    *self = (spool){.area = area, .fd = fd};
    return spool_measure(self);
}

void spool_unmap(spool *self)
{
    if (self->mapping)
        munmap(self->mapping, self->size);
    self->mapping = NULL;
}

void spool_close(spool *self)
{
    if (!self->area)
        return;
    spool_unmap(self);
    if (self->account)
        *self->account -= self->charged;
    close(self->fd);
    *self = (spool){0};
}

int write_all(int fd, const char *data, size_t size)
{
    while (size > 0) {
        ssize_t written = write(fd, data, size);
        if (written < 0)
            return errno;
        data += written;
        size -= (size_t)written;
    }
    return 0;
}

int spool_append(spool *self, const void *data, size_t size)
{
    int error = write_all(self->fd, data, size);
    if (!error) {
        self->size += size;
        charge(self, self->size);
    }
    return error;
}

int spool_measure(spool *self)
{
    struct stat about;
    if (fstat(self->fd, &about) != 0)
        return errno;
    self->size = (size_t)about.st_size;
    charge(self, self->size);
    return 0;
}

const char *spool_map(spool *self)
{
    if (self->size == 0)
        return "";
    if (!self->mapping) {
        void *mapping = mmap(NULL, self->size, PROT_READ, MAP_SHARED, self->fd, 0);
        self->mapping = mapping == MAP_FAILED ? NULL : mapping;
    }
    return self->mapping;
}

static int copy_to(spool *self, const char *path)
{
    const char *data = spool_map(self);
    if (!data)
        return ENOMEM;
    if (!spool_area_has_room(self->area, self->size))
        return ENOSPC;
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return errno;
    int error = write_all(fd, data, self->size);
    close(fd);
    return error;
}

static int flush(const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return errno;
    int error = fsync(fd) == 0 ? 0 : errno;
    close(fd);
    return error;
}

int spool_keep(spool *self, const char *folder, const char *path)
{
    char source[32];
    snprintf(source, sizeof source, "/proc/self/fd/%d", self->fd);
    bool linked = linkat(AT_FDCWD, source, AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0;
    int error = linked ? 0 : copy_to(self, path);
    if (!error)
        error = flush(path);
    if (!error)
        error = flush(folder);
    if (error)
        unlink(path);
    return error;
}

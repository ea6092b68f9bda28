#include "server/store/checksum.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

enum { BLOCK_BYTES = 128 << 10 }; /* stays in the second cache between reading and hashing */

static int64_t to_checksum(XXH64_hash_t hash)
{
    return hash == CHECKSUM_UNKNOWN ? 1 : (int64_t)hash;
}

int64_t checksum_bytes(const char *data, size_t size)
{
    return to_checksum(XXH3_64bits(data, size));
}

/* Through a mapping, a bad block of the disk would end the daemon with SIGBUS. */
static int add_contents(XXH3_state_t *state, const spool *contents)
{
    char block[BLOCK_BYTES];
    for (size_t start = 0; start < contents->size;) {
        ssize_t size = pread(contents->fd, block, sizeof block, (off_t)start);
        if (size <= 0)
            return size < 0 ? errno : EIO;
        XXH3_64bits_update(state, block, (size_t)size);
        start += (size_t)size;
    }
    return 0;
}

int checksum_spool(const char *label, const spool *contents, int64_t *sum)
{
    XXH3_state_t *state = XXH3_createState();
    if (!state)
        return ENOMEM;
    XXH3_64bits_reset(state);
    XXH3_64bits_update(state, label, strlen(label) + 1);
    int error = add_contents(state, contents);
    *sum = to_checksum(XXH3_64bits_digest(state));
    XXH3_freeState(state);
    return error;
}

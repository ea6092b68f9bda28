/* Checksums of what the store keeps, which tell a changed byte from a good one. They are XXH3,
 * whose values are fixed across versions of xxHash and across machines. */
#ifndef CFM_SERVER_CHECKSUM_H
#define CFM_SERVER_CHECKSUM_H

#include "server/support/spool.h"

/* No checksum has this value. It marks what format 1 stored, which is taken as it is. */
enum { CHECKSUM_UNKNOWN = 0 };

int64_t checksum_bytes(const char *data, size_t size);

/* Of `label` and then the contents. Gives 0 or an errno. */
int checksum_spool(const char *label, const spool *contents, int64_t *sum);

static inline bool checksum_matches(int64_t stored, int64_t found)
{
    return stored == CHECKSUM_UNKNOWN || stored == found;
}

#endif

/* Tells whether two requests with one Idempotency-Key are the same. */
#include "server/http/request.h"

#include <endian.h>
#include <gnutls/crypto.h>
#include <string.h>

enum { MAX_DELIMITER = 256 };

/* The length of a form's first line, which is "--" and its boundary. 0 for any other body. */
static size_t delimiter_length(const char *data, size_t size)
{
    if (size < 2 || memcmp(data, "--", 2) != 0)
        return 0;
    const char *end = memchr(data, '\r', size < MAX_DELIMITER ? size : MAX_DELIMITER);
    return end ? (size_t)(end - data) : 0;
}

/* Clients pick a new boundary for each try, so only what lies between boundaries counts. */
bool body_digest(spool *body, char digest[DIGEST_SIZE])
{
    unsigned char bytes[DIGEST_SIZE / 2];
    gnutls_hash_hd_t hash;
    const char *data = spool_map(body);
    if (!data || gnutls_hash_init(&hash, GNUTLS_DIG_SHA256) != 0)
        return false;
    size_t delimiter = delimiter_length(data, body->size);
    for (size_t start = 0; start < body->size;) {
        size_t left = body->size - start;
        const char *next = delimiter ? memmem(data + start, left, data, delimiter) : NULL;
        size_t length = next ? (size_t)(next - data) - start : left;
        uint64_t prefix = htole64(length);
        gnutls_hash(hash, &prefix, sizeof prefix);
        gnutls_hash(hash, data + start, length);
        start += length + delimiter;
    }
    gnutls_hash_deinit(hash, bytes);
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(digest + 2 * i, DIGEST_SIZE - 2 * i, "%02x", bytes[i]);
    spool_unmap(body);
    return true;
}

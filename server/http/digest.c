/* Tells whether two requests with one Idempotency-Key are the same. */
#include "server/http/request.h"

#include "api/read/form.h"

#include <gnutls/crypto.h>
#include <string.h>

/* Folds the part's own hash into `sum`, in a way that does not depend on the order of parts. */
static bool add_part(unsigned char sum[SHA256_BYTES], const api_part *part)
{
    unsigned char own[SHA256_BYTES];
    gnutls_hash_hd_t hash;
    if (gnutls_hash_init(&hash, GNUTLS_DIG_SHA256) != 0)
        return false;
    gnutls_hash(hash, part->name, strlen(part->name) + 1);
    gnutls_hash(hash, part->filename, strlen(part->filename) + 1);
    gnutls_hash(hash, part->contents.data, part->contents.size);
    gnutls_hash_deinit(hash, own);
    for (int i = 0; i < SHA256_BYTES; i++)
        sum[i] ^= own[i];
    return true;
}

/* From one try to the next a client may change a form's boundary, its padding and its order. */
static bool add_form(request *self, unsigned char sum[SHA256_BYTES], const api_body *body)
{
    api_form form;
    bool added = api_form_parse(body, self->service->options->limits.parts, &form, &self->fault);
    for (size_t i = 0; added && i < form.count; i++)
        added = add_part(sum, &form.parts[i]) || api_fail_memory(&self->fault);
    api_form_release(&form);
    return added;
}

bool request_digest(request *self, char digest[DIGEST_SIZE])
{
    unsigned char sum[SHA256_BYTES] = {0};
    api_part whole = {.contents = {spool_map(&self->body), self->body.size,
                                   request_header(self, MHD_HTTP_HEADER_CONTENT_TYPE)}};
    if (!whole.contents.data)
        return api_fail_memory(&self->fault);
    bool added = api_is_form(whole.contents.content_type)
                     ? add_form(self, sum, &whole.contents)
                     : add_part(sum, &whole) || api_fail_memory(&self->fault);
    spool_unmap(&self->body);
    for (size_t i = 0; i < sizeof sum; i++)
        snprintf(digest + 2 * i, DIGEST_SIZE - 2 * i, "%02x", sum[i]);
    return added;
}

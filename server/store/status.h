/* How a call on the store ended. */
#ifndef CFM_SERVER_STORE_STATUS_H
#define CFM_SERVER_STORE_STATUS_H

#include <stdbool.h>

typedef enum {
    STORE_OK,
    STORE_MISSING,     /* no such job, or the attempt no longer holds it */
    STORE_KEY_REUSED,  /* the idempotency key belongs to another request */
    STORE_QUEUE_FULL,  /* in jobs or in bytes */
    STORE_NO_SPACE,    /* the disk is full */
    STORE_UNAVAILABLE, /* the database failed; trying again may work */
    STORE_DENIED,      /* its role lacks a privilege, which an administrator may grant */
    STORE_DAMAGED,     /* bytes are changed, cut short or gone; trying again will not help */
    STORE_INCOMPATIBLE /* written by a later release */
} store_status;

static inline bool store_may_recover(store_status status)
{
    return status == STORE_UNAVAILABLE || status == STORE_DENIED;
}

#endif

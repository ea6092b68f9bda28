/* libcurl, loaded only by a command that talks to a server. Linking it and the thirty libraries
 * behind it would take longer at every start than a small job does. */
#ifndef CFM_CLI_LIBCURL_H
#define CFM_CLI_LIBCURL_H

#include "api/fault.h"

#include <curl/curl.h>

#define LIBCURL_FUNCTIONS(each)                                                                    \
    each(easy_init) each(easy_cleanup) each(easy_reset) each(easy_setopt) each(easy_getinfo)       \
        each(easy_perform) each(easy_strerror) each(global_cleanup) each(slist_append)             \
            each(slist_free_all)

/* libcurl.easy_init is curl_easy_init, and so on. */
#define LIBCURL_MEMBER(name) __typeof__(curl_##name) *(name);
extern struct libcurl_functions {
    LIBCURL_FUNCTIONS(LIBCURL_MEMBER)
} libcurl;

bool libcurl_load(api_fault *fault);

#endif

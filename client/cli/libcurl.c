#include "client/cli/libcurl.h"

#include <dlfcn.h>

struct libcurl_functions libcurl;

bool libcurl_load(api_fault *fault)
{
    void *library = dlopen("libcurl.so.4", RTLD_LAZY);
    if (!library)
        library = dlopen("libcurl-gnutls.so.4", RTLD_LAZY); /* Debian's other build */
    bool found = library != NULL;
#define LOOK_UP(name) found = found && (libcurl.name = dlsym(library, "curl_" #name)) != NULL;
    LIBCURL_FUNCTIONS(LOOK_UP)
    return found || api_fail(fault, 500, NULL,
                             "talking to a server takes libcurl (%s): install libcurl4", dlerror());
}

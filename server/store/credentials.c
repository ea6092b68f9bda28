#include "server/store/credentials.h"

#include "server/support/log.h"

#include <fcntl.h>
#include <libpq-fe.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_PASSWORD_FILE_BYTES = 1 << 20 };

/* libpq ends the user and password at the first @, unless a / comes before it. */
static bool is_split_as_meant(const char *url)
{
    const char *authority = strstr(url, "://") + strlen("://");
    size_t length = strcspn(authority, "@/");
    bool has_user = authority[length] == '@';
    const char *host = has_user ? authority + length + 1 : authority;
    bool has_query_in_user =
        has_user && memmem(authority, length, "password=", strlen("password="));
    return !has_query_in_user && !memchr(host, '@', strcspn(host, "?"));
}

bool credentials_url_is_sound(const char *url)
{
    PQconninfoOption *options = PQconninfoParse(url, NULL);
    bool is_sound = options && is_split_as_meant(url);
    for (const PQconninfoOption *each = options; is_sound && each->keyword; each++)
        if (each->val && strcmp(each->keyword, "port") == 0)
            is_sound = each->val[strspn(each->val, "0123456789,")] == '\0';
    PQconninfoFree(options);
    return is_sound;
}

/* systemd lets a service read a credential through an access list, which shows as a permission of
 * the group, and libpq ignores such a file. So it gets a private copy, which stays open. */
static bool take_credential(const char *folder)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/pgpass", folder);
    int given = open(path, O_RDONLY | O_CLOEXEC);
    if (given < 0)
        return false;
    int copy = memfd_create("pgpass", MFD_CLOEXEC);
    snprintf(path, sizeof path, "/proc/self/fd/%d", copy);
    bool is_taken = copy >= 0 && fchmod(copy, S_IRUSR) == 0 &&
                    sendfile(copy, given, NULL, MAX_PASSWORD_FILE_BYTES) > 0 &&
                    setenv("PGPASSFILE", path, 1) == 0;
    close(given);
    if (!is_taken && copy >= 0)
        close(copy);
    return is_taken;
}

void credentials_find_password_file(void)
{
    const char *folder = getenv("CREDENTIALS_DIRECTORY");
    if (folder && take_credential(folder))
        return;
    const char *path = getenv("PGPASSFILE");
    struct stat about;
    if (!path || !*path ||
        (access(path, R_OK) == 0 && stat(path, &about) == 0 &&
         !(about.st_mode & (S_IRWXG | S_IRWXO))))
        return;
    log_message("warning", "start",
                "PGPASSFILE %s is ignored unless this user, and no other, can read it: under "
                "systemd, set LoadCredential=pgpass:%s in its place",
                path, path);
}

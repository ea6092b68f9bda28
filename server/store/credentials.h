/* How the daemon is given PostgreSQL's password, and keeps it out of its log. */
#ifndef CFM_SERVER_CREDENTIALS_H
#define CFM_SERVER_CREDENTIALS_H

#include <stdbool.h>

/* Whether libpq can read the URL without taking part of a password for something else, such as
 * the host, which its messages quote. */
bool credentials_url_is_sound(const char *url);

/* Points PGPASSFILE at systemd's credential "pgpass", if there is one, or logs why libpq will
 * ignore the file that it names. Call it before there are threads. */
void credentials_find_password_file(void);

#endif

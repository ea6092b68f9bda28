/* Requests and results, which can be larger than any one value of a database. */
#include "server/store/internal.h"

#include "server/support/log.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    CHUNK_BYTES = 1 << 20,
    MAX_SQLITE_ROW_BYTES = 256 << 10, /* up to here, one commit beats a file's two more flushes */
    CHUNKS_A_RENEWAL = 16,
    PATH_SIZE = PATH_MAX + 64
};

static void file_path(const store *self, blob_name name, char path[PATH_SIZE])
{
    snprintf(path, PATH_SIZE, "%s/%s.%lld", self->files, name.id, (long long)name.attempt);
}

static bool belongs_in_file(const store *self, size_t size)
{
    return !store_is_shared(self) && size > MAX_SQLITE_ROW_BYTES;
}

static store_status from_errno(int error)
{
    if (!error)
        return STORE_OK;
    log_message("error", "store", "a file in the data folder: %s", strerror(error));
    if (is_out_of_space(error))
        return STORE_NO_SPACE;
    return error == ENOMEM || error == EMFILE || error == ENFILE ? STORE_UNAVAILABLE
                                                                 : STORE_DAMAGED;
}

store_status blob_describe(const spool *contents, blob_facts *facts)
{
    facts->size = (int64_t)contents->size;
    return from_errno(checksum_spool(facts->content_type, contents, &facts->sum));
}

store_status blob_write_file(store *self, blob_name name, spool *contents)
{
    char path[PATH_SIZE];
    if (store_is_shared(self))
        return STORE_OK;
    if (!belongs_in_file(self, contents->size))
        return from_errno(spool_area_has_room(self->settings.spools, contents->size) ? 0 : ENOSPC);
    file_path(self, name, path);
    return from_errno(spool_keep(contents, self->files, path));
}

void blob_write_rows(store *self, sql_session *session, blob_name name, spool *contents)
{
    if (belongs_in_file(self, contents->size))
        return;
    const char *data = spool_map(contents);
    if (!data) {
        sql_fail(session, STORE_UNAVAILABLE, strerror(ENOMEM));
        return;
    }
    for (size_t start = 0; start < contents->size; start += CHUNK_BYTES) {
        size_t left = contents->size - start;
        sql_run(session, "INSERT INTO cfm_chunks VALUES ($1, $2, $3, $4)",
                SQL_ARGUMENTS(sql_text(name.id), sql_integer(name.attempt),
                              sql_integer((int64_t)start),
                              sql_bytes(data + start, left < CHUNK_BYTES ? left : CHUNK_BYTES)));
    }
}

typedef struct {
    spool *contents;
    int error;
} chunk_reader;

static void append_chunk(void *user, const sql_value *row)
{
    chunk_reader *reader = user;
    reader->error =
        row[0].size ? spool_append(reader->contents, row[0].data, row[0].size) : ENODATA;
}

/* Each chunk borrows a session afresh, so that a long copy holds up nobody. */
static store_status read_next_chunk(store *self, blob_name name, spool *contents)
{
    chunk_reader reader = {contents, 0};
    sql_session *session = store_enter(self);
    int rows = sql_query(
        session, "SELECT data FROM cfm_chunks WHERE job = $1 AND attempt = $2 AND start = $3",
        SQL_ARGUMENTS(sql_text(name.id), sql_integer(name.attempt),
                      sql_integer((int64_t)contents->size)),
        append_chunk, &reader);
    return store_leave(self, session, rows ? from_errno(reader.error) : STORE_MISSING);
}

static store_status open_file(store *self, blob_name name, spool *contents)
{
    char path[PATH_SIZE];
    file_path(self, name, path);
    int error = spool_open_file(contents, self->settings.spools, path);
    return error == ENOENT ? STORE_MISSING : from_errno(error);
}

static store_status read_rows(store *self, blob_name name, int64_t size, const job_claim *claim,
                              spool *contents)
{
    store_status status = from_errno(spool_open(contents, self->settings.spools, (size_t)size));
    for (int chunk = 1; status == STORE_OK && contents->size < (size_t)size; chunk++) {
        status = read_next_chunk(self, name, contents);
        if (status == STORE_OK && claim && chunk % CHUNKS_A_RENEWAL == 0)
            status = store_renew(self, claim, NULL);
    }
    return status;
}

static store_status verify(blob_name name, blob_facts stored, const spool *contents)
{
    blob_facts found = stored;
    store_status status = blob_describe(contents, &found);
    if (status != STORE_OK ||
        (found.size == stored.size && checksum_matches(stored.sum, found.sum)))
        return status;
    log_message(
        "error", "store",
        "the %s of the job %s is not as it was stored (%lld bytes, of %lld): check the disk",
        name.attempt ? "result" : "request", name.id, (long long)found.size,
        (long long)stored.size);
    return STORE_DAMAGED;
}

store_status blob_open(store *self, blob_name name, blob_facts facts, const job_claim *claim,
                       spool *contents)
{
    store_status status = belongs_in_file(self, (size_t)facts.size)
                              ? open_file(self, name, contents)
                              : read_rows(self, name, facts.size, claim, contents);
    if (status == STORE_OK)
        status = verify(name, facts, contents);
    if (status != STORE_OK)
        spool_close(contents);
    return status;
}

void blob_drop_request_rows(sql_session *session, const char *id)
{
    sql_run(session, "DELETE FROM cfm_chunks WHERE job = $1 AND attempt = 0",
            SQL_ARGUMENTS(sql_text(id)));
}

void blob_remove_file(store *self, blob_name name)
{
    char path[PATH_SIZE];
    if (store_is_shared(self))
        return;
    file_path(self, name, path);
    unlink(path);
}

static void sweep_file(store *self, sql_session *session, const char *file)
{
    char id[JOB_ID_SIZE];
    snprintf(id, sizeof id, "%.*s", JOB_ID_SIZE - 1, file);
    if (!job_id_is_valid(id) || file[JOB_ID_SIZE - 1] != '.')
        return;
    blob_name name = {id, strtoll(file + JOB_ID_SIZE, NULL, 10)};
    int rows = sql_run(session,
                       "SELECT 1 FROM cfm_jobs WHERE id = $1 AND CASE WHEN $2 = 0"
                       " THEN state IN ('queued', 'running')"
                       " ELSE state = 'succeeded' AND attempt = $2 END",
                       SQL_ARGUMENTS(sql_text(id), sql_integer(name.attempt)));
    if (rows == 0 && session->status == STORE_OK)
        blob_remove_file(self, name);
}

store_status blob_sweep(store *self)
{
    DIR *folder = opendir(self->files);
    if (!folder)
        return from_errno(errno);
    sql_session *session = store_enter(self);
    for (const struct dirent *entry; (entry = readdir(folder));)
        sweep_file(self, session, entry->d_name);
    closedir(folder);
    return store_leave(self, session, STORE_OK);
}

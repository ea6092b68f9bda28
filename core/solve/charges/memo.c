#include "core/solve/charges/memo.h"

#include "core/support/memory.h"

#include <stdatomic.h>
#include <string.h>

enum { EMPTY, BEING_WRITTEN, WRITTEN };
enum { MOST_PROBES = 8 };

typedef struct {
    atomic_int state;
    uint64_t key[3];
    double found[4];
} entry;

struct cfm_memo {
    size_t capacity;
    entry entries[];
};

cfm_status cfm_memo_create(cfm_work *work, size_t points, cfm_memo **memo)
{
    size_t capacity = points + points / 2 + MOST_PROBES;
    if (cfm_work_claim(work, (double)(capacity * sizeof(entry))))
        return CFM_TOO_LARGE;
    *memo = cfm_allocate_zeros(1, sizeof **memo + (capacity + MOST_PROBES) * sizeof(entry));
    if (!*memo)
        return cfm_fail_memory(work->error);
    (*memo)->capacity = capacity;
    return CFM_OK;
}

/* Fibonacci hashing of the coordinates' bits. */
static entry *first_entry(cfm_memo *memo, const double point[3], uint64_t key[3])
{
    uint64_t hash = 0;
    memcpy(key, point, 3 * sizeof *key);
    for (int k = 0; k < 3; k++) {
        hash = (hash ^ key[k]) * UINT64_C(0x9e3779b97f4a7c15);
        hash ^= hash >> 32;
    }
    return &memo->entries[hash % memo->capacity];
}

bool cfm_memo_recall(cfm_memo *memo, const double point[3], double found[4])
{
    uint64_t key[3];
    entry *kept = first_entry(memo, point, key);
    for (int probe = 0; probe < MOST_PROBES && atomic_load(&kept->state) == WRITTEN;
         probe++, kept++)
        if (memcmp(kept->key, key, sizeof key) == 0) {
            memcpy(found, kept->found, sizeof kept->found);
            return true;
        }
    return false;
}

void cfm_memo_keep(cfm_memo *memo, const double point[3], const double found[4])
{
    uint64_t key[3];
    entry *kept = first_entry(memo, point, key);
    for (int probe = 0; probe < MOST_PROBES; probe++, kept++)
        if (atomic_compare_exchange_strong(&kept->state, &(int){EMPTY}, BEING_WRITTEN)) {
            memcpy(kept->key, key, sizeof key);
            memcpy(kept->found, found, sizeof kept->found);
            atomic_store(&kept->state, WRITTEN);
            return;
        }
}

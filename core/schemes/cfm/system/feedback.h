/* A few numbers that are measured on u and the ghosts, and then change some ghosts:
 *
 *   lambda = offset + sum of measure * (u or ghost),     ghost += sum of spread * lambda. */
#ifndef CFM_SYSTEM_FEEDBACK_H
#define CFM_SYSTEM_FEEDBACK_H

#include "core/linear/direct.h"
#include "core/support/list.h"

#include <stdlib.h>

typedef struct {
    size_t count;
    /* cfm_entry. A row is a lambda; a column is a node, or a ghost numbered after the nodes. */
    cfm_list measures;
    cfm_list spreads; /* cfm_entry: a ghost and a lambda */
} cfm_feedback;

#define CFM_NO_FEEDBACK ((cfm_feedback){0, CFM_LIST(cfm_entry), CFM_LIST(cfm_entry)})

/* `offsets` may be NULL for 0. Fills `lambda`, and adds to `out`. */
static inline void cfm_feedback_apply(const cfm_feedback *feedback, const double *offsets,
                                      const double *u, size_t nodes, const double *ghosts,
                                      double *lambda, double *out)
{
    for (size_t i = 0; i < feedback->count; i++)
        lambda[i] = offsets ? offsets[i] : 0;
    const cfm_entry *entry = feedback->measures.items;
    for (size_t i = 0; i < feedback->measures.count;) {
        size_t row = entry[i].row;
        double sum = 0;
        for (; i < feedback->measures.count && entry[i].row == row; i++) {
            size_t column = entry[i].column;
            sum += entry[i].value * *(column < nodes ? u + column : ghosts + (column - nodes));
        }
        lambda[row] += sum;
    }
    entry = feedback->spreads.items;
    for (size_t i = 0; i < feedback->spreads.count; i++, entry++)
        out[entry->row] += entry->value * lambda[entry->column];
}

/* Counts its memory, once it is built. */
static inline cfm_status cfm_feedback_claim(cfm_work *work, const cfm_feedback *feedback)
{
    if (feedback->measures.failed || feedback->spreads.failed)
        return cfm_fail_memory(work->error);
    return cfm_work_claim(
        work, (double)((feedback->measures.count + feedback->spreads.count) * sizeof(cfm_entry)));
}

static inline void cfm_feedback_release(cfm_feedback *feedback)
{
    free(feedback->measures.items);
    free(feedback->spreads.items);
}

#endif

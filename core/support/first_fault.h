/* The lowest-numbered item at which any thread failed, so that errors do not depend on timing. */
#ifndef CFM_SUPPORT_FIRST_FAULT_H
#define CFM_SUPPORT_FIRST_FAULT_H

#include <stdatomic.h>
#include <stdint.h>

typedef atomic_size_t cfm_first_fault;

#define CFM_NO_FAULT SIZE_MAX

static inline void cfm_first_fault_note(cfm_first_fault *fault, size_t item)
{
    size_t seen = *fault;
    while (item < seen && !atomic_compare_exchange_weak(fault, &seen, item))
        continue;
}

#endif

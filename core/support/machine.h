/* The cores and memory that this process may use, under ulimit and cgroups of either version. */
#ifndef CFM_SUPPORT_MACHINE_H
#define CFM_SUPPORT_MACHINE_H

#include <sys/types.h>

typedef struct {
    double cores;
    double bytes;
} cfm_machine;

/* `root` goes before /proc and /sys, and is "" outside tests. */
cfm_machine cfm_machine_measure(const char *root);

/* The bytes that the process may map, touched or not (ulimit -v and -d), or infinity. */
double cfm_machine_address_space(void);

/* A process's resident memory, without what files back; 0 if it is gone. */
double cfm_machine_private_bytes(pid_t process);

#endif

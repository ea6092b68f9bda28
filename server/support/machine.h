/* The cores and memory that this process may use, under cgroups of either version. */
#ifndef CFM_SERVER_MACHINE_H
#define CFM_SERVER_MACHINE_H

#include <sys/types.h>

typedef struct {
    double cores;
    double bytes;
} machine_size;

/* `root` goes before /proc and /sys, and is "" outside tests. */
machine_size machine_measure(const char *root);

/* A process's resident memory, without what files back; 0 if it is gone. */
double machine_private_bytes(pid_t process);

#endif

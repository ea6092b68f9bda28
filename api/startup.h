/* Keeps OpenBLAS from starting threads in our own programs, which have no use for them.
 *
 * As it loads, before main, it starts one for each core that the process may use. Each maps
 * 128 MiB, and under ulimit -v tries for ever, so that the program cannot even exit. No variable
 * can be set that early, so the process keeps to one core until main. */
#ifndef CFM_API_STARTUP_H
#define CFM_API_STARTUP_H

/* Gives the cores back: main calls it first. A program that does not call it never loses them. */
void api_finish_startup(void);

#endif

#include "api/startup.h"

#include <sched.h>
#include <stdbool.h>

static cpu_set_t allowed;
static bool is_confined;

static void keep_to_one_core(void)
{
    int core = sched_getcpu();
    if (core < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    cpu_set_t one = {0};
    CPU_SET(core, &one);
    is_confined = sched_setaffinity(0, sizeof one, &one) == 0;
}

/* The loader runs these before any library's constructor. */
__attribute__((section(".preinit_array"),
               used)) static void (*const before_libraries)(void) = keep_to_one_core;

void api_finish_startup(void)
{
    if (is_confined)
        sched_setaffinity(0, sizeof allowed, &allowed);
}

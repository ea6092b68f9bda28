#ifndef CFM_TUNING_H
#define CFM_TUNING_H
#include <stdlib.h>
#define TUNE(name, value)                                                                          \
    ({                                                                                             \
        static double v_;                                                                          \
        static volatile int s_;                                                                    \
        if (!s_) {                                                                                 \
            const char *t_ = getenv(name);                                                         \
            v_ = t_ ? atof(t_) : -1;                                                               \
            s_ = 1;                                                                                \
        }                                                                                          \
        v_ < 0 ? (double)(value) : v_;                                                             \
    })
#endif

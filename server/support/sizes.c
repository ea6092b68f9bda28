#include "server/support/sizes.h"

#include <math.h>
#include <stdio.h>

static size_text format(double bytes, double (*rounded)(double))
{
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"};
    size_t unit = 0;
    for (; bytes >= 1024 && unit + 1 < sizeof units / sizeof *units; unit++)
        bytes /= 1024;
    double scale = bytes < 10 ? 100 : bytes < 100 ? 10 : 1;
    size_text size;
    snprintf(size.text, sizeof size.text, "%.4g %s", rounded(bytes * scale) / scale, units[unit]);
    return size;
}

size_text format_need(double bytes)
{
    return format(bytes, ceil);
}

size_text format_limit(double bytes)
{
    return format(bytes, floor);
}

/* Sizes in messages, such as "1.5 GiB", to three digits. A need is rounded up and a limit down, so
 * that one that exceeds the other never reads the same. */
#ifndef CFM_SERVER_SIZES_H
#define CFM_SERVER_SIZES_H

typedef struct {
    char text[24];
} size_text;

size_text format_need(double bytes);
size_text format_limit(double bytes);

#endif

/* The reported numbers of one job on ever finer grids, with their observed orders and limits. */
#ifndef CFM_CLI_TRENDS_H
#define CFM_CLI_TRENDS_H

#include <jansson.h>
#include <stdbool.h>

/* `trends` is a list of objects: a number's `name`, its `values` on each grid and, once the last
 * three show them, its `order` and its `extrapolated` value. The summary is from the next grid, of
 * half the spacing. False when memory runs out. */
bool cli_trends_add(json_t *trends, const json_t *summary);
void cli_trends_print(const json_t *trends);

#endif

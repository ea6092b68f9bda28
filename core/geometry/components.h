/* Connected sets of runs. */
#ifndef CFM_GEOMETRY_COMPONENTS_H
#define CFM_GEOMETRY_COMPONENTS_H

#include "core/fields/level_set.h"

/* Numbers the connected sets from 0, in `labels`, and returns how many there are. Runs connect if
 * they have the same key (`keys` may be NULL) and hold nodes that differ by a step along at most
 * `most_axes` axes. Periodic seams do not connect. */
size_t cfm_label_runs(const cfm_grid *grid, const cfm_run *runs, const int *keys, size_t count,
                      int most_axes, size_t *labels);

#endif

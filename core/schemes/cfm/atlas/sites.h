/* Sites: points of the surfaces, one for each cell that a surface cuts, found through the grid.
 *
 * They are filed in bins, which are blocks of cells as near to cubes as the spacing allows. Where
 * cells are long and thin a bin keeps one site for each way that the surface faces, so that the
 * work does not grow with their aspect. */
#ifndef CFM_ATLAS_SITES_H
#define CFM_ATLAS_SITES_H

#include "core/geometry/band.h"

typedef struct {
    cfm_grid grid;   /* the problem's */
    cfm_grid bins;   /* only its dim and shape count */
    int cells[3];    /* in a bin */
    double unit;     /* the largest spacing, in which all lengths near a surface are reckoned */
    double diagonal; /* of a bin */
} cfm_tiling;

/* In diagonals of a bin: how far a point of a cut cell may move on its way to the surface. */
#define CFM_PROJECTION_REACH 1.1

/* The bin that holds a point, or the nearest one. */
void cfm_tiling_bin(const cfm_tiling *tiling, const double point[3], int bin[3]);

typedef struct {
    int bin[3];
    int surface;
    double centre[3], normal[3];
    uint32_t patch;
    bool rough; /* the grid does not resolve the surface here */
} cfm_site;

/* Normals that make a cosine below this face the other way. It is not 0, or the faces of a box
 * would lie on the limit. */
#define CFM_OPPOSED_COSINE (-0.13)

typedef struct {
    cfm_tiling tiling;
    cfm_site *items; /* sorted by bin */
    size_t count;
    cfm_table table;
} cfm_sites;

/* Projects the centre of each cut cell. Release `sites` after failure too. */
cfm_status cfm_sites_find(cfm_work *work, const cfm_zones *zones, const cfm_band *band,
                          cfm_level_set *const *level_sets, cfm_sites *sites);
void cfm_sites_release(cfm_sites *sites);

/* Takes over sorted `items`, and builds their table. */
bool cfm_sites_adopt(cfm_sites *sites, const cfm_tiling *tiling, cfm_site *items, size_t count);

/* For qsort: by bin, then by surface. */
int cfm_site_compare(const void *left, const void *right);

/* Calls `visit` on groups of up to `most` (at most CFM_BATCH) of items [begin, end) that share a
 * surface, so that fields are evaluated in batches. */
typedef void (*cfm_site_visitor)(void *shared, int surface, const size_t *numbers, int count);
void cfm_sites_by_surface(const cfm_site *items, size_t begin, size_t end, int most,
                          cfm_site_visitor visit, void *shared);

#endif

/* Gathering the points and nodes around a patch. Their weights, (1 - r^2 / radius^2)^2, fall
 * smoothly to 0, so that a fit does not change abruptly as a point comes within reach. */
#ifndef CFM_FITS_GATHER_H
#define CFM_FITS_GATHER_H

#include "core/schemes/cfm/fits/scratch.h"

/* Slopes are weighed against values over this fraction of the polynomials' scale: about a cell. */
#define CFM_SLOPE_WEIGHT 0.4

/* A column this near to a combination of the earlier ones is dropped; squared and relative. The
 * normal equations leave it a few digits. */
#define CFM_PIVOT_TOLERANCE 1e-11

/* A fit that is barely determined is tried again, each time a fifth wider. */
enum { CFM_MOST_WIDENINGS = 4 };

static inline double cfm_widened(int widening)
{
    return 1 + widening / 5.0;
}

typedef struct {
    bool rough;  /* an unresolved section is in reach */
    bool folded; /* so is another sheet of the surface, which faces the other way */
} cfm_surroundings;

typedef struct {
    double radius; /* grows until there are `wanted` points, if it can */
    int wanted;
    double slope_weight; /* the length of the directions, which are along the normals */
    bool whole_sections; /* weigh points by their area alone, as the paper does */
} cfm_surface_filter;

/* Fills scratch->surface, padded, and scratch->data from the patch's own sheet. */
cfm_surroundings cfm_gather_surface(const cfm_corrections *corrections, size_t patch,
                                    cfm_surface_filter filter, cfm_scratch *scratch);

/* The same, within the reach that a polynomial of this degree needs. */
cfm_surroundings cfm_gather_for_degree(const cfm_corrections *corrections, size_t patch, int degree,
                                       int widening, cfm_scratch *scratch);

/* Fills the first rows with the weighted data of those points: the jumps, then the fluxes times
 * `flux_factor`. */
void cfm_gather_rows(double flux_factor, cfm_scratch *scratch);

/* Whether another sheet is near enough for nodes beyond it to be gathered. */
bool cfm_patch_faces_another_sheet(const cfm_corrections *corrections, size_t patch);

typedef struct {
    int zone;
    double radius;
    double behind[3]; /* 0, or a unit vector: leave out nodes that lie well along it */
    int plenty;       /* unless 0, the lightest nodes are left out if this many remain */
} cfm_node_filter;

/* Nodes about a patch's centre, padded, with their numbers in the grid. Where cells are long and
 * thin they are taken about a bin apart. The radius shrinks until they fit. */
void cfm_gather_nodes(const cfm_corrections *corrections, size_t patch, cfm_node_filter filter,
                      cfm_cloud *cloud, uint32_t *numbers);

/* The nodes of the patch's ghosts from its `first` on, at most `most`, padded. Each has the weight
 * that turns D into the ghost. */
void cfm_gather_ghosts(const cfm_corrections *corrections, size_t patch, uint32_t first, int most,
                       cfm_cloud *cloud);

/* The step between gathered nodes along an axis. */
int cfm_node_stride(const cfm_tiling *tiling, int axis);

#endif

#include "core/schemes/cfm/readout/block.h"

#include "core/schemes/cfm/atlas/nearby.h"
#include "core/schemes/cfm/fits/extension.h"
#include "core/schemes/cfm/fits/kind.h"

#include <string.h>

/* In cells. A node that lies further on the wrong side of a site's tangent plane may be across
 * another sheet of the surface. */
#define SHEET_MARGIN 1.0

enum { MOST_NODES = CFM_MAX_WINDOW * CFM_MAX_WINDOW * CFM_MAX_WINDOW };
static_assert((int)MOST_NODES <= (int)CFM_MAX_CLOUD, "a block fits in a cloud");

/* The nodes along one index of the block. */
typedef struct {
    size_t part[CFM_MAX_WINDOW];   /* of a node's number */
    double offset[CFM_MAX_WINDOW]; /* from the point of view */
    double rise[CFM_MAX_WINDOW];   /* of u across a seam, under a mean gradient */
} ruler;

/* A node of another zone: that zone times MOST_NODES, plus its place in the block. */
typedef uint32_t foreign_node;

static int zone_of(foreign_node node)
{
    return (int)(node / MOST_NODES);
}

static unsigned index_of(foreign_node node, int a)
{
    unsigned row = node / CFM_MAX_WINDOW;
    return (a == 0 ? row / CFM_MAX_WINDOW : a == 1 ? row : node) % CFM_MAX_WINDOW;
}

typedef struct {
    cfm_block *block;
    const double *u;
    cfm_view view;
    ruler rulers[3];
    int count;
    foreign_node foreign[MOST_NODES];
} filling;

static void lay_ruler(filling *job, const cfm_problem *problem, int a)
{
    const cfm_grid *grid = job->block->grid;
    int axis = (a + grid->dim) % 3;
    ruler *out = &job->rulers[a];
    for (int i = 0; i < job->block->along[a].count; i++) {
        int index = job->block->along[a].first + i;
        int wrapped[3] = {0};
        wrapped[axis] = cfm_grid_wrap(grid, axis, index);
        out->part[i] = cfm_grid_node(grid, wrapped);
        out->offset[i] = grid->min[axis] + index * grid->spacing[axis] - job->view.from[axis];
        out->rise[i] = problem->mean_gradient[axis] * (index - wrapped[axis]) * grid->spacing[axis];
    }
}

static void copy_row(filling *job, int i, int j)
{
    const uint16_t *zones = job->view.corrections->atlas->zones.of_node;
    const ruler *last = &job->rulers[2];
    size_t start = job->rulers[0].part[i] + job->rulers[1].part[j];
    double rise = job->rulers[0].rise[i] + job->rulers[1].rise[j];
    double *row = job->block->values[i][j];
    int count = job->count;
    memset(row, 0, CFM_MAX_WINDOW * sizeof *row);
    for (int k = 0; k < job->block->along[2].count; k++) {
        uint16_t zone = zones[start + last->part[k]];
        row[k] = job->u[start + last->part[k]] + rise + last->rise[k];
        job->foreign[count] =
            (foreign_node)(zone * MOST_NODES + (i * CFM_MAX_WINDOW + j) * CFM_MAX_WINDOW + k);
        count += zone != job->view.zone;
    }
    job->count = count;
}

static inline void offset_of(const filling *job, foreign_node node, double offset[3])
{
    double along[3];
    for (int a = 0; a < 3; a++)
        along[a] = job->rulers[a].offset[index_of(node, a)];
    bool flat = job->block->grid->dim == 2;
    offset[0] = flat ? along[1] : along[0];
    offset[1] = flat ? along[2] : along[1];
    offset[2] = flat ? 0 : along[2];
}

static double *slot_of(const filling *job, foreign_node node)
{
    return &job->block->values[index_of(node, 0)][index_of(node, 1)][index_of(node, 2)];
}

static int nearest_foreign(const filling *job)
{
    int best = 0;
    double least = INFINITY;
    for (int n = 0; n < job->count; n++) {
        double offset[3];
        offset_of(job, job->foreign[n], offset);
        if (cfm_clearly_less(cfm_dot(offset, offset), least)) {
            least = cfm_dot(offset, offset);
            best = n;
        }
    }
    return best;
}

static void extend_alone(const filling *job, foreign_node node)
{
    int index[3];
    for (int a = 0; a < 3; a++)
        index[(a + job->block->grid->dim) % 3] =
            job->block->along[a].first + (int)index_of(node, a);
    *slot_of(job, node) = cfm_view_read(&job->view, job->u, index);
}

/* The site half way to a node, if one surface parts it from the viewed zone; else NULL. */
static const cfm_site *site_towards(const filling *job, foreign_node node)
{
    const cfm_atlas *atlas = job->view.corrections->atlas;
    int zones[2] = {job->view.zone, zone_of(node)};
    int surface = cfm_zones_cross(&atlas->zones, &zones[0], &zones[1]);
    if (zones[0] != zones[1])
        return NULL;
    double middle[3];
    offset_of(job, node, middle);
    for (int k = 0; k < 3; k++)
        middle[k] = job->view.from[k] + middle[k] / 2;
    uint32_t site = cfm_sites_nearest(&atlas->sites, surface, middle);
    return site == CFM_NONE ? NULL : &atlas->sites.items[site];
}

/* Extends u to the leader and all that lie across the same sheet, and takes them off the list. */
static void extend_together(filling *job, int leader, const cfm_site *site)
{
    const cfm_corrections *corrections = job->view.corrections;
    const cfm_atlas *atlas = corrections->atlas;
    int zone = zone_of(job->foreign[leader]);
    double sign = zone == site->surface ? 1 : -1;
    double from_site[3];
    double from_patch[3];
    cfm_grid_separation(job->block->grid, site->centre, job->view.from, from_site);
    cfm_grid_separation(job->block->grid, atlas->patches.items[site->patch].centre, job->view.from,
                        from_patch);
    double limit =
        SHEET_MARGIN * atlas->sites.tiling.unit - sign * cfm_dot(from_site, site->normal);
    double shrink = 1 / corrections->scale;
    cfm_cloud cloud;
    double *slots[MOST_NODES];
    int taken = 0;
    int kept = 0;
    for (int n = 0; n < job->count; n++) {
        foreign_node node = job->foreign[n];
        double offset[3];
        offset_of(job, node, offset);
        if (zone_of(node) != zone ||
            (n != leader && sign * cfm_dot(offset, site->normal) > limit)) {
            job->foreign[kept++] = node;
            continue;
        }
        for (int k = 0; k < 3; k++)
            cloud.x[k][taken] = (from_patch[k] + offset[k]) * shrink;
        cloud.weight[taken] = sign;
        slots[taken++] = slot_of(job, node);
    }
    double jumps[MOST_NODES];
    job->count = kept;
    cloud.count = taken;
    cfm_cloud_pad(&cloud);
    corrections->kind->values(corrections, site->patch, &cloud, jumps);
    for (int n = 0; n < taken; n++)
        *slots[n] += jumps[n];
}

void cfm_block_fill(cfm_block *block, const cfm_readout *readout, int zone, const double from[3])
{
    filling job;
    job.block = block;
    job.u = readout->solution->u;
    job.view = (cfm_view){readout->corrections, CFM_EXTEND_SOLUTION, zone,
                          .from = {from[0], from[1], from[2]}};
    job.count = 0;
    for (int a = 0; a < 3; a++)
        lay_ruler(&job, readout->solution->problem, a);
    for (int i = 0; i < block->along[0].count; i++)
        for (int j = 0; j < block->along[1].count; j++)
            copy_row(&job, i, j);
    bool shared = !readout->corrections->kind->own_patch;
    while (job.count) {
        int leader = shared ? nearest_foreign(&job) : 0;
        const cfm_site *site = shared ? site_towards(&job, job.foreign[leader]) : NULL;
        if (site) {
            extend_together(&job, leader, site);
        } else {
            extend_alone(&job, job.foreign[leader]);
            job.foreign[leader] = job.foreign[--job.count];
        }
    }
}

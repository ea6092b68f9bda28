#include "core/fields/shapes/exposure.h"

#include "core/fields/shapes/weld.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* A shell is within others if this many points, spread over it, all are. */
enum { SHELL_POINTS = 64 };

/* Between two batches a solve may be cancelled. */
enum { FACETS_IN_A_TASK = 16, FACETS_IN_A_BATCH = 16384 };

/* A piece is tested this share of the way from each corner to its centroid, clear of its edges. */
#define INSET 0.02

double cfm_facets_contact(const cfm_tree *facets)
{
    cfm_extent box = cfm_tree_extent(facets);
    return CFM_WELD_DISTANCE * cfm_extent_size(&box);
}

static int winding_beside(int dim, const cfm_tree *facets, const double x[3],
                          const double normal[3], double side, int64_t without_shell)
{
    double step = side * cfm_facets_contact(facets);
    double beside[3];
    for (int k = 0; k < 3; k++)
        beside[k] = x[k] + step * normal[k];
    return cfm_facets_winding(dim, facets, beside, without_shell);
}

/* ---- Shells ---- */

typedef struct {
    double volume; /* three times it, and negative if it faces inwards */
    size_t facets, seen;
    int around;    /* the sign of the others' winding within it, if it is the same throughout */
    bool is_outer; /* it is not, or is 0 */
} shell;

static void look_around(const cfm_tree *facets, const cfm_facet *facet, shell *own)
{
    double centroid[3];
    double normal[3];
    cfm_facet_centroid(3, facet, centroid);
    cfm_facet_area(3, facet, normal);
    if (!(cfm_normalise(normal) > 0))
        return;
    double inwards = own->volume * facet->weight > 0 ? -1 : 1;
    int winding = winding_beside(3, facets, centroid, normal, inwards, facet->shell);
    own->is_outer = winding == 0 || winding * own->around < 0;
    own->around = winding > 0 ? 1 : -1;
}

bool cfm_shells_orient(const cfm_tree *facets, size_t shells, double lost[3])
{
    cfm_facet *all = facets->items.items;
    cfm_facet *end = all + facets->items.count;
    shell *list = cfm_allocate_zeros(shells, sizeof *list);
    if (!list)
        return false;
    for (const cfm_facet *facet = all; facet < end; facet++) {
        double area[3];
        double offset[3];
        cfm_facet_area(3, facet, area);
        cfm_subtract(facet->corner[0], all->corner[0], offset);
        list[facet->shell].volume += facet->weight * cfm_dot(area, offset);
        list[facet->shell].facets++;
    }
    for (const cfm_facet *facet = all; facet < end; facet++) {
        shell *own = &list[facet->shell];
        if (!own->is_outer && own->seen++ % (1 + own->facets / SHELL_POINTS) == 0)
            look_around(facets, facet, own);
    }
    lost[0] = lost[1] = lost[2] = NAN;
    for (cfm_facet *facet = all; facet < end; facet++) {
        const shell *own = &list[facet->shell];
        if (own->is_outer ? own->volume < 0 : own->around < 0)
            facet->weight = (int8_t)-facet->weight;
        if (!own->is_outer && own->volume * own->around > 0)
            memcpy(lost, facet->corner[0], sizeof facet->corner[0]);
    }
    free(list);
    return true;
}

/* ---- Pieces ---- */

typedef enum { BURIED = 1, EXPOSED = 2, PARTLY = BURIED | EXPOSED } exposure;

typedef struct {
    int dim;
    const cfm_tree *facets;
    cfm_extent near;
    double spacing;
    size_t first; /* of the batch */
} sifting;

/* Of the piece's centroid alone, or of points beside all its corners. */
static exposure test_piece(const sifting *job, const cfm_facet *piece, const double normal[3],
                           bool centroid_alone)
{
    double centroid[3];
    cfm_facet_centroid(job->dim, piece, centroid);
    int found = 0;
    for (int c = 0; c < (centroid_alone ? 1 : job->dim) && found != PARTLY; c++) {
        double x[3];
        for (int k = 0; k < 3; k++)
            x[k] = centroid[k] +
                   (centroid_alone ? 0 : 1 - INSET) * (piece->corner[c][k] - centroid[k]);
        bool before = winding_beside(job->dim, job->facets, x, normal, 1, CFM_NO_SHELL);
        bool behind = winding_beside(job->dim, job->facets, x, normal, -1, CFM_NO_SHELL);
        found |= before == behind ? BURIED : EXPOSED;
    }
    return found;
}

/* Cuts a piece across the middle of its longest edge, whose length it returns. */
static double bisect(int dim, const cfm_facet *piece, cfm_facet halves[2])
{
    int from = 0;
    double longest = 0;
    for (int c = 0; c < (dim == 2 ? 1 : 3); c++) {
        double squared = cfm_squared_distance(piece->corner[c], piece->corner[(c + 1) % 3]);
        from = squared > longest ? c : from;
        longest = cfm_max(squared, longest);
    }
    int to = (from + 1) % 3;
    halves[0] = halves[1] = *piece;
    for (int k = 0; k < 3; k++) {
        halves[0].corner[to][k] = halves[1].corner[from][k] =
            (piece->corner[from][k] + piece->corner[to][k]) / 2;
        if (dim == 2)
            halves[0].corner[2][k] = halves[0].corner[1][k];
    }
    return sqrt(longest);
}

/* Appends what is exposed of a piece: the piece itself, if all of it is. */
static exposure sift(const sifting *job, const cfm_facet *piece, const double normal[3],
                     cfm_list *out)
{
    cfm_extent box;
    cfm_facet halves[2];
    cfm_facet_type.bound(piece, &box);
    double cells = bisect(job->dim, piece, halves) / job->spacing;
    size_t start = out->count;
    exposure found = PARTLY;
    if (!cfm_extents_meet(&box, &job->near) ||
        cells * job->spacing < cfm_facets_contact(job->facets))
        found = EXPOSED;
    else if (cells <= 1)
        found = test_piece(job, piece, normal, cells <= CFM_SMALLEST_PIECE);
    if (found == PARTLY) {
        found = sift(job, &halves[0], normal, out);
        found |= sift(job, &halves[1], normal, out);
    }
    if (found == EXPOSED) {
        out->count = start;
        cfm_list_append(out, piece);
    }
    return found;
}

static void sift_facets(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const sifting *job = shared;
    for (size_t i = job->first + begin; i < job->first + end; i++) {
        const cfm_facet *facet = (const cfm_facet *)job->facets->items.items + i;
        double normal[3];
        cfm_facet_area(job->dim, facet, normal);
        if (cfm_normalise(normal) > 0)
            sift(job, facet, normal, out);
    }
}

cfm_status cfm_facets_expose(cfm_work *work, const cfm_grid *grid, const cfm_tree *facets,
                             cfm_list *exposed)
{
    double spacing = cfm_grid_largest_spacing(grid);
    size_t count = facets->items.count;
    cfm_status status = CFM_OK;
    for (sifting job = {grid->dim, facets, cfm_grid_extent(grid, spacing), spacing, 0};
         job.first < count && !status; job.first += FACETS_IN_A_BATCH) {
        size_t batch =
            count - job.first < FACETS_IN_A_BATCH ? count - job.first : FACETS_IN_A_BATCH;
        cfm_list found = CFM_LIST(cfm_facet);
        status = cfm_collect(work->pool, batch, FACETS_IN_A_TASK, sift_facets, &job, &found)
                     ? cfm_work_claim(work, (double)found.count * CFM_FACET_BYTES)
                     : cfm_fail_memory(work->error);
        for (size_t i = 0; i < found.count && !status; i++)
            cfm_list_append(exposed, (const cfm_facet *)found.items + i);
        free(found.items);
        if (!status)
            status = cfm_work_report(work, "geometry", 0);
    }
    return status;
}

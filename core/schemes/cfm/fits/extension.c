#include "core/schemes/cfm/fits/extension.h"

#include "core/schemes/cfm/atlas/nearby.h"
#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/kind.h"

#include <string.h>

cfm_view cfm_view_from_node(const cfm_corrections *corrections, cfm_extended what,
                            const int index[3])
{
    const cfm_zones *zones = &corrections->atlas->zones;
    cfm_view view = {corrections, what, cfm_zone_at(zones, index),
                     .node = {index[0], index[1], index[2]}};
    cfm_grid_position(&zones->grid, index, view.from);
    return view;
}

/* The ghost that serves the link from the viewing node to another, if there is one; else CFM_NONE.
 */
CFM_KERNEL static uint32_t ghost_of_link(const cfm_view *view, int surface, const int index[3])
{
    const cfm_atlas *atlas = view->corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    int neighbour = 0;
    for (int k = 0; k < 3; k++) {
        int step = index[k] - view->node[k];
        if (step < -1 || step > 1)
            return CFM_NONE;
        neighbour = 3 * neighbour + step + 1;
    }
    uint32_t node = cfm_band_number(&atlas->band, &atlas->zones.grid, view->node);
    if (node == CFM_NONE)
        return CFM_NONE;
    for (uint32_t l = patches->first_link[node]; l < patches->first_link[node + 1]; l++)
        if (patches->links[l].neighbour == neighbour && patches->links[l].surface == surface)
            return patches->links[l].ghost;
    return CFM_NONE;
}

/* The patch nearest to half way to a point; CFM_NONE if none is near. */
static uint32_t choose_patch(const cfm_view *view, int surface, const double point[3])
{
    const cfm_atlas *atlas = view->corrections->atlas;
    const cfm_fit_kind *kind = view->corrections->kind;
    uint32_t own = view->what == CFM_EXTEND_SOLUTION && kind->own_patch
                       ? kind->own_patch(atlas, surface, point)
                       : CFM_NONE;
    if (own != CFM_NONE)
        return own;
    double middle[3];
    for (int k = 0; k < 3; k++)
        middle[k] = (view->from[k] + point[k]) / 2;
    uint32_t site = cfm_sites_nearest(&atlas->sites, surface, middle);
    return site == CFM_NONE ? CFM_NONE : atlas->sites.items[site].patch;
}

static double extend_solution(const cfm_view *view, int zone, const double point[3], double value)
{
    const cfm_zones *zones = &view->corrections->atlas->zones;
    for (int a = view->zone, b = zone; a != b;) {
        int surface = cfm_zones_cross(zones, &a, &b);
        cfm_cloud cloud;
        double jump[CFM_LANES] = {0};
        uint32_t patch = choose_patch(view, surface, point);
        if (patch == CFM_NONE)
            continue;
        cloud.count = 0;
        cfm_cloud_add(&cloud, view->corrections, patch, point);
        cfm_cloud_pad(&cloud);
        view->corrections->kind->values(view->corrections, patch, &cloud, jump);
        value += cfm_zone_within(zones, zone, surface) ? jump[0] : -jump[0];
    }
    return value;
}

/* By the fits on the first surface at which the source changes, in a way that loses nothing that
 * they miss. With one beta, that is the node's value plus their jump. Otherwise the other side must
 * not enter, as f / beta there may be 1e9 times larger, and it is the viewing node's value plus the
 * rise of its own fit. */
static double extend_source(const cfm_view *view, int zone, const int index[3],
                            const double point[3], const double *values, double value)
{
    const cfm_corrections *corrections = view->corrections;
    const cfm_zones *zones = &corrections->atlas->zones;
    int first = 0;
    bool leaving = false;
    for (int a = view->zone, b = zone; a != b && !leaving;) {
        int surface = cfm_zones_cross(zones, &a, &b);
        if (!cfm_surface_needs_sources(corrections, surface))
            continue;
        first = surface;
        leaving = cfm_zone_within(zones, view->zone, surface);
    }
    if (!first)
        return value;
    bool adds_jump = zone == cfm_zone_beside(zones, first, !leaving) &&
                     !cfm_surface_is_coupled(corrections->atlas, first);
    uint32_t ghost = ghost_of_link(view, first, index);
    if (adds_jump && ghost != CFM_NONE)
        return value + corrections->source_ghosts[ghost];
    uint32_t patch = ghost != CFM_NONE ? corrections->atlas->patches.ghosts[ghost].patch
                                       : choose_patch(view, first, point);
    if (patch == CFM_NONE)
        return value;
    cfm_cloud cloud;
    double fitted[CFM_LANES] = {0};
    double factor = 1 / (corrections->scale * corrections->scale);
    cloud.count = 0;
    cfm_cloud_add(&cloud, corrections, patch, point);
    cfm_cloud_add(&cloud, corrections, patch, view->from);
    cfm_cloud_pad(&cloud);
    if (adds_jump) {
        cfm_source_jump_add(corrections, patch, leaving ? -factor : factor, &cloud, fitted);
        return value + fitted[0];
    }
    cfm_term_add(corrections, CFM_SOURCE_TERM, patch, leaving ? CFM_INSIDE : CFM_OUTSIDE, factor,
                 &cloud, fitted);
    return values[cfm_grid_node(&zones->grid, view->node)] + (fitted[0] - fitted[1]);
}

/* What a mean gradient adds to u between a node and its image across a seam. */
static double rise_across_seam(const cfm_corrections *corrections, cfm_extended what,
                               const int index[3], const int wrapped[3])
{
    const cfm_problem *problem = corrections->problem;
    double rise = 0;
    for (int k = 0; k < 3 && what == CFM_EXTEND_SOLUTION; k++)
        rise += problem->mean_gradient[k] * (index[k] - wrapped[k]) * problem->grid.spacing[k];
    return rise;
}

static double read_across(const cfm_view *view, const double *values, const int index[3],
                          size_t node)
{
    const cfm_zones *zones = &view->corrections->atlas->zones;
    double point[3];
    cfm_grid_position(&zones->grid, index, point);
    return view->what == CFM_EXTEND_SOURCE
               ? extend_source(view, zones->of_node[node], index, point, values, values[node])
               : extend_solution(view, zones->of_node[node], point, values[node]);
}

double cfm_view_read(const cfm_view *view, const double *values, const int index[3])
{
    const cfm_zones *zones = &view->corrections->atlas->zones;
    int wrapped[3];
    cfm_grid_locate(&zones->grid, index, wrapped);
    size_t node = cfm_grid_node(&zones->grid, wrapped);
    return (zones->of_node[node] == view->zone ? values[node]
                                               : read_across(view, values, index, node)) +
           rise_across_seam(view->corrections, view->what, index, wrapped);
}

enum { TAPS_AT_ONCE = 4, STRETCH = 256 };

/* Where the taps of a stretch of nodes start. Their count is padded with taps of no weight. */
typedef struct {
    int count;
    size_t nodes[CFM_MAX_TAPS];
    double weights[CFM_MAX_TAPS];
    double rise; /* that a mean gradient adds to the sum */
} placed_taps;

/* As if all nodes were in one zone. */
CFM_KERNEL static void sum_taps(const placed_taps *taps, const double *values, int count,
                                double *restrict out)
{
    for (int j = 0; j < count; j++)
        out[j] = taps->rise;
    for (int t = 0; t < taps->count; t += TAPS_AT_ONCE) {
        const double *v[TAPS_AT_ONCE];
        double w[TAPS_AT_ONCE];
        for (int i = 0; i < TAPS_AT_ONCE; i++) {
            v[i] = values + taps->nodes[t + i];
            w[i] = taps->weights[t + i];
        }
#pragma omp simd
        for (int j = 0; j < count; j++)
            out[j] = out[j] + w[0] * v[0][j] + w[1] * v[1][j] + w[2] * v[2][j] + w[3] * v[3][j];
    }
}

/* Not 0 at the nodes with a tap in another zone. */
CFM_KERNEL static void mark_crossings(const placed_taps *taps, const uint16_t *zones, size_t first,
                                      int count, uint16_t *restrict marks)
{
    for (int t = 0; t < taps->count; t++) {
        const uint16_t *other = zones + taps->nodes[t];
#pragma omp simd
        for (int j = 0; j < count; j++)
            marks[j] |= other[j] ^ zones[first + (size_t)j];
    }
}

static double sum_across(const cfm_view *view, const double *values, const cfm_taps *taps,
                         const placed_taps *placed, size_t along)
{
    const uint16_t *zones = view->corrections->atlas->zones.of_node;
    double sum = placed->rise;
    for (int t = 0; t < taps->count; t++) {
        size_t node = placed->nodes[t] + along;
        const int *step = taps->offset[t];
        int there[3] = {view->node[0] + step[0], view->node[1] + step[1], view->node[2] + step[2]};
        sum += taps->weight[t] *
               (zones[node] == view->zone ? values[node] : read_across(view, values, there, node));
    }
    return sum;
}

/* Returns whether any may lie in another zone. */
static bool place_taps(const cfm_corrections *corrections, cfm_extended what, const cfm_taps *taps,
                       const int first[3], placed_taps *placed)
{
    const cfm_zones *zones = &corrections->atlas->zones;
    int zone = zones->of_line[cfm_grid_line_of(&zones->grid, first)];
    bool mixed = zone == CFM_MIXED_LINE;
    size_t last = 0;
    placed->rise = 0;
    for (int t = 0; t < taps->count; t++) {
        const int *step = taps->offset[t];
        int to[3] = {first[0] + step[0], first[1] + step[1], first[2] + step[2]};
        int wrapped[3] = {to[0], to[1], to[2]};
        if (cfm_grid_has_seam(&zones->grid)) {
            cfm_grid_locate(&zones->grid, to, wrapped);
            placed->rise += taps->weight[t] * rise_across_seam(corrections, what, to, wrapped);
        }
        last = placed->nodes[t] = cfm_grid_node(&zones->grid, wrapped);
        placed->weights[t] = taps->weight[t];
        mixed |= zone != zones->of_line[cfm_grid_line_of(&zones->grid, wrapped)];
    }
    for (placed->count = taps->count; placed->count % TAPS_AT_ONCE; placed->count++) {
        placed->nodes[placed->count] = last;
        placed->weights[placed->count] = 0;
    }
    return mixed && taps->count &&
           (what != CFM_EXTEND_SOURCE || corrections->terms[CFM_SOURCE_TERM].polynomials);
}

void cfm_apply_taps(const cfm_corrections *corrections, cfm_extended what, const double *values,
                    const cfm_taps *taps, const int first[3], int count, double *out)
{
    const cfm_zones *zones = &corrections->atlas->zones;
    placed_taps placed;
    bool mixed = place_taps(corrections, what, taps, first, &placed);
    sum_taps(&placed, values, count, out);
    for (int done = 0; mixed && done < count; done += STRETCH) {
        int length = cfm_clamp(count - done, 0, STRETCH);
        uint16_t marks[STRETCH] = {0};
        mark_crossings(&placed, zones->of_node + done, cfm_grid_node(&zones->grid, first), length,
                       marks);
        for (int j = 0; j < length; j++) {
            while (j + 8 < length && memcmp(marks + j, (uint16_t[8]){0}, 8 * sizeof *marks) == 0)
                j += 8;
            if (!marks[j])
                continue;
            int here[3] = {first[0], first[1], first[2]};
            here[zones->grid.dim - 1] += done + j;
            cfm_view view = cfm_view_from_node(corrections, what, here);
            out[done + j] = sum_across(&view, values, taps, &placed, (size_t)done + (size_t)j);
        }
    }
}

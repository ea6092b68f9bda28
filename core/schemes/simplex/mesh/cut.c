/* Cuts the mesh along one level set after another. An edge that passes through a film first gains a
 * vertex within it. Then each edge whose ends differ in sign is split at the true zero. */
#include "core/schemes/simplex/mesh/split.h"
#include "core/support/memory.h"

#include <stdlib.h>

typedef struct {
    cfm_draft *draft;
    int interface;
    const uint32_t *cells;
    size_t cell_count;
    cfm_contour contour;
    cfm_list levels;  /* cfm_vertex_level, by vertex */
    cfm_list readers; /* int, by vertex: the last interface that was read there */
} cutting;

/* Makes the lists by vertex as long as the mesh's. */
static cfm_status catch_up(cutting *job)
{
    cfm_draft *draft = job->draft;
    size_t added = draft->mesh->vertices.count - job->levels.count;
    cfm_status status = cfm_draft_claim(draft, 2.0 * sizeof(cfm_vertex_level) * (double)added);
    if (status)
        return status;
    cfm_vertex_level *levels = cfm_list_extend(&job->levels, added);
    int *readers = cfm_list_extend(&job->readers, added);
    bool *on_surface = cfm_list_extend(&draft->on_surface, added);
    if (!levels || !readers || !on_surface)
        return cfm_fail_memory(draft->work->error);
    for (size_t v = 0; v < added; v++) {
        readers[v] = -1;
        on_surface[v] = false;
    }
    job->contour.levels = job->levels.items;
    return CFM_OK;
}

static cfm_status read_vertices(cutting *job)
{
    cfm_list wanted = CFM_LIST(uint32_t);
    int *readers = job->readers.items;
    for (size_t c = 0; c < job->cell_count; c++) {
        const cfm_draft_cell *cell = &job->draft->cells[job->cells[c]];
        for (const cfm_simplex *s = cell->simplices; s < cell->simplices + cell->count; s++)
            for (int i = 0; i <= job->draft->mesh->grid->dim; i++)
                if (readers[s->vertices[i]] != job->interface) {
                    readers[s->vertices[i]] = job->interface;
                    cfm_list_append(&wanted, &s->vertices[i]);
                }
    }
    cfm_contour_read(job->draft->work->pool, &job->contour, wanted.items, wanted.count);
    free(wanted.items);
    return wanted.failed ? cfm_fail_memory(job->draft->work->error) : CFM_OK;
}

static bool may_hide_film(const void *contour, uint32_t a, uint32_t b)
{
    return cfm_edge_may_hide_film(contour, a, b);
}

static bool changes_sign(const void *contour, uint32_t a, uint32_t b)
{
    const cfm_vertex_level *levels = ((const cfm_contour *)contour)->levels;
    return levels[a].sign * levels[b].sign < 0;
}

/* An end that a zero is very near takes its place, for all of its edges. */
static void snap_ends(cutting *job, cfm_edge *edges, size_t count)
{
    for (size_t e = 0; e < count; e++) {
        const cfm_edge *edge = &edges[e];
        int end = edge->along > 0.5;
        double distance = fabs(end - edge->along) * cfm_edge_length(job->draft->mesh, edge);
        if (distance < CFM_SNAP_DISTANCE)
            job->contour.levels[edge->ends[end]].sign = 0;
    }
    for (size_t e = 0; e < count; e++)
        if (!changes_sign(&job->contour, edges[e].ends[0], edges[e].ends[1]))
            edges[e].along = NAN;
}

static cfm_status split_edges(cutting *job, cfm_edge_filter chooses)
{
    cfm_splitting splitting = {job->draft, job->cells, job->cell_count, chooses,
                               .user = &job->contour};
    cfm_pool *pool = job->draft->work->pool;
    cfm_status status = cfm_splitting_list(&splitting);
    cfm_edge *edges = splitting.edges.items;
    size_t count = status ? 0 : splitting.edges.count;
    if (chooses == changes_sign) {
        cfm_edges_find_zeros(pool, &job->contour, edges, count);
        snap_ends(job, edges, count);
    } else {
        cfm_edges_find_films(pool, &job->contour, edges, count);
    }
    if (!status)
        status = cfm_splitting_apply(&splitting);
    if (!status)
        status = catch_up(job);
    for (size_t e = 0; e < count && !status; e++)
        if (splitting.vertices[e] != CFM_NONE)
            job->contour.levels[splitting.vertices[e]] = edges[e].found;
    cfm_splitting_release(&splitting);
    return status;
}

static bool centre_is_inside(const cutting *job, const cfm_simplex *simplex)
{
    const cfm_mesh *mesh = job->draft->mesh;
    int dim = mesh->grid->dim;
    double at[3] = {0};
    for (int i = 0; i <= dim; i++)
        for (int k = 0; k < 3; k++)
            at[k] += cfm_vertex_at(mesh, simplex->vertices[i])[k] / (dim + 1);
    double point[3];
    cfm_grid_point_at(mesh->grid, at, point);
    return cfm_level_set_contains(job->contour.level_set, point);
}

static uint32_t enclose(cfm_list *enclosures, uint32_t others, int interface)
{
    cfm_enclosure *known = enclosures->items;
    if (known[known[others].grown].interface == interface)
        return known[others].grown;
    cfm_list_append(enclosures, &(cfm_enclosure){others, .interface = interface});
    known = enclosures->items;
    return known[others].grown = enclosures->failed ? 0 : (uint32_t)enclosures->count - 1;
}

static void mark_sides(cutting *job)
{
    cfm_draft *draft = job->draft;
    bool *on_surface = draft->on_surface.items;
    for (size_t c = 0; c < job->cell_count; c++) {
        cfm_draft_cell *cell = &draft->cells[job->cells[c]];
        for (cfm_simplex *s = cell->simplices; s < cell->simplices + cell->count; s++) {
            int side = 0;
            for (int i = 0; i <= draft->mesh->grid->dim; i++) {
                int sign = (int)job->contour.levels[s->vertices[i]].sign;
                on_surface[s->vertices[i]] |= sign == 0;
                side += sign;
            }
            if (side ? side < 0 : centre_is_inside(job, s))
                s->enclosure = enclose(&draft->enclosures, s->enclosure, job->interface);
        }
    }
    draft->failed |= draft->enclosures.failed;
}

static cfm_status cut_along(cutting *job)
{
    job->contour.level_set = job->draft->mesh->geometry->level_sets[job->interface];
    cfm_status status = read_vertices(job);
    if (!status)
        status = split_edges(job, may_hide_film);
    if (!status)
        status = split_edges(job, changes_sign);
    if (status)
        return status;
    mark_sides(job);
    return cfm_work_report(job->draft->work, "mesh", 0.05);
}

/* The band's cells that each interface touches. `first` has two more entries than interfaces. */
static void sort_by_interface(const cfm_mesh *mesh, size_t interfaces, uint32_t *first,
                              uint32_t *cells)
{
    const cfm_touches *touches = &mesh->touches;
    for (uint32_t i = 0; i < touches->first[touches->cells.count]; i++)
        first[1 + touches->interfaces[i]]++;
    cfm_counts_to_starts(first + 1, interfaces);
    for (size_t c = 0; c < touches->cells.count; c++)
        for (uint32_t i = touches->first[c]; i < touches->first[c + 1]; i++)
            cells[first[1 + touches->interfaces[i]]++] =
                cfm_subset_rank(&mesh->cells, touches->cells.members[c]);
}

cfm_status cfm_draft_cut(cfm_draft *draft)
{
    const cfm_touches *touches = &draft->mesh->touches;
    size_t interfaces = draft->work->problem->interface_count;
    uint32_t *first = cfm_allocate_zeros(interfaces + 2, sizeof *first);
    uint32_t *cells = cfm_allocate(touches->first[touches->cells.count], sizeof *cells);
    cutting job = {draft, .contour = {.mesh = draft->mesh}, .levels = CFM_LIST(cfm_vertex_level),
                   .readers = CFM_LIST(int)};
    cfm_list_append(&draft->enclosures, &(cfm_enclosure){.interface = -1});
    cfm_status status = first && cells && !draft->enclosures.failed
                            ? catch_up(&job)
                            : cfm_fail_memory(draft->work->error);
    if (!status)
        sort_by_interface(draft->mesh, interfaces, first, cells);
    for (; job.interface < (int)interfaces && !status; job.interface++) {
        job.cells = cells + first[job.interface];
        job.cell_count = first[job.interface + 1] - first[job.interface];
        status = cut_along(&job);
    }
    free(first);
    free(cells);
    free(job.levels.items);
    free(job.readers.items);
    return status;
}

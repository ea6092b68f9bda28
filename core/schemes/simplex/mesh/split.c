#include "core/schemes/simplex/mesh/split.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* A simplex has 6 edges, and splitting all of them makes 8 simplices. */
enum { MOST_EDGES = 6, CELLS_AT_ONCE = 64 };

/* An edge with its key and its entry in the map; and the simplices around one, on average. */
enum { EDGE_BYTES = 2 * sizeof(cfm_edge) + 64, SIMPLICES_PER_EDGE = 6 };

/* Keeps the exponent of 1/2 and 1/4, which symmetric shapes give, clear of rounding. */
#define OFF_A_HALF 1.9

/* Recent keys are remembered, which drops most repeats before they are stored. */
enum { RECENT_KEYS = 251 };

static void list_keys(void *shared, size_t begin, size_t end, cfm_list *keys)
{
    const cfm_splitting *job = shared;
    int dim = job->draft->mesh->grid->dim;
    uint64_t recent[RECENT_KEYS] = {0};
    for (size_t c = begin; c < end; c++) {
        const cfm_draft_cell *cell = &job->draft->cells[job->cells[c]];
        for (const cfm_simplex *s = cell->simplices; s < cell->simplices + cell->count; s++)
            for (int i = 1; i <= dim; i++)
                for (int j = 0; j < i; j++) {
                    if (!job->chooses(job->user, s->vertices[i], s->vertices[j]))
                        continue;
                    uint64_t key = cfm_pair_key(s->vertices[i], s->vertices[j]);
                    if (recent[key % RECENT_KEYS] != key)
                        cfm_list_append(keys, &key);
                    recent[key % RECENT_KEYS] = key;
                }
    }
}

static bool comes_before(const double a[3], const double b[3])
{
    int k = a[0] != b[0] ? 0 : a[1] != b[1] ? 1 : 2;
    return a[k] < b[k];
}

cfm_status cfm_splitting_list(cfm_splitting *splitting)
{
    cfm_draft *draft = splitting->draft;
    cfm_list keys = CFM_LIST(uint64_t);
    splitting->edges = CFM_LIST(cfm_edge);
    bool done = cfm_collect(draft->work->pool, splitting->cell_count, CELLS_AT_ONCE, list_keys,
                            splitting, &keys);
    cfm_status status = cfm_work_claim(draft->work, EDGE_BYTES * (double)keys.count);
    cfm_work_unclaim(draft->work, EDGE_BYTES * (double)keys.count);
    for (size_t i = 0; i < keys.count && !status; i++) {
        uint64_t key = ((const uint64_t *)keys.items)[i];
        uint32_t number = (uint32_t)splitting->edges.count;
        if (cfm_map_add(&splitting->numbers, key, number) != number)
            continue;
        uint32_t a = (uint32_t)(key >> 32);
        uint32_t b = (uint32_t)key;
        bool in_order = comes_before(cfm_vertex_at(draft->mesh, a), cfm_vertex_at(draft->mesh, b));
        cfm_list_append(&splitting->edges,
                        &(cfm_edge){.ends = {in_order ? a : b, in_order ? b : a}});
    }
    free(keys.items);
    done = done && !splitting->edges.failed && !splitting->numbers.failed;
    return status || done ? status : cfm_fail_memory(draft->work->error);
}

typedef struct {
    int ends[2]; /* within the simplex */
    uint32_t vertex;
    int centrality; /* the exponent of its share of the edge, from the nearer end */
    double length;  /* squared */
} cut;

/* The most central first and then the longest, which keeps angles far from 180 degrees, and takes a
 * third off the multigrid's steps. Ties fall in an order that a seam keeps. */
static bool cuts_first(const cfm_mesh *mesh, const cut *a, const cut *b)
{
    if (a->centrality != b->centrality)
        return a->centrality > b->centrality;
    return a->length != b->length
               ? a->length > b->length
               : comes_before(cfm_vertex_at(mesh, a->vertex), cfm_vertex_at(mesh, b->vertex));
}

static int order_cuts(const cfm_splitting *job, const cfm_simplex *simplex, cut *cuts)
{
    const cfm_mesh *mesh = job->draft->mesh;
    int count = 0;
    for (int i = 1; i <= mesh->grid->dim; i++)
        for (int j = 0; j < i; j++) {
            uint32_t a = simplex->vertices[i];
            uint32_t b = simplex->vertices[j];
            uint32_t edge = job->chooses(job->user, a, b)
                                ? cfm_map_find(&job->numbers, cfm_pair_key(a, b))
                                : CFM_NONE;
            if (edge == CFM_NONE || job->vertices[edge] == CFM_NONE)
                continue;
            double step[3];
            cfm_lattice_vector(mesh->grid, cfm_vertex_at(mesh, a), cfm_vertex_at(mesh, b), step);
            double along = ((const cfm_edge *)job->edges.items)[edge].along;
            cut found = {{i, j},
                         job->vertices[edge],
                         ilogb(OFF_A_HALF * cfm_min(along, 1 - along)),
                         cfm_dot(step, step)};
            int at = count++;
            for (; at > 0 && cuts_first(mesh, &found, &cuts[at - 1]); at--)
                cuts[at] = cuts[at - 1];
            cuts[at] = found;
        }
    return count;
}

/* `replaced` has a bit for each vertex that an earlier cut took the place of. */
static void split(cfm_simplex simplex, const cut *cuts, int count, unsigned replaced, cfm_list *out)
{
    for (; count && (replaced >> cuts->ends[0] | replaced >> cuts->ends[1]) & 1; count--)
        cuts++;
    if (!count) {
        cfm_list_append(out, &simplex);
        return;
    }
    for (int e = 0; e < 2; e++) {
        cfm_simplex part = simplex;
        part.vertices[cuts->ends[e]] = cuts->vertex;
        split(part, cuts + 1, count - 1, replaced | 1U << cuts->ends[e], out);
    }
}

static void split_cells(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const cfm_splitting *job = shared;
    cfm_list made = CFM_LIST(cfm_simplex);
    for (size_t c = begin; c < end && !made.failed; c++) {
        cfm_draft_cell *cell = &job->draft->cells[job->cells[c]];
        made.count = 0;
        for (size_t s = 0; s < cell->count; s++) {
            cut cuts[MOST_EDGES];
            split(cell->simplices[s], cuts, order_cuts(job, &cell->simplices[s], cuts), 0, &made);
        }
        if (made.count <= cell->count)
            continue;
        cfm_simplex *kept = realloc(cell->simplices, made.count * sizeof *kept);
        made.failed = made.failed || !kept;
        if (kept)
            *cell =
                (cfm_draft_cell){memcpy(kept, made.items, made.count * sizeof *kept), made.count};
    }
    if (made.failed)
        job->draft->failed = true;
    free(made.items);
}

cfm_status cfm_splitting_apply(cfm_splitting *splitting)
{
    cfm_draft *draft = splitting->draft;
    cfm_mesh *mesh = draft->mesh;
    const cfm_edge *edges = splitting->edges.items;
    size_t count = splitting->edges.count;
    size_t before = mesh->vertices.count;
    cfm_status status =
        cfm_draft_claim(draft, SIMPLICES_PER_EDGE * sizeof(cfm_simplex) * (double)count);
    if (status)
        return status;
    splitting->vertices = cfm_allocate(count, sizeof *splitting->vertices);
    for (size_t e = 0; splitting->vertices && e < count; e++) {
        splitting->vertices[e] = isnan(edges[e].along) ? CFM_NONE : (uint32_t)mesh->vertices.count;
        double at[3];
        cfm_edge_point(mesh, &edges[e], edges[e].along, at);
        if (!isnan(edges[e].along))
            cfm_list_append(&mesh->vertices, at);
    }
    if (!splitting->vertices || mesh->vertices.failed)
        return cfm_fail_memory(draft->work->error);
    if (mesh->vertices.count > before)
        cfm_pool_run(draft->work->pool, splitting->cell_count, CELLS_AT_ONCE, split_cells,
                     splitting);
    return draft->failed ? cfm_fail_memory(draft->work->error) : CFM_OK;
}

void cfm_splitting_release(cfm_splitting *splitting)
{
    free(splitting->edges.items);
    free(splitting->numbers.entries);
    free(splitting->vertices);
}

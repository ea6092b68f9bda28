#include "core/schemes/cfm/atlas/nearby.h"

/* In cells: a coordinate this near below a node counts as on it, so rounding picks no cell. */
#define BELOW_A_NODE 1e-3

/* In cells: the nearest site is sought within this radius, and then within its doubles. It is just
 * over the spacing of the sites, and no distance between nodes. */
#define FIRST_RADIUS 1.23
enum { RADII = 4 };

/* A stretch of bins along one axis, and the shift that carries them to their periodic image. */
typedef struct {
    int low, high;
    double shift;
} span;

/* A box a few cells wide may be wrapped several times; images beyond these add nothing new. */
enum { MAX_SPANS = 7 };

typedef struct {
    int count[3];
    span spans[3][MAX_SPANS];
} window;

/* Covers cells [low, high] of an axis, which may reach beyond the box. */
static void cover(const cfm_tiling *tiling, int axis, int low, int high, window *out)
{
    const cfm_grid *grid = &tiling->grid;
    int cells = axis < grid->dim ? grid->shape[axis] - 1 : 1;
    int per_bin = tiling->cells[axis];
    int images = grid->periodic[axis] ? MAX_SPANS / 2 : 0;
    out->count[axis] = 0;
    for (int image = -images; image <= images; image++) {
        int first = low - image * cells > 0 ? low - image * cells : 0;
        int last = high - image * cells < cells ? high - image * cells : cells - 1;
        if (first <= last)
            out->spans[axis][out->count[axis]++] =
                (span){per_bin == 1 ? first : first / per_bin, per_bin == 1 ? last : last / per_bin,
                       image * (grid->max[axis] - grid->min[axis])};
    }
}

typedef struct {
    const cfm_sites *sites;
    int surface;
    double limit; /* on the squared distance */
    cfm_nearby *nearby;
} query;

/* `origin` is the point, less the shift of the image. */
static void scan_line(const query *job, size_t line, span along, const double origin[3])
{
    const cfm_table *table = &job->sites->table;
    cfm_nearby *nearby = job->nearby;
    for (uint32_t i = cfm_table_seek(table, line, along.low);
         cfm_table_holds(table, line, i, along.high) && nearby->count < CFM_MAX_NEARBY; i++) {
        const cfm_site *site = &job->sites->items[i];
        cfm_neighbour *found = &nearby->items[nearby->count];
        found->number = i;
        for (int k = 0; k < 3; k++)
            found->offset[k] = site->centre[k] - origin[k];
        found->squared = cfm_dot(found->offset, found->offset);
        nearby->count += (found->squared <= job->limit) &
                         (site->surface == job->surface || job->surface == CFM_ANY_SURFACE);
    }
}

static void scan_block(const query *job, const span spans[3], const double point[3])
{
    const cfm_grid *bins = &job->sites->tiling.bins;
    double origin[3];
    for (int k = 0; k < 3; k++)
        origin[k] = point[k] - spans[k].shift;
    for (int i = spans[0].low; i <= spans[0].high; i++) {
        if (bins->dim == 2)
            scan_line(job, (size_t)i, spans[1], origin);
        else
            for (int j = spans[1].low; j <= spans[1].high; j++)
                scan_line(job, (size_t)i * (size_t)bins->shape[1] + (size_t)j, spans[2], origin);
    }
}

static void scan_window(const query *job, const window *area, const double point[3])
{
    job->nearby->count = 0;
    for (int a = 0; a < area->count[0]; a++)
        for (int b = 0; b < area->count[1]; b++)
            for (int c = 0; c < area->count[2]; c++) {
                span spans[3] = {area->spans[0][a], area->spans[1][b], area->spans[2][c]};
                scan_block(job, spans, point);
            }
}

/* The cell that holds a coordinate, kept within a few periods of the box. */
static int cell_of(const cfm_grid *grid, int axis, double x)
{
    double cell = (x - grid->min[axis]) / grid->spacing[axis] + BELOW_A_NODE;
    double limit = (double)MAX_SPANS * grid->shape[axis];
    return cfm_floor(cfm_max(cfm_min(cell, limit), -limit));
}

void cfm_sites_near(const cfm_sites *sites, int surface, const double point[3], double radius,
                    cfm_nearby *nearby)
{
    cfm_assert_dim(&sites->tiling.grid);
    const cfm_grid *grid = &sites->tiling.grid;
    window area;
    cover(&sites->tiling, 2, 0, 0, &area);
    for (int k = 0; k < grid->dim; k++) {
        int low = cell_of(grid, k, point[k] - radius);
        int high = cell_of(grid, k, point[k] + radius);
        if (!grid->periodic[k]) { /* a site may be projected just beyond a wall */
            low = cfm_clamp(low, 0, grid->shape[k] - 2);
            high = cfm_clamp(high, 0, grid->shape[k] - 2);
        }
        cover(&sites->tiling, k, low, high, &area);
    }
    scan_window(&(query){sites, surface, radius * radius, nearby}, &area, point);
}

void cfm_sites_around(const cfm_sites *sites, int surface, const int index[3], cfm_nearby *nearby)
{
    window area;
    for (int k = 0; k < 3; k++)
        cover(&sites->tiling, k, index[k] - 1, index[k], &area);
    double point[3];
    cfm_grid_position(&sites->tiling.grid, index, point);
    scan_window(&(query){sites, surface, INFINITY, nearby}, &area, point);
}

uint32_t cfm_sites_nearest(const cfm_sites *sites, int surface, const double point[3])
{
    cfm_nearby nearby;
    nearby.count = 0;
    nearby.items[0] = (cfm_neighbour){CFM_NONE, .squared = INFINITY};
    for (int doubling = 0; doubling < RADII && nearby.count == 0; doubling++)
        cfm_sites_near(sites, surface, point, FIRST_RADIUS * sites->tiling.unit * (1 << doubling),
                       &nearby);
    int best = 0;
    for (int i = 1; i < nearby.count; i++)
        if (cfm_clearly_less(nearby.items[i].squared, nearby.items[best].squared))
            best = i;
    return nearby.count ? nearby.items[best].number : CFM_NONE;
}

#include "core/schemes/cfm/atlas/nearby.h"

#include "core/support/simd.h"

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

enum { HANDFUL = 8, MOST_LISTED = 256 };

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

/* Keeps those of some sites that are wanted. `origin` is the point, less the shift of the image. */
CFM_INLINE void sift(const query *job, const uint32_t *numbers, int count, const double origin[3])
{
    const query own = *job;
    const cfm_site *sites = own.sites->items;
    int kept = own.nearby->count;
    for (int i = 0; i < count && kept < CFM_MAX_NEARBY; i++) {
        const cfm_site *site = &sites[numbers[i]];
        double x = site->centre[0] - origin[0];
        double y = site->centre[1] - origin[1];
        double z = site->centre[2] - origin[2];
        double squared = x * x + y * y + z * z;
        own.nearby->items[kept] = (cfm_neighbour){numbers[i], {x, y, z}, squared};
        kept += (squared <= own.limit) &
                ((site->surface == own.surface) | (own.surface == CFM_ANY_SURFACE));
    }
    own.nearby->count = kept;
}

/* A line holds none to a few sites, at random. Listing a handful whatever their count spares the
 * processor a wrong guess for each. */
CFM_KERNEL static void scan_block(const query *job, const span spans[3], const double point[3])
{
    const cfm_grid *bins = &job->sites->tiling.bins;
    const cfm_table table = job->sites->table;
    const double origin[3] = {point[0] - spans[0].shift, point[1] - spans[1].shift,
                              point[2] - spans[2].shift};
    span across = bins->dim == 2 ? (span){0} : spans[1];
    span along = spans[bins->dim - 1];
    size_t plane = bins->dim == 2 ? 1 : (size_t)bins->shape[1];
    uint32_t numbers[MOST_LISTED + HANDFUL];
    int count = 0;
    for (size_t i = (size_t)spans[0].low; i <= (size_t)spans[0].high; i++)
        for (size_t j = (size_t)across.low; j <= (size_t)across.high; j++) {
            uint32_t next = cfm_table_seek(&table, i * plane + j, along.low);
            uint32_t end = cfm_table_seek(&table, i * plane + j, along.high + 1);
            do {
                for (int k = 0; k < HANDFUL; k++)
                    numbers[count + k] = next + (uint32_t)k;
                uint32_t taken = end - next < HANDFUL ? end - next : HANDFUL;
                count += (int)taken;
                next += taken;
                if (count >= MOST_LISTED) {
                    sift(job, numbers, count, origin);
                    count = 0;
                }
            } while (next < end);
        }
    sift(job, numbers, count, origin);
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

#include "core/schemes/voxel/readout.h"

#include "core/support/memory.h"

#include <float.h>
#include <stdlib.h>

/* Sums are kept for each piece and each region, in at most this many pieces and sums. */
enum { MOST_PIECES = 64, MOST_SUMS = 1 << 16 };

/* In voxels: what rounding may put between a point and the face that it was meant to lie on. */
#define ON_A_FACE 1e-9

CFM_INLINE const cfm_image *image_of(const cfm_solution *solution)
{
    return (const cfm_image *)solution->prepared;
}

/* Beta du/dx along the axis, on one face of a voxel that conducts. */
CFM_INLINE double flux_through(const cfm_solution *solution, const cfm_voxel *voxel, int axis,
                               int side, bool inner)
{
    const cfm_image *image = image_of(solution);
    const cfm_voxel_walls *walls = &((const cfm_voxel_solution *)solution)->walls;
    const cfm_wall_slope *wall =
        inner ? NULL : cfm_wall_beside(image, walls, voxel->index, axis, side);
    double own = solution->u[voxel->node];
    if (wall)
        return (2 * side - 1) * (wall->drive - wall->leak * own) /
               cfm_image_resistivity(image, voxel->node, axis);
    size_t other = cfm_image_across(image, voxel, axis, side, inner);
    double rise = (2 * side - 1) * (solution->u[other] - own);
    if (!inner && cfm_image_at_face(image, voxel->index, axis, side))
        rise += walls->seam_jumps[axis];
    /* Towards an insulator the rise is NaN, which max turns into a number, and the transfer is 0.
     */
    return cfm_max(rise, -DBL_MAX) * cfm_image_transfer(image, voxel->node, other, axis) + 0.0;
}

static double face_flux(const cfm_solution *solution, const cfm_voxel *voxel, int axis, int side)
{
    return flux_through(solution, voxel, axis, side, false);
}

/* ---- Fields ---- */

typedef struct {
    const cfm_solution *solution;
    const double *x;
    double *out;
    bool times_beta;
} filling;

CFM_KERNEL static void spread_nodes(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const filling *job = shared;
    const cfm_image *image = image_of(job->solution);
    static const double nothing = NAN;
    const double *x = job->x + cfm_image_unknown(image, begin);
    for (size_t node = begin; node < end; node++) {
        bool conducts = cfm_image_conducts(image, node);
        job->out[node] = *(conducts ? x : &nothing);
        x += conducts;
    }
}

cfm_status cfm_voxel_spread(cfm_work *work, const double *x, cfm_solution *solution)
{
    const cfm_image *image = image_of(solution);
    size_t nodes = cfm_grid_nodes(&image->grid);
    cfm_status status = cfm_work_claim(work, sizeof(double) * (double)nodes);
    if (status)
        return status;
    solution->u = cfm_allocate(nodes, sizeof(double));
    if (!solution->u)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, nodes, CFM_VOXEL_GRAIN, spread_nodes,
                 &(filling){solution, x, .out = solution->u});
    double least = image->unknowns ? x[0] : 0;
    double greatest = least;
    for (size_t i = 0; i < image->unknowns; i++) {
        least = cfm_min(least, x[i]);
        greatest = cfm_max(greatest, x[i]);
    }
    solution->range[0] = least;
    solution->range[1] = greatest;
    return CFM_OK;
}

static void differentiate_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const filling *job = shared;
    const cfm_image *image = image_of(job->solution);
    const int dim = image->grid.dim;
    const int length = cfm_grid_line_length(&image->grid);
    for (size_t line = begin; line < end; line++) {
        cfm_voxel voxel = {.node = line * (size_t)length};
        cfm_grid_line_index(&image->grid, line, 0, voxel.index);
        for (; voxel.index[dim - 1] < length; voxel.index[dim - 1]++, voxel.node++)
            for (int k = 0; k < dim; k++) {
                double flux = cfm_image_conducts(image, voxel.node)
                                  ? (face_flux(job->solution, &voxel, k, 0) +
                                     face_flux(job->solution, &voxel, k, 1)) /
                                        2
                                  : 0;
                /* In an insulator the gradient is 0 times infinity, which is NaN. */
                job->out[voxel.node * (size_t)dim + (size_t)k] =
                    job->times_beta ? flux : flux * cfm_image_resistivity(image, voxel.node, k);
            }
    }
}

cfm_status cfm_voxel_differentiate(cfm_work *work, const cfm_solution *solution, bool times_beta,
                                   double *vectors)
{
    const cfm_grid *grid = &image_of(solution)->grid;
    cfm_pool_run(work->pool, cfm_grid_lines(grid), cfm_grid_line_grain(grid), differentiate_lines,
                 &(filling){solution, NULL, vectors, times_beta});
    return CFM_OK;
}

/* The voxel that holds the point, or else the nearest of `region` among the 8 around the point. */
static cfm_voxel locate(const cfm_image *image, const double point[3], int region)
{
    const cfm_grid *grid = &image->grid;
    cfm_voxel best = {0};
    double least = INFINITY;
    for (int corner = (1 << grid->dim) - 1; corner >= 0; corner--) {
        cfm_voxel voxel = {0};
        double distance = 0;
        for (int k = 0; k < grid->dim; k++) {
            double place = (point[k] - grid->min[k]) / grid->spacing[k];
            place = cfm_max(cfm_min(place, grid->shape[k] - 1), 0);
            voxel.index[k] = cfm_clamp((int)place + (corner >> k & 1), 0, grid->shape[k] - 1);
            distance += fabs(place - voxel.index[k]);
        }
        voxel.node = cfm_grid_node(grid, voxel.index);
        distance += region == CFM_OWN_SIDE || region == image->regions[voxel.node] ? 0 : grid->dim;
        /* A point on the surface of an insulator belongs to what conducts. */
        distance += cfm_image_conducts(image, voxel.node) ? 0 : ON_A_FACE;
        if (distance < least) {
            least = distance;
            best = voxel;
        }
    }
    return best;
}

static double mean_slope(const cfm_solution *solution, const cfm_voxel *voxel, int axis)
{
    return (face_flux(solution, voxel, axis, 0) + face_flux(solution, voxel, axis, 1)) / 2 *
           cfm_image_resistivity(image_of(solution), voxel->node, axis);
}

/* The slopes along a face are continuous across it, so they are interpolated from the voxel on the
 * point's side, or at a wall from the other. `offset` is from the centre, in voxels. */
static void add_cross_terms(const cfm_solution *solution, const cfm_voxel *voxel, int axis,
                            double offset, double gradient[3])
{
    const cfm_image *image = image_of(solution);
    int side = offset > 0;
    if (cfm_image_at_face(image, voxel->index, axis, side) &&
        ((const cfm_voxel_solution *)solution)->walls.faces[axis][side])
        side = !side;
    cfm_voxel other = {.node = cfm_image_across(image, voxel, axis, side, false)};
    cfm_grid_index(&image->grid, other.node, other.index);
    for (int k = 0; k < image->grid.dim && cfm_image_conducts(image, other.node); k++)
        if (k != axis)
            gradient[k] += (side ? offset : -offset) *
                           (mean_slope(solution, &other, k) - mean_slope(solution, voxel, k));
}

cfm_reading cfm_voxel_read(const cfm_solution *solution, const double point[3], int region)
{
    const cfm_image *image = image_of(solution);
    cfm_voxel voxel = locate(image, point, region);
    cfm_reading reading = {solution->u[voxel.node], {0}, image->regions[voxel.node], CFM_NO_BODY};
    if (!cfm_image_conducts(image, voxel.node)) {
        reading.body = reading.region;
        return reading;
    }
    for (int k = 0; k < image->grid.dim; k++) {
        double resistivity = cfm_image_resistivity(image, voxel.node, k);
        double low = face_flux(solution, &voxel, k, 0) * resistivity;
        double high = face_flux(solution, &voxel, k, 1) * resistivity;
        double offset = point[k] - cfm_grid_coordinate(&image->grid, k, voxel.index[k]);
        reading.value += offset * (offset < 0 ? low : high);
        reading.gradient[k] += low + (high - low) * (0.5 + offset / image->grid.spacing[k]);
        add_cross_terms(solution, &voxel, k, offset / image->grid.spacing[k], reading.gradient);
    }
    return reading;
}

/* ---- Integrals ---- */

typedef struct {
    const cfm_solution *solution;
    cfm_slab slab;
    size_t grain, region_count;
    cfm_region_sums *pieces;
} summing;

CFM_INLINE bool in_slab(cfm_slab slab, const int index[3])
{
    return index[slab.axis] >= slab.first && index[slab.axis] < slab.end;
}

/* Each half of a voxel along an axis carries the flux of its face. */
CFM_INLINE void add_voxel(const cfm_solution *solution, const cfm_voxel *voxel, bool inner,
                          double volume, cfm_region_sums *sums)
{
    const cfm_image *image = image_of(solution);
    double energy = 0;
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        if (k == image->grid.dim)
            break;
        double low = flux_through(solution, voxel, k, 0, inner);
        double high = flux_through(solution, voxel, k, 1, inner);
        double resistance = cfm_image_resistivity(image, voxel->node, k) * image->grid.spacing[k];
        energy += low * resistance * low * cfm_image_area(image, voxel->index, k, 0) +
                  high * resistance * high * cfm_image_area(image, voxel->index, k, 1);
        sums->flux[k] += volume * (low + high) / 2;
    }
    sums->conducting_volume += volume;
    sums->value += volume * solution->u[voxel->node];
    sums->energy += energy / 4;
}

CFM_KERNEL static void sum_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const summing *job = shared;
    const cfm_image *image = image_of(job->solution);
    const int last = image->grid.dim - 1;
    const int length = image->grid.shape[last];
    const int from = job->slab.axis == last ? job->slab.first : 0;
    const int to = job->slab.axis == last ? job->slab.end : length;
    cfm_region_sums *sums = job->pieces + begin / job->grain * job->region_count;
    for (size_t line = begin; line < end; line++) {
        cfm_voxel voxel = {.node = line * (size_t)length + (size_t)from};
        cfm_grid_line_index(&image->grid, line, from, voxel.index);
        if (!in_slab(job->slab, voxel.index))
            continue;
        double volume = cfm_image_volume(image, voxel.index);
        for (; voxel.index[last] < to; voxel.index[last]++, voxel.node++) {
            cfm_region_sums *own = &sums[image->regions[voxel.node]];
            own->volume += volume;
            if (!cfm_image_conducts(image, voxel.node))
                continue;
            if (cfm_image_is_inner(image, voxel.index))
                add_voxel(job->solution, &voxel, true, volume, own);
            else
                add_voxel(job->solution, &voxel, false, volume, own);
        }
    }
}

static cfm_status sum_regions(cfm_work *work, summing *job, cfm_region_sums *regions)
{
    size_t lines = cfm_grid_lines(&image_of(job->solution)->grid);
    size_t pieces = (size_t)cfm_clamp((int)(MOST_SUMS / job->region_count), 1, MOST_PIECES);
    job->grain = cfm_pool_pieces(lines, pieces);
    job->pieces = cfm_allocate_zeros(pieces * job->region_count, sizeof *job->pieces);
    if (!job->pieces)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, lines, job->grain, sum_lines, job);
    for (size_t i = 0; i < pieces * job->region_count; i++) {
        const cfm_region_sums *part = &job->pieces[i];
        cfm_region_sums *all = &regions[i % job->region_count];
        all->volume += part->volume;
        all->conducting_volume += part->conducting_volume;
        all->value += part->value;
        all->energy += part->energy;
        for (int k = 0; k < 3; k++)
            all->flux[k] += part->flux[k];
    }
    free(job->pieces);
    return CFM_OK;
}

cfm_status cfm_voxel_sum_slab(cfm_work *work, const cfm_solution *solution, cfm_slab slab,
                              cfm_wall_report walls[3][2], cfm_region_sums *regions)
{
    const cfm_image *image = image_of(solution);
    for (int face = 0; face < 2 * image->grid.dim; face++) {
        int axis = face / 2;
        int side = face % 2;
        for (size_t place = 0, size = cfm_face_size(image, axis); place < size; place++) {
            cfm_voxel voxel = cfm_face_voxel(image, axis, side, place);
            if (axis == slab.axis)
                voxel.index[axis] = side ? slab.end - 1 : slab.first;
            voxel.node = cfm_grid_node(&image->grid, voxel.index);
            if (!in_slab(slab, voxel.index))
                continue;
            double area = cfm_image_area(image, voxel.index, axis, side);
            walls[axis][side].area += area;
            if (cfm_image_conducts(image, voxel.node))
                walls[axis][side].flux +=
                    (2 * side - 1) * area * face_flux(solution, &voxel, axis, side);
        }
    }
    summing job = {solution, slab, .region_count = solution->problem->region_count};
    return regions ? sum_regions(work, &job, regions) : CFM_OK;
}

cfm_region_report cfm_region_sums_report(const cfm_region_sums *sums)
{
    cfm_region_report report = {sums->volume, .energy = sums->energy};
    report.mean = sums->conducting_volume > 0 ? sums->value / sums->conducting_volume : NAN;
    for (int k = 0; k < 3 && sums->volume > 0; k++)
        report.mean_flux[k] = sums->flux[k] / sums->volume;
    return report;
}

static void list_wall_points(const cfm_image *image, cfm_list *boundary)
{
    for (int face = 0; face < 2 * image->grid.dim; face++)
        for (size_t place = 0, size = cfm_face_size(image, face / 2); place < size; place++) {
            cfm_voxel voxel = cfm_face_voxel(image, face / 2, face % 2, place);
            cfm_boundary_point point = {.area =
                                            cfm_image_area(image, voxel.index, face / 2, face % 2),
                                        .interface = -1,
                                        .face = face,
                                        .region = {-1, -1}};
            if (cfm_image_conducts(image, voxel.node))
                point.region[CFM_INSIDE] = image->regions[voxel.node];
            cfm_face_point(image, voxel.index, face / 2, face % 2, point.x);
            point.normal[face / 2] = face % 2 ? 1 : -1;
            cfm_list_append(boundary, &point);
        }
}

cfm_status cfm_voxel_integrate(cfm_work *work, const cfm_solution *solution,
                               cfm_integrals *integrals)
{
    const cfm_image *image = image_of(solution);
    size_t count = solution->problem->region_count;
    cfm_region_sums *sums = integrals->regions ? cfm_allocate_zeros(count, sizeof *sums) : NULL;
    if (integrals->regions && !sums)
        return cfm_fail_memory(work->error);
    cfm_status status = cfm_voxel_sum_slab(work, solution, (cfm_slab){0, 0, image->grid.shape[0]},
                                           integrals->walls, sums);
    for (size_t region = 0; sums && region < count; region++)
        integrals->regions[region] = cfm_region_sums_report(&sums[region]);
    free(sums);
    if (integrals->boundary)
        list_wall_points(image, integrals->boundary);
    return status;
}

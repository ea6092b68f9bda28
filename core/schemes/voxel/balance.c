#include "core/schemes/voxel/balance.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* The midpoint rule leaves balanced data out by about (h/L)^2 of their size, times this for data
 * that vary on a fraction of the box. */
#define QUADRATURE_FACTOR 10.0
#define MOST_QUADRATURE_ERROR 0.02

/* A conductivity is an energy, whose error is the square of that in u. So where steps are dear and
 * nothing is read from the differences of u, half as many do. */
#define TOLERANCE 1e-7
#define SAMPLE_TOLERANCE 1e-4
#define LARGE_SAMPLE 1e6 /* voxels */

double cfm_voxel_tolerance(const cfm_problem *problem)
{
    bool reads_differences = problem->report_integrals || problem->keep_gradient ||
                             problem->keep_flux || problem->probe_count;
    return problem->between_plates && !reads_differences &&
                   (double)cfm_grid_nodes(&problem->grid) >= LARGE_SAMPLE
               ? SAMPLE_TOLERANCE
               : TOLERANCE;
}

static void load_face(const cfm_image *image, const cfm_voxel_walls *walls, int axis, int side,
                      double *loads)
{
    const cfm_wall_slope *slopes = walls->faces[axis][side];
    double jump = side ? walls->seam_jumps[axis] : -walls->seam_jumps[axis];
    for (size_t place = 0, size = cfm_face_size(image, axis); place < size; place++) {
        if (slopes ? slopes[place].drive == 0 : jump == 0)
            continue;
        cfm_voxel voxel = cfm_face_voxel(image, axis, side, place);
        size_t other = cfm_image_across(image, &voxel, axis, side, false);
        if (!cfm_image_conducts(image, voxel.node) || (!slopes && other == voxel.node))
            continue;
        double area = cfm_image_area(image, voxel.index, axis, side);
        loads[cfm_image_unknown(image, voxel.node)] +=
            slopes ? area / cfm_image_resistivity(image, voxel.node, axis) * slopes[place].drive
                   : area * cfm_image_transfer(image, voxel.node, other, axis) * jump;
    }
}

cfm_status cfm_voxel_loads(cfm_work *work, const cfm_image *image, const cfm_voxel_walls *walls,
                           double *loads)
{
    bool sources = false;
    for (size_t region = 0; region < work->problem->region_count; region++)
        sources = sources || !cfm_field_is_zero(work->problem->media[region].source);
    cfm_status status = sources ? cfm_image_integrate_field(work, image, true, loads) : CFM_OK;
    for (size_t i = 0; sources && i < image->unknowns; i++)
        loads[i] = -loads[i];
    for (int face = 0; face < 2 * image->grid.dim; face++)
        load_face(image, walls, face / 2, face % 2, loads);
    return status;
}

/* Within an image only a ring's radius sets a voxel's volume apart. */
static double volume_of(const cfm_image *image, size_t unknown)
{
    return cfm_image_volume(image, image->axisymmetric ? cfm_image_seek(image, unknown).index
                                                       : (int[3]){0});
}

/* Of values that are integrals over their voxels, or else densities. */
static void sum_parts(const cfm_image *image, const cfm_floating_parts *parts, const double *values,
                      bool densities, cfm_part_sums *sums)
{
    for (size_t i = image->unknowns; i-- > 0;) {
        if (parts->of_unknown[i] == CFM_GROUNDED)
            continue;
        cfm_part_sums *own = &sums[parts->of_unknown[i]];
        double volume = volume_of(image, i);
        double value = densities ? volume * values[i] : values[i];
        *own = (cfm_part_sums){own->volume + volume, own->sum + value, own->size + fabs(value), i};
    }
    if (parts->complete)
        parts->complete(parts, sums);
}

static void warn_if_unbalanced(cfm_work *work, const cfm_image *image, const cfm_part_sums *sums,
                               size_t count)
{
    double longest = 1;
    for (int k = 0; k < image->grid.dim; k++)
        longest = fmax(longest, image->grid.shape[k]);
    double allowed = fmin(QUADRATURE_FACTOR / (longest * longest), MOST_QUADRATURE_ERROR);
    const cfm_part_sums *worst = NULL;
    for (const cfm_part_sums *part = sums; part < sums + count; part++)
        if (fabs(part->sum) > allowed * part->size &&
            (!worst || fabs(part->sum) > fabs(worst->sum)))
            worst = part;
    if (!worst)
        return;
    double point[3];
    cfm_grid_point(&image->grid, cfm_image_seek(image, worst->first).index, point);
    cfm_warn(
        work->warnings, "incompatible", CFM_SEVERITY_MAJOR, -1, point,
        "Where no Dirichlet or Robin wall or reaction fixes u, the sources and wall fluxes must "
        "sum to zero, but in the voxels connected to %s they are out by %.3g. A constant was "
        "taken from f in each such part: balance the data, or fill closed pores.",
        cfm_format_point(image->grid.dim, point).text, -worst->sum);
}

static cfm_status remove_means(cfm_work *work, const cfm_image *image,
                               const cfm_floating_parts *parts, double *values, bool densities)
{
    if (parts->count == 0 && !parts->complete)
        return CFM_OK;
    double bytes = sizeof(cfm_part_sums) * (double)parts->count;
    cfm_status status = cfm_work_claim(work, bytes);
    if (status)
        return status;
    cfm_part_sums *sums = cfm_allocate_zeros(parts->count, sizeof *sums);
    if (!sums)
        return cfm_fail_memory(work->error);
    sum_parts(image, parts, values, densities, sums);
    if (!densities)
        warn_if_unbalanced(work, image, sums, parts->count);
    for (size_t i = 0; i < image->unknowns; i++) {
        uint32_t part = parts->of_unknown[i];
        if (part != CFM_GROUNDED)
            values[i] -= sums[part].sum / sums[part].volume * (densities ? 1 : volume_of(image, i));
    }
    free(sums);
    cfm_work_unclaim(work, bytes);
    return CFM_OK;
}

cfm_status cfm_floating_balance(cfm_work *work, const cfm_image *image,
                                const cfm_floating_parts *parts, double *loads)
{
    return remove_means(work, image, parts, loads, false);
}

cfm_status cfm_floating_centre(cfm_work *work, const cfm_image *image,
                               const cfm_floating_parts *parts, double *x)
{
    return remove_means(work, image, parts, x, true);
}

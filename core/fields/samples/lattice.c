#include "core/fields/samples/lattice.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* Row k of the result, dotted with directions[l], is 1 if k = l and 0 otherwise. Directions typed
 * with a few digits are not quite their own duals. */
static void find_duals(const double directions[3][3], double duals[3][3])
{
    for (int k = 0; k < 3; k++) {
        const double *a = directions[(k + 1) % 3];
        const double *b = directions[(k + 2) % 3];
        double volume = 0;
        for (int i = 0; i < 3; i++) {
            duals[k][i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
            volume += duals[k][i] * directions[k][i];
        }
        for (int i = 0; i < 3; i++)
            duals[k][i] /= volume;
    }
}

static void order_axes(int dim, const ptrdiff_t strides[3], int own_axis[3])
{
    for (int a = 0; a < 3; a++)
        own_axis[a] = (a + dim) % 3;
    for (int a = 4 - dim; a < 3; a++)
        for (int b = a; b > 3 - dim; b--)
            if (labs(strides[own_axis[b]]) > labs(strides[own_axis[b - 1]])) {
                int moved = own_axis[b];
                own_axis[b] = own_axis[b - 1];
                own_axis[b - 1] = moved;
            }
}

void cfm_lattice_init(cfm_lattice *lattice, const cfm_frame *frame, const double *values,
                      const ptrdiff_t strides[3])
{
    const cfm_grid *local = &frame->local;
    *lattice = (cfm_lattice){.values = values, .dim = local->dim, .shape = {1, 1, 1}, .reach = 1};
    double duals[3][3];
    find_duals(frame->directions, duals);
    order_axes(local->dim, strides, lattice->own_axis);
    double offset = fabs(frame->origin[0]) + fabs(frame->origin[1]) + fabs(frame->origin[2]);
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++) {
        int own = lattice->own_axis[a];
        double size = offset + fabs(local->min[own]) + fabs(local->max[own]);
        lattice->rounding = fmax(lattice->rounding, 8 * DBL_EPSILON * size / local->spacing[own]);
        lattice->shape[a] = local->shape[own];
        lattice->stride[a] = strides[own];
        for (int k = 0; k < local->dim; k++) {
            lattice->corner[k] += local->min[own] * frame->directions[own][k];
            lattice->step[a][k] = local->spacing[own] * frame->directions[own][k];
            lattice->to_index[a][k] = duals[own][k] / local->spacing[own];
        }
    }
    for (int k = 0; k < local->dim; k++)
        lattice->corner[k] += frame->origin[k];
}

void cfm_lattice_repoint(cfm_lattice *lattice, const double *values)
{
    lattice->values = values;
    lattice->stride[0] = (ptrdiff_t)lattice->shape[1] * lattice->shape[2];
    lattice->stride[1] = lattice->shape[2];
    lattice->stride[2] = 1;
}

void cfm_lattice_position(const cfm_lattice *lattice, const double point[3], double t[3])
{
    for (int a = 0; a < 3; a++) {
        t[a] = 0;
        for (int k = 0; k < lattice->dim; k++)
            t[a] += lattice->to_index[a][k] * (point[k] - lattice->corner[k]);
    }
}

void cfm_lattice_point(const cfm_lattice *lattice, const double t[3], double point[3])
{
    for (int k = 0; k < 3; k++) {
        point[k] = lattice->corner[k];
        for (int a = 0; a < 3; a++)
            point[k] += t[a] * lattice->step[a][k];
    }
}

int cfm_lattice_axis_along(const cfm_lattice *lattice, int axis)
{
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++) {
        const double *step = lattice->step[a];
        double across = fabs(step[(axis + 1) % 3]) + fabs(step[(axis + 2) % 3]);
        if (across <= 4 * DBL_EPSILON * fabs(step[axis]))
            return a;
    }
    return -1;
}

bool cfm_lattice_on_sample(const cfm_lattice *lattice, const double t[3], int index[3])
{
    for (int a = 0; a < 3; a++) {
        if (!(t[a] > -0.5 && t[a] < lattice->shape[a] - 0.5))
            return false;
        index[a] = (int)lrint(t[a]);
        if (fabs(t[a] - index[a]) > lattice->rounding)
            return false;
    }
    return true;
}

double cfm_lattice_beside(const cfm_lattice *lattice, const int index[3], int axis, int offset)
{
    int moved[3] = {index[0], index[1], index[2]};
    moved[axis] = cfm_lattice_find(lattice, axis, index[axis] + offset);
    return moved[axis] < 0 ? NAN : cfm_lattice_at(lattice, moved);
}

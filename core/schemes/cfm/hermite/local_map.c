/* The inverse is x = q + xi t1 + chi t2 + zeta n, so only the height zeta(eta, xi, chi) is unknown.
 * It is fitted by the tricubic that has its value and mixed first derivatives at the images of the
 * cube's vertices. Those lie in pairs above the corners of the square in xi and chi, so the linear
 * system falls apart into cubics in eta, and the height at eta = 0 is a bicubic Hermite. */
#include "core/schemes/cfm/hermite/local_map.h"

#include "core/fields/gals.h"

#include <string.h>

/* A value and its mixed first derivatives: bit k of a term's number stands for variable k. */
enum { TERMS = 8, ETA = 1, XI = 2, CHI = 4 };

typedef struct {
    double term[TERMS];
} jet;

/* a * b + c, by Leibniz's rule. */
static inline jet multiply_add(const jet *a, const jet *b, jet c)
{
#pragma GCC unroll 8
    for (int t = 0; t < TERMS; t++)
#pragma GCC unroll 8
        for (int part = 0; part < TERMS; part++)
            if ((part & t) == part)
                c.term[t] += a->term[part] * b->term[t ^ part];
    return c;
}

/* The cubic of the cell that holds a point. */
typedef struct {
    const cfm_frame *frame;
    int parts;    /* into which that grid's cells are divided */
    double at[3]; /* the point within the cell, from 0 to 1 */
    cfm_gals_cubic cubic;
} piece;

static piece piece_at(const cfm_level_set *level_set, const cfm_grid *grid, const double x[3])
{
    piece out = {cfm_gals_frame(level_set),
                 .parts = cfm_gals_has_gradient(level_set) ? 1 : CFM_CELL_PARTS};
    const cfm_grid *own = &out.frame->local;
    double offset[3];
    int cell[3] = {0};
    for (int k = 0; k < 3; k++)
        offset[k] = cfm_grid_wrap_coordinate(grid, k, x[k]) - out.frame->origin[k];
    for (int k = 0; k < own->dim; k++) {
        double cells = (cfm_dot(out.frame->directions[k], offset) - own->min[k]) / own->spacing[k];
        int whole = cfm_gals_cell_at(level_set, k, cells + 1e-9);
        int part =
            cfm_floor(cfm_min(cfm_max((cells + 1e-9 - whole) * out.parts, 0), out.parts - 1));
        cell[k] = whole * out.parts + part;
        out.at[k] = cells * out.parts - cell[k];
    }
    cfm_gals_cell(level_set, out.parts, cell, &out.cubic);
    return out;
}

/* phi at the piece's point moved by `move`, whose own values are 0. */
static jet level_jet(const piece *where, const jet move[3])
{
    const cfm_grid *own = &where->frame->local;
    jet u[3] = {0};
    for (int k = 0; k < own->dim; k++) {
        for (int t = 1; t < TERMS; t++) {
            double along[3] = {move[0].term[t], move[1].term[t], move[2].term[t]};
            u[k].term[t] =
                where->parts * cfm_dot(where->frame->directions[k], along) / own->spacing[k];
        }
        u[k].term[0] = where->at[k];
    }
    jet sum = {0};
    for (int a = 3; a >= 0; a--) {
        jet plane = {0};
        for (int b = 3; b >= 0; b--) {
            const double *c = where->cubic.of[a][b];
            double z = where->at[2];
            jet line = {{((c[3] * z + c[2]) * z + c[1]) * z + c[0]}};
            if (own->dim == 3) {
                line = (jet){{c[3]}};
                for (int power = 2; power >= 0; power--)
                    line = multiply_add(&line, &u[2], (jet){{c[power]}});
            }
            plane = multiply_add(&plane, &u[1], line);
        }
        sum = multiply_add(&sum, &u[0], plane);
    }
    return sum;
}

static double level_and_gradient(const piece *where, double gradient[3])
{
    jet move[3] = {0};
    for (int k = 0; k < 3; k++)
        move[k].term[1 << k] = where->frame->local.spacing[0];
    jet level = level_jet(where, move);
    for (int k = 0; k < 3; k++)
        gradient[k] = level.term[1 << k] / where->frame->local.spacing[0];
    return level.term[0];
}

double cfm_hermite_level(const cfm_level_set *level_set, const cfm_grid *grid, const double x[3],
                         double gradient[3])
{
    piece where = piece_at(level_set, grid, x);
    return level_and_gradient(&where, gradient);
}

/* Lengths in the map are over the cube's side. */
typedef struct {
    const cfm_level_set *level_set;
    const cfm_grid *grid;
    const cfm_site *section;
    double tangents[2][3];
    double side, slope; /* |grad phi(q)| */
} local_map;

/* The height's derivatives at a vertex, by the inverse function theorem: each round of Newton's
 * method on the jets settles one more order. Returns eta, or NaN where phi falls along n. */
static double invert_at(const local_map *map, const double vertex[3], jet *height)
{
    const double *normal = map->section->normal;
    double x[3];
    double gradient[3];
    for (int k = 0; k < 3; k++)
        x[k] = map->section->centre[k] +
               map->side * (vertex[0] * normal[k] + vertex[1] * map->tangents[0][k] +
                            vertex[2] * map->tangents[1][k]);
    piece where = piece_at(map->level_set, map->grid, x);
    double unit = map->slope * map->side;
    double eta = level_and_gradient(&where, gradient) / unit;
    double rise = cfm_dot(gradient, normal) / map->slope;
    *height = (jet){{vertex[0]}};
    for (int round = 0; round < map->grid->dim; round++) {
        jet move[3];
        for (int k = 0; k < 3; k++) {
            for (int t = 0; t < TERMS; t++)
                move[k].term[t] = map->side * normal[k] * height->term[t];
            move[k].term[XI] += map->side * map->tangents[0][k];
            move[k].term[CHI] += map->side * map->tangents[1][k];
        }
        jet level = level_jet(&where, move);
        for (int t = 1; t < TERMS; t++)
            height->term[t] -= (level.term[t] / unit - (t == ETA)) / rise;
    }
    return rise > 0 ? eta : NAN;
}

/* The cubic Hermite basis on [0, 1], as [end][value or slope], or its derivative. */
static void hermite_basis(double t, bool derivative, double basis[2][2])
{
    basis[1][0] = derivative ? 6 * t * (1 - t) : t * t * (3 - 2 * t);
    basis[0][0] = !derivative - basis[1][0];
    basis[0][1] = derivative ? (1 - t) * (1 - 3 * t) : t * (1 - t) * (1 - t);
    basis[1][1] = derivative ? t * (3 * t - 2) : t * t * (t - 1);
}

/* At eta = 0 above a corner of the square: the height, and its derivatives in xi, chi and both. */
static void fit_corner(const local_map *map, int corner, double height[4])
{
    jet ends[2];
    double eta[2];
    for (int end = 0; end < 2; end++) {
        double chi = map->grid->dim == 3 ? (corner >> 1) - 0.5 : 0;
        eta[end] = invert_at(map, (double[3]){end - 0.5, (corner & 1) - 0.5, chi}, &ends[end]);
    }
    double span = eta[1] - eta[0];
    double basis[2][2];
    hermite_basis(-eta[0] / span, false, basis);
    for (int d = 0, term = 0; d < 4; d++, term += XI) {
        height[d] = 0;
        for (int end = 0; end < 2; end++)
            height[d] += basis[end][0] * ends[end].term[term] +
                         basis[end][1] * span * ends[end].term[term | ETA];
    }
}

/* The bicubic at (xi, chi), or its derivative along tangent `along` (-1 for none). */
static double height_at(double corners[4][4], const double at[2], int along)
{
    double basis[2][2][2];
    for (int s = 0; s < 2; s++)
        hermite_basis(at[s] + 0.5, along == s, basis[s]);
    double sum = 0;
    for (int c = 0; c < 4; c++)
        for (int d = 0; d < 4; d++)
            sum += corners[c][d] * basis[0][c & 1][d & 1] * basis[1][c >> 1][d >> 1];
    return sum;
}

static void lift(const local_map *map, double corners[4][4], cfm_projection *projection)
{
    const double *normal = map->section->normal;
    double offset[3];
    for (int k = 0; k < 3; k++)
        offset[k] = (projection->x[k] - map->section->centre[k]) / map->side;
    double at[2] = {cfm_dot(offset, map->tangents[0]), cfm_dot(offset, map->tangents[1])};
    double height = height_at(corners, at, -1);
    double slopes[2] = {height_at(corners, at, 0),
                        map->grid->dim == 3 ? height_at(corners, at, 1) : 0};
    projection->found = fabs(height) < 0.5 && isfinite(slopes[0] + slopes[1]);
    for (int k = 0; k < 3 && projection->found; k++) {
        projection->x[k] += map->side * height * normal[k];
        projection->normal[k] =
            normal[k] - slopes[0] * map->tangents[0][k] - slopes[1] * map->tangents[1][k];
    }
    if (projection->found) /* its length is the Jacobian, whose inverse is then the cosine with n */
        cfm_normalise(projection->normal);
}

void cfm_local_map_lift(const cfm_level_set *level_set, const cfm_grid *grid,
                        const cfm_site *section, double side, cfm_projection *projections,
                        int count)
{
    local_map map = {level_set, grid, section, .side = side};
    double gradient[3];
    cfm_tangents(grid->dim, section->normal, map.tangents);
    cfm_hermite_level(level_set, grid, section->centre, gradient);
    map.slope = cfm_normalise(gradient);
    double corners[4][4];
    for (int c = 0; c < 4; c++) {
        if (c < 2 || grid->dim == 3)
            fit_corner(&map, c, corners[c]);
        else
            memcpy(corners[c], corners[c - 2], sizeof corners[c]);
    }
    for (int i = 0; i < count; i++)
        lift(&map, corners, &projections[i]);
}

#include "core/solve/charges/chebyshev.h"

#include "core/support/simd.h"

#include <math.h>

enum { MOST = CFM_MOST_CHEBYSHEV_POINTS };

cfm_chebyshev cfm_chebyshev_make(int dim, int points)
{
    cfm_chebyshev rule = {dim, points, .size = (size_t)points * (size_t)points};
    rule.size *= dim == 3 ? (size_t)points : 1;
    for (int j = 0; j < points; j++) {
        double angle = M_PI * (j + 0.5) / points;
        rule.nodes[j] = cos(angle);
        for (int n = 0; n < points; n++)
            rule.series[n][j] = (n ? 2 : 1) * cos(n * angle) / points;
    }
    return rule;
}

void cfm_chebyshev_point(const cfm_chebyshev *rule, const cfm_extent *box, size_t number,
                         double point[3])
{
    point[2] = 0;
    for (int k = rule->dim - 1; k >= 0; k--, number /= (size_t)rule->points)
        point[k] = box->min[k] + (box->max[k] - box->min[k]) *
                                     (1 + rule->nodes[number % (size_t)rule->points]) / 2;
}

/* Lagrange's polynomials and their slopes along each axis; a 2-D box has the first of one point. */
typedef struct {
    int count[3];
    double value[3][MOST], slope[3][MOST];
} basis;

CFM_INLINE void find_basis(const cfm_chebyshev *rule, const cfm_extent *box, const double point[3],
                           basis *found)
{
    *found = (basis){{1}, {{rule->dim == 2}}, {{0}}};
    for (int k = 0; k < rule->dim; k++) {
        int slot = k + 3 - rule->dim;
        double scale = box->max[k] > box->min[k] ? 2 / (box->max[k] - box->min[k]) : 0;
        double x = (point[k] - box->min[k]) * scale - 1;
        double t[2] = {x, 1};         /* T_(n-1) and T_n, where T_(-1) = T_1 */
        double slope[2] = {scale, 0}; /* their slopes */
        found->count[slot] = rule->points;
        for (int n = 0; n < rule->points; n++) {
            for (int j = 0; j < MOST; j++) {
                found->value[slot][j] += t[1] * rule->series[n][j];
                found->slope[slot][j] += slope[1] * rule->series[n][j];
            }
            double next[2] = {2 * x * t[1] - t[0], 2 * (scale * t[1] + x * slope[1]) - slope[0]};
            t[0] = t[1];
            t[1] = next[0];
            slope[0] = slope[1];
            slope[1] = next[1];
        }
    }
}

CFM_KERNEL static void contract(const cfm_chebyshev *rule, const cfm_extent *box,
                                const double *values, const double point[3], double found[4])
{
    basis b;
    double plane[2][MOST * MOST];
    find_basis(rule, box, point, &b);
    int area = rule->points * rule->points;
    for (int m = 0; m < area; m++)
        plane[0][m] = plane[1][m] = 0;
    for (int i = 0; i < b.count[0]; i++, values += area)
        for (int m = 0; m < area; m++) {
            plane[0][m] += b.value[0][i] * values[m];
            plane[1][m] += b.slope[0][i] * values[m];
        }
    for (int j = 0, m = 0; m < area; j++) {
        double line[3] = {0};
        for (int l = 0; l < rule->points && m < area; l++, m++) {
            line[0] += b.value[2][l] * plane[0][m];
            line[1] += b.value[2][l] * plane[1][m];
            line[2] += b.slope[2][l] * plane[0][m];
        }
        found[0] += b.value[1][j] * line[0];
        found[1] += b.value[1][j] * line[1];
        found[2] += b.slope[1][j] * line[0];
        found[3] += b.value[1][j] * line[2];
    }
}

void cfm_chebyshev_add(const cfm_chebyshev *rule, const cfm_extent *box, const double *values,
                       const double point[3], double sum[4])
{
    double found[4] = {0};
    contract(rule, box, values, point, found);
    sum[0] += found[0];
    for (int k = 0; k < rule->dim; k++)
        sum[1 + k] += found[4 + k - rule->dim];
}

void cfm_chebyshev_share(const cfm_chebyshev *rule, const cfm_extent *box, const double point[3],
                         double strength, double *strengths)
{
    basis b;
    find_basis(rule, box, point, &b);
    for (int i = 0; i < b.count[0]; i++)
        for (int j = 0; j < rule->points; j++)
            for (int l = 0; l < rule->points; l++)
                *strengths++ += strength * b.value[0][i] * b.value[1][j] * b.value[2][l];
}

#include "core/fields/samples/window.h"

void cfm_lattice_window_gather(const cfm_lattice *lattice, const cfm_lattice_window *window,
                               double samples[CFM_MAX_WIDTH][CFM_MAX_WIDTH][CFM_MAX_WIDTH])
{
    ptrdiff_t offset[3][CFM_MAX_WIDTH] = {0};
    for (int a = 0; a < 3; a++)
        for (int i = 0; i < window->width[a]; i++)
            offset[a][i] = (window->start[a] + i) * lattice->stride[a];
    for (int i = 0; i < window->width[0]; i++)
        for (int j = 0; j < window->width[1]; j++) {
            const double *row = lattice->values + offset[0][i] + offset[1][j];
            for (int k = 0; k < window->width[2]; k++)
                samples[i][j][k] = row[offset[2][k]];
        }
}

/* Only lane 0 is used. */
CFM_KERNEL static void find_weights(const cfm_lattice_window *window, const double t[3],
                                    int derivatives, cfm_lagrange weights[3])
{
    for (int a = 0; a < 3; a++) {
        double s[CFM_LANES] = {t[a] - window->start[a]};
        cfm_lagrange_weights(s, window->width[a], derivatives, &weights[a]);
    }
}

void cfm_lattice_window_evaluate(const cfm_lattice *lattice, const cfm_lattice_window *window,
                                 const double t[3], int derivatives, double jet[CFM_JET])
{
    double samples[CFM_MAX_WIDTH][CFM_MAX_WIDTH][CFM_MAX_WIDTH];
    cfm_lagrange weights[3];
    cfm_lattice_window_gather(lattice, window, samples);
    find_weights(window, t, derivatives, weights);
    int parts = cfm_jet_size(derivatives);
    for (int part = 0; part < parts; part++)
        jet[part] = 0;
    for (int i = 0; i < window->width[0]; i++)
        for (int j = 0; j < window->width[1]; j++) {
            double row[3] = {0};
            for (int order = 0; order <= derivatives; order++)
                for (int k = 0; k < window->width[2]; k++)
                    row[order] += weights[2].of[order][k][0] * samples[i][j][k];
            for (int part = 0; part < parts; part++) {
                const int *order = cfm_jet_orders[part];
                jet[part] +=
                    weights[0].of[order[0]][i][0] * weights[1].of[order[1]][j][0] * row[order[2]];
            }
        }
}

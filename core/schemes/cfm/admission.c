#include "core/schemes/cfm/admission.h"

#include "core/linear/direct.h"
#include "core/schemes/cfm/system/discretisation.h"

/* Along an axis: what the one-sided differences of an uneven zone need at a wall. */
enum { FEWEST_UNEVEN_NODES = 6 };

typedef struct {
    bool tensor, varying_beta, reaction, varying_reaction, body, resistance, source;
} features;

static features features_of(const cfm_problem *problem)
{
    features has = {0};
    for (size_t region = 0; region < problem->region_count; region++) {
        const cfm_material *material = &problem->media[region].material;
        has.tensor |= cfm_material_is_tensor(material);
        has.varying_beta |= isnan(material->beta);
        has.reaction |= !cfm_field_is_zero(material->reaction);
        has.varying_reaction |=
            material->reaction && !cfm_field_get_traits(material->reaction)->constant;
        has.body |= !cfm_material_is_solved(material);
        has.source |= !cfm_field_is_zero(problem->media[region].source);
    }
    for (size_t k = 0; k < problem->interface_count; k++)
        has.resistance |= !cfm_field_is_zero(problem->interfaces[k].resistance);
    return has;
}

static const char *unsupported_wall(const cfm_problem *problem)
{
    for (int face = 0; face < 2 * problem->grid.dim; face++) {
        const cfm_wall *wall = &problem->walls[face / 2][face % 2];
        if (!cfm_wall_is_uniform(wall))
            return "a face whose condition varies";
        if (problem->order == 6 && cfm_wall_takes_flux(wall->kind))
            return "a Neumann or Robin wall";
    }
    return NULL;
}

static const char *unsupported_feature(const cfm_problem *problem)
{
    features has = features_of(problem);
    bool plain = !has.varying_beta && !has.reaction;
    if (problem->axisymmetric)
        return "axisymmetry";
    if (has.tensor)
        return "a beta that is a tensor";
    if (problem->order == 6 && !plain)
        return has.reaction ? "a reaction" : "a beta that varies";
    if (!cfm_fit_kind_of(problem)->couples && problem->interface_count &&
        (!plain || has.body || has.resistance))
        return "more than jumps, which are all that the hermite correction can pose";
    for (int k = 0; k < problem->grid.dim && !plain; k++)
        if (!problem->grid.periodic[k] && problem->grid.shape[k] < FEWEST_UNEVEN_NODES &&
            (has.varying_beta || has.varying_reaction))
            return "coefficients that vary, and too few nodes between its walls";
    return unsupported_wall(problem);
}

cfm_status cfm_corrected_admit(const cfm_problem *problem, cfm_objection *objection,
                               cfm_error *error)
{
    const char *feature = unsupported_feature(problem);
    if (feature)
        return cfm_object(objection, "lower_order", -1, NULL, "the job has %s", feature);
    cfm_laplacian laplacian = cfm_laplacian_of(problem);
    return cfm_direct_check(&laplacian, cfm_linear_of(problem), error);
}

/* The rest was measured on spheres and discs. */

/* Of a node: u and its zone, a source, and in an uneven zone the coefficients and GMRES's vectors.
 */
static const cfm_cost plain_node = {10, 4e-9};
static const cfm_cost source_node = {8, 1e-8};
static const cfm_cost uneven_node = {210, 3e-7};

/* Of a cut cell with one beta, and what its couplings multiply that by in 2-D and in 3-D. */
static const cfm_cost cut_cell = {600, 1e-6};
static const double coupled_factors[2] = {3, 6};

#define USUAL_PRODUCTS 22.0

/* The rows that tie the band to the nodes fill SuperLU's factors this much further. */
#define BORDERED_FILL 2.0

cfm_cost cfm_corrected_cost(const cfm_problem *problem, double cut_cells)
{
    features has = features_of(problem);
    cfm_laplacian laplacian = cfm_laplacian_of(problem);
    cfm_linear linear = cfm_linear_of(problem);
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    bool uneven = has.varying_beta || has.varying_reaction;
    bool coupled = problem->interface_count && (cfm_problem_beta_jumps(problem) || uneven ||
                                                has.reaction || has.body || has.resistance);
    double cells = fmin(cut_cells, nodes / 2) * cfm_fit_kind_of(problem)->cost *
                   (problem->order == 6 ? 2 : 1) *
                   (coupled ? coupled_factors[problem->grid.dim == 3] : 1);
    double families = coupled && has.reaction ? 2 : 1;
    double fill = linear == CFM_LINEAR_SUPERLU && coupled ? BORDERED_FILL : 1;
    double solves = fill > 1 ? fill * fill : coupled || uneven ? families * USUAL_PRODUCTS : 1;
    return (cfm_cost){
        nodes * (families * plain_node.bytes + has.source * source_node.bytes +
                 uneven * uneven_node.bytes) +
            cells * cut_cell.bytes + fill * cfm_direct_estimate_bytes(&laplacian, linear),
        nodes * (plain_node.seconds + has.source * source_node.seconds +
                 uneven * uneven_node.seconds) +
            cells * cut_cell.seconds + solves * cfm_direct_estimate_seconds(&laplacian, linear)};
}

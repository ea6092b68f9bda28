/* A formula in a tiny problem. The first byte picks its role and the options, and the rest is its
 * text. */
#include "tests/fuzz/fuzz.h"

enum { LEVEL_SET, FLUX_JUMP, SOURCE, WALL, ROLES };
enum { SOLID = 4, SECOND_BETA = 8, NEUMANN = 64, HERMITE = 128 };

static void pose(cfm_problem *problem, int dim, cfm_field *fuzzed, uint8_t mode)
{
    static const char *const plain[ROLES] = {"hypot(x - 0.1, y) - 0.6", "1", "0", "x"};
    cfm_field *fields[ROLES];
    for (int role = 0; role < ROLES; role++)
        require(!cfm_problem_add_formula(problem, "", plain[role], &fields[role], NULL));
    fields[mode % ROLES] = fuzzed;
    require(!cfm_problem_add_interface(problem, NULL, fields[LEVEL_SET], false, NULL) &&
            !cfm_problem_set_flux_jump(problem, 0, fields[FLUX_JUMP], NULL) &&
            !cfm_problem_set_source(problem, 0, fields[SOURCE], NULL) &&
            !cfm_problem_set_beta(problem, 1, mode & SECOND_BETA ? 10 : 1, NULL) &&
            !cfm_problem_set_option(problem, CFM_OPTION_CORRECTION, mode >= HERMITE, NULL));
    for (int face = 0; face < 2 * dim; face++)
        require(!cfm_problem_set_wall(
            problem, face / 2, face % 2,
            face && mode & NEUMANN ? CFM_WALL_NEUMANN : CFM_WALL_DIRICHLET, 0, fields[WALL], NULL));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const double min[] = {-1, -1, -1};
    static const double max[] = {1, 1, 1};
    static const size_t shapes[2][3] = {{9, 8, 1}, {5, 4, 4}};
    char *text = size ? strndup((const char *)data + 1, size - 1) : NULL;
    if (!text)
        return 0;
    int dim = *data & SOLID ? 3 : 2;
    const size_t *shape = shapes[dim - 2];
    cfm_problem *problem = NULL;
    cfm_field *field = NULL;
    cfm_error error = {0};
    require(!cfm_problem_create(dim, min, max, shape, &problem, NULL));
    if (cfm_problem_add_formula(problem, "/formula", text, &field, &error)) {
        require(error.status == CFM_INVALID && strcmp(error.place, "/formula") == 0);
    } else {
        pose(problem, dim, field, *data);
        cfm_result_destroy(solve_soundly(problem, shape[0] * shape[1] * shape[2]));
    }
    cfm_problem_destroy(problem);
    free(text);
    return 0;
}

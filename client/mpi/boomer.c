#include "client/mpi/boomer.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <stdlib.h>

_Static_assert(sizeof(HYPRE_BigInt) == sizeof(int64_t), "hypre must have 64-bit global indices");

/* What hypre's manual advises for diffusion in 3-D: HMIS coarsening, aggressive on the finest
 * level, and extended+i interpolation from 4 points. */
enum { HMIS = 10, AGGRESSIVE_LEVELS = 1, EXTENDED_INTERPOLATION = 6, INTERPOLATION_POINTS = 4 };
#define STRONG_SHARE 0.25

enum { MOST_STEPS = 1000, MOST_ENTRIES = CFM_VOXEL_FACES + 1 };

struct mpi_boomer {
    const mpi_rows *rows;
    HYPRE_IJMatrix matrix;
    HYPRE_IJVector loads, x;
    HYPRE_Solver iteration, multigrid; /* NULL until a solve needs them */
};

typedef struct {
    HYPRE_Int count;
    HYPRE_BigInt columns[MOST_ENTRIES];
    double values[MOST_ENTRIES];
} matrix_row;

/* On a periodic axis of two voxels, both faces lead to the same one. */
static matrix_row write_row(const mpi_rows *rows, const cfm_voxel_walls *walls,
                            const mpi_parts *parts, const cfm_voxel *voxel)
{
    cfm_link links[CFM_VOXEL_FACES];
    matrix_row row = {1, {rows->numbers[voxel->unknown]}, {0}};
    cfm_voxel_row(rows->image, walls, voxel, false, links, &row.values[0]);
    for (const cfm_link *link = links; link < links + CFM_VOXEL_FACES; link++) {
        if (link->weight == 0 || link->to == voxel->unknown)
            continue;
        row.count += row.columns[row.count - 1] != rows->numbers[link->to];
        row.columns[row.count - 1] = rows->numbers[link->to];
        row.values[row.count - 1] -= link->weight;
        row.values[0] += link->weight;
    }
    uint32_t part = parts->base.of_unknown[voxel->unknown];
    if (part != CFM_GROUNDED && parts->pins[part] == row.columns[0])
        row.values[0] = row.values[0] > 0 ? 2 * row.values[0] : 1;
    return row;
}

/* With the exact sizes of the rows, hypre fills its matrix in place. */
static void size_rows(const mpi_rows *rows, const cfm_voxel_walls *walls, const mpi_parts *parts,
                      HYPRE_IJMatrix matrix)
{
    size_t count = (size_t)(rows->end - rows->first);
    HYPRE_Int *within = mpi_allocate(2 * count, sizeof *within);
    HYPRE_Int *beyond = within + count;
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(rows, &voxel);) {
        matrix_row row = write_row(rows, walls, parts, &voxel);
        for (int k = 0; k < row.count; k++) {
            bool own = row.columns[k] >= rows->first && row.columns[k] < rows->end;
            (own ? within : beyond)[row.columns[0] - rows->first]++;
        }
    }
    HYPRE_IJMatrixSetDiagOffdSizes(matrix, within, beyond);
    HYPRE_IJMatrixInitialize(matrix);
    free(within);
}

static HYPRE_IJVector create_vector(const mpi_rows *rows)
{
    HYPRE_IJVector vector = NULL;
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, rows->first, rows->end - 1, &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector);
    HYPRE_IJVectorAssemble(vector);
    return vector;
}

mpi_boomer *mpi_boomer_create(const mpi_rows *rows, const cfm_voxel_walls *walls,
                              const mpi_parts *parts)
{
    mpi_boomer *solver = mpi_allocate(1, sizeof *solver);
    solver->rows = rows;
    double unknowns = (double)rows->end;
    mpi_combine(&unknowns, 1, MPI_MAX);
    if (unknowns == 0)
        return solver;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, rows->first, rows->end - 1, rows->first, rows->end - 1,
                         &solver->matrix);
    HYPRE_IJMatrixSetObjectType(solver->matrix, HYPRE_PARCSR);
    size_rows(rows, walls, parts, solver->matrix);
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(rows, &voxel);) {
        matrix_row row = write_row(rows, walls, parts, &voxel);
        HYPRE_IJMatrixSetValues(solver->matrix, 1, &row.count, row.columns, row.columns,
                                row.values);
    }
    HYPRE_IJMatrixAssemble(solver->matrix);
    solver->loads = create_vector(rows);
    solver->x = create_vector(rows);
    return solver;
}

void mpi_boomer_destroy(mpi_boomer *solver)
{
    if (solver && solver->iteration) {
        HYPRE_ParCSRPCGDestroy(solver->iteration);
        HYPRE_BoomerAMGDestroy(solver->multigrid);
    }
    if (solver && solver->matrix) {
        HYPRE_IJVectorDestroy(solver->x);
        HYPRE_IJVectorDestroy(solver->loads);
        HYPRE_IJMatrixDestroy(solver->matrix);
    }
    free(solver);
}

static void set_up(mpi_boomer *solver, HYPRE_ParCSRMatrix matrix, HYPRE_ParVector loads,
                   HYPRE_ParVector x)
{
    HYPRE_BoomerAMGCreate(&solver->multigrid);
    HYPRE_BoomerAMGSetCoarsenType(solver->multigrid, HMIS);
    HYPRE_BoomerAMGSetAggNumLevels(solver->multigrid, AGGRESSIVE_LEVELS);
    HYPRE_BoomerAMGSetInterpType(solver->multigrid, EXTENDED_INTERPOLATION);
    HYPRE_BoomerAMGSetPMaxElmts(solver->multigrid, INTERPOLATION_POINTS);
    HYPRE_BoomerAMGSetStrongThreshold(solver->multigrid, STRONG_SHARE);
    HYPRE_BoomerAMGSetMaxIter(solver->multigrid, 1);
    HYPRE_BoomerAMGSetTol(solver->multigrid, 0);
    HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &solver->iteration);
    HYPRE_ParCSRPCGSetMaxIter(solver->iteration, MOST_STEPS);
    HYPRE_ParCSRPCGSetPrecond(solver->iteration, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup,
                              solver->multigrid);
    HYPRE_ParCSRPCGSetup(solver->iteration, matrix, loads, x);
}

static void iterate(mpi_boomer *solver, double tolerance, bool resume, cfm_network_outcome *outcome)
{
    void *matrix = NULL;
    void *loads = NULL;
    void *x = NULL;
    HYPRE_IJMatrixGetObject(solver->matrix, &matrix);
    HYPRE_IJVectorGetObject(solver->loads, &loads);
    HYPRE_IJVectorGetObject(solver->x, &x);
    if (!resume)
        HYPRE_ParVectorSetConstantValues(x, 0);
    if (!solver->iteration)
        set_up(solver, matrix, loads, x);
    HYPRE_ParCSRPCGSetTol(solver->iteration, tolerance);
    HYPRE_ParCSRPCGSolve(solver->iteration, matrix, loads, x);
    HYPRE_ClearAllErrors();
    HYPRE_ParCSRPCGGetNumIterations(solver->iteration, &outcome->iterations);
    HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(solver->iteration, &outcome->residual);
}

cfm_status mpi_boomer_solve(mpi_boomer *solver, double tolerance, bool resume, const double *loads,
                            double *x, cfm_network_outcome *outcome, cfm_error *error)
{
    const mpi_rows *rows = solver->rows;
    const HYPRE_Int count = (HYPRE_Int)(rows->end - rows->first);
    double start = cfm_clock();
    double *own = mpi_allocate((size_t)count, sizeof *own);
    double loaded = 0;
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(rows, &voxel);) {
        own[rows->numbers[voxel.unknown] - rows->first] = loads[voxel.unknown];
        loaded += loads[voxel.unknown] != 0;
    }
    mpi_combine(&loaded, 1, MPI_MAX);
    *outcome = (cfm_network_outcome){.linear = CFM_LINEAR_MULTIGRID};
    if (loaded != 0) {
        HYPRE_IJVectorSetValues(solver->loads, count, NULL, own);
        iterate(solver, tolerance, resume, outcome);
        HYPRE_IJVectorGetValues(solver->x, count, NULL, own);
    }
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(rows, &voxel);)
        x[voxel.unknown] = own[rows->numbers[voxel.unknown] - rows->first];
    free(own);
    outcome->seconds = cfm_clock() - start;
    if (outcome->residual <= tolerance && (loaded == 0 || resume || outcome->iterations > 0))
        return CFM_OK;
    return cfm_fail(error, CFM_NOT_CONVERGED, "/voxels",
                    "hypre left an error of %.1g after %d steps: lower the contrast of beta, or "
                    "give a poor conductor \"beta\": 0",
                    outcome->residual, outcome->iterations);
}

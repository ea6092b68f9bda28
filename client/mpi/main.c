/* cfm-mpi: solves a voxel job under mpirun, for images that no one machine can hold. */
#include "api/startup.h"
#include "client/cli/input.h"
#include "client/cli/report.h"
#include "client/mpi/arrays.h"
#include "client/mpi/solve.h"

#include <HYPRE_utilities.h>
#include <string.h>
#include <sys/resource.h>

/* Whether all ranks succeeded. If not, all get the outcome of the first that failed. */
static bool all_succeed(bool ok, cli_outcome *outcome)
{
    return !mpi_share_first(!ok, outcome, sizeof *outcome) && ok;
}

static bool succeeded(cfm_status status, const cfm_error *error, cli_outcome *outcome)
{
    if (status)
        api_fault_from_error(&outcome->fault, error);
    return !status;
}

static api_array_id field_of(const cli_output *output)
{
    return output->view.has_field ? output->view.field : API_SOLUTION;
}

/* Gives the fields that they name, as bits. */
static bool check_outputs(const cli_options *options, unsigned *fields, cli_outcome *outcome)
{
    if (strcmp(options->operand, "-") == 0)
        return cli_misuse(outcome, "every rank reads the job: name a file in place of -");
    for (const cli_output *output = options->outputs;
         output < options->outputs + options->output_count; output++) {
        if (output->view.format != API_NPY || strcmp(output->path, "-") == 0 ||
            !(API_GRID_FIELDS & 1U << field_of(output)))
            return cli_misuse(outcome,
                              "cannot write \"%.400s\": name a .npy file for the solution, "
                              "gradient, flux or region, and use --json for the rest",
                              output->path);
        *fields |= 1U << field_of(output);
    }
    return true;
}

static void print_memory(const cli_options *options)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    double peak = 1024.0 * (double)usage.ru_maxrss;
    double all = peak;
    mpi_combine(&peak, 1, MPI_MAX);
    mpi_combine(&all, 1, MPI_SUM);
    if (mpi_rank() == 0 && !options->quiet)
        fprintf(stderr, "ranks    %d, with at most %.0f MB on one and %.0f MB in all\n",
                mpi_rank_count(), peak / 1e6, all / 1e6);
}

/* The packed result names arrays of the whole grid, but only its summary and probes are read. */
static bool deliver(const cli_options *options, const api_job *job, const mpi_window *window,
                    const cfm_result *result, cli_outcome *outcome)
{
    const void *fields[API_FIELD_COUNT] = {[API_SOLUTION] = cfm_result_solution(result),
                                           [API_GRADIENT] = cfm_result_gradient(result),
                                           [API_REGION] = cfm_result_regions(result),
                                           [API_FLUX] = cfm_result_flux(result)};
    api_packed packed = {0};
    api_result whole;
    bool ok = all_succeed(api_result_pack(job, result, &packed, &outcome->fault), outcome);
    if (ok)
        api_packed_view(&packed, &whole);
    for (int i = 0; ok && i < options->output_count; i++) {
        api_array_id field = field_of(&options->outputs[i]);
        ok = mpi_write_array(options->outputs[i].path, &whole, field, window, fields[field],
                             outcome);
    }
    if (ok) {
        ok = all_succeed(mpi_rank() > 0 || cli_report_result(options, &whole, outcome), outcome);
        print_memory(options);
    }
    api_packed_release(&packed);
    return ok;
}

static bool solve(const cli_options *options, cli_outcome *outcome)
{
    cli_input input = {0};
    mpi_window window = {0};
    cfm_result *result = NULL;
    cfm_error error = {0};
    unsigned fields = 0;
    api_job *job =
        check_outputs(options, &fields, outcome)
            ? cli_input_read(&input, options, options->shape, API_SOLVE_IN_PARTS, outcome)
            : NULL;
    bool ok = all_succeed(job && succeeded(mpi_check(job, &error), &error, outcome) &&
                              mpi_window_read(job, &window, &outcome->fault),
                          outcome) &&
              succeeded(mpi_solve(api_job_problem(job), &window, fields, &result, &error), &error,
                        outcome) &&
              deliver(options, job, &window, result, outcome);
    cfm_result_destroy(result);
    mpi_window_release(&window);
    api_job_destroy(job);
    cli_input_close(&input);
    return ok;
}

static const cli_command command = {"solve", "JOB", " output strict quiet json set ",
                                    "solve a job with voxels on all ranks", .run = solve};

static bool run(int count, char **words, cli_options *options, cli_outcome *outcome)
{
    bool help = count < 2;
    for (int i = 1; i < count; i++)
        help = help || strcmp(words[i], "--help") == 0 || strcmp(words[i], "-h") == 0;
    if (!help)
        return cli_read_options(&command, count, words, options, outcome) &&
               solve(options, outcome);
    if (mpi_rank() == 0) {
        printf("Usage: mpirun -n RANKS cfm-mpi [FLAGS] JOB\nTo %s. It writes only .npy files.\n\n",
               command.purpose);
        cli_print_flags(&command);
    }
    return true;
}

int main(int argc, char **argv)
{
    api_finish_startup();
    MPI_Init(&argc, &argv);
    HYPRE_Init();
    cli_options options = {.report = stdout};
    cli_outcome outcome = {0};
    bool ok = run(argc, argv, &options, &outcome);
    if (!ok && mpi_rank() == 0)
        cli_tell_fault(&options, &outcome.fault);
    (void)fflush(stdout);
    HYPRE_Finalize();
    MPI_Finalize();
    return (int)(ok || outcome.exit ? outcome.exit : cli_exit_for(&outcome.fault));
}

#include "core/support/blas.h"

#include "core/support/failure.h"
#include "core/support/machine.h"

#include <cblas.h>
#include <math.h>
#include <pthread.h>
#include <sys/mman.h>

/* OpenBLAS exports these, and declares them in no header. A freed buffer stays mapped. */
void *blas_memory_alloc(int position);
void blas_memory_free(void *buffer);

enum {
    MOST_SLOTS = 64,          /* of its 128 buffers, its own threads may hold the other half */
    BUFFER_BYTES = 129 << 20, /* 128 MiB on x86-64 and less on arm64, with room for alignment */
    WIDEST_PRODUCT = 192      /* 0.3.20 gets wider ones wrong on processors with AVX512-BF16 */
};
static const double BUFFER_SHARE = 0.125; /* of a limited address space; the solve needs the rest */

static struct {
    pthread_mutex_t lock;
    pthread_cond_t slot_freed;
    int solves, host_threads;
    int slots, taken;
    int mapped; /* buffers that are known to exist */
} shared = {
    .lock = PTHREAD_MUTEX_INITIALIZER, .slot_freed = PTHREAD_COND_INITIALIZER, .slots = MOST_SLOTS};

static bool buffer_would_fit(void)
{
    void *trial =
        mmap(NULL, BUFFER_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return trial != MAP_FAILED && munmap(trial, BUFFER_BYTES) == 0;
}

/* Has OpenBLAS map up to `wanted` buffers now, before a solve takes the room. */
static void map_buffers(int wanted)
{
    void *buffers[MOST_SLOTS];
    int count = 0;
    while (count < wanted && (count < shared.mapped || buffer_would_fit()))
        buffers[count++] = blas_memory_alloc(0);
    shared.mapped = count;
    while (count > 0)
        blas_memory_free(buffers[--count]);
}

static int count_slots(void)
{
    double limit = cfm_machine_address_space();
    if (isinf(limit))
        return MOST_SLOTS;
    double affordable = fmax(BUFFER_SHARE * limit / BUFFER_BYTES, 1);
    int wanted = (int)fmin(fmin(affordable, MOST_SLOTS), cfm_machine_measure("").cores);
    if (wanted > shared.mapped)
        map_buffers(wanted);
    return shared.mapped;
}

static cfm_status take_over(cfm_error *error)
{
    if (openblas_get_parallel() == OPENBLAS_SEQUENTIAL)
        return cfm_fail(error, CFM_INTERNAL, "",
                        "this OpenBLAS is the serial build, which is not safe under threads: "
                        "install libopenblas0-pthread");
    shared.slots = count_slots();
    if (shared.slots == 0)
        return cfm_fail(error, CFM_NO_MEMORY, "",
                        "a limit of %.0f MiB on the address space leaves no room for OpenBLAS's "
                        "128 MiB: raise ulimit -v or ulimit -d",
                        cfm_machine_address_space() / (1 << 20));
    shared.host_threads = openblas_get_num_threads();
    if (shared.host_threads != 1)
        openblas_set_num_threads(1);
    return CFM_OK;
}

cfm_status cfm_blas_enter(cfm_error *error)
{
    pthread_mutex_lock(&shared.lock);
    cfm_status status = shared.solves == 0 ? take_over(error) : CFM_OK;
    if (!status) {
        shared.solves++;
        while (shared.taken >= shared.slots)
            pthread_cond_wait(&shared.slot_freed, &shared.lock);
        shared.taken++;
    }
    pthread_mutex_unlock(&shared.lock);
    return status;
}

void cfm_blas_leave(void)
{
    cfm_blas_return_slot();
    pthread_mutex_lock(&shared.lock);
    if (--shared.solves == 0 && shared.host_threads != 1)
        openblas_set_num_threads(shared.host_threads);
    pthread_mutex_unlock(&shared.lock);
}

bool cfm_blas_take_slot(void)
{
    pthread_mutex_lock(&shared.lock);
    bool is_free = shared.taken < shared.slots;
    shared.taken += is_free;
    pthread_mutex_unlock(&shared.lock);
    return is_free;
}

void cfm_blas_return_slot(void)
{
    pthread_mutex_lock(&shared.lock);
    shared.taken--;
    pthread_cond_signal(&shared.slot_freed);
    pthread_mutex_unlock(&shared.lock);
}

void cfm_multiply(bool transpose_a, int rows, int columns, int depth, const double *a, int a_pitch,
                  const double *b, int b_pitch, double *c, int c_pitch)
{
    for (int first = 0; first < columns; first += WIDEST_PRODUCT) {
        int width = columns - first < WIDEST_PRODUCT ? columns - first : WIDEST_PRODUCT;
        cblas_dgemm(CblasRowMajor, transpose_a ? CblasTrans : CblasNoTrans, CblasNoTrans, rows,
                    width, depth, 1, a, a_pitch, b + first, b_pitch, 0, c + first, c_pitch);
    }
}

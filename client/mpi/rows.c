#include "client/mpi/rows.h"

#include "core/support/sets.h"

#include <stdlib.h>

enum { GROUND = -1 }; /* a label below the number of any unknown */

bool mpi_rows_next(const mpi_rows *rows, cfm_voxel *voxel)
{
    do {
        if (voxel->unknown == SIZE_MAX)
            *voxel = cfm_image_seek(rows->image, 0);
        else
            cfm_image_advance(rows->image, voxel);
    } while (voxel->unknown < rows->image->unknowns &&
             !mpi_window_owns(rows->window, voxel->index));
    return voxel->unknown < rows->image->unknowns;
}

mpi_rows mpi_rows_number(const mpi_window *window, const cfm_image *image)
{
    mpi_rows rows = {window, image, .numbers = mpi_allocate(image->unknowns, sizeof(int64_t))};
    int64_t count = 0;
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(&rows, &voxel);)
        rows.numbers[voxel.unknown] = count++;
    MPI_Scan(&count, &rows.end, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
    rows.first = rows.end - count;
    for (size_t i = 0; i < image->unknowns; i++)
        rows.numbers[i] += rows.first;
    mpi_window_exchange(window, image, rows.numbers);
    return rows;
}

/* Joins what is linked within the window, and labels each unknown of this rank by itself. */
static void join_links(const mpi_rows *rows, const cfm_voxel_walls *walls, size_t *sets,
                       int64_t *labels)
{
    for (size_t i = 0; i < rows->image->unknowns; i++) {
        sets[i] = i;
        labels[i] = rows->numbers[i];
    }
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(rows, &voxel);) {
        cfm_link links[CFM_VOXEL_FACES];
        double ground = 0;
        cfm_voxel_row(rows->image, walls, &voxel, false, links, &ground);
        for (int face = 0; face < CFM_VOXEL_FACES; face++)
            if (links[face].weight != 0)
                cfm_set_join(sets, voxel.unknown, links[face].to);
        if (ground != 0)
            labels[voxel.unknown] = GROUND;
    }
    for (size_t i = 0; i < rows->image->unknowns; i++)
        sets[i] = sets[sets[i]];
}

static bool is_own(const mpi_rows *rows, size_t unknown)
{
    return rows->numbers[unknown] >= rows->first && rows->numbers[unknown] < rows->end;
}

/* Each round carries the least label of a part across one more cut. */
static void spread_labels(const mpi_rows *rows, const size_t *sets, int64_t *labels)
{
    for (double changed = 1; changed != 0;) {
        changed = 0;
        mpi_window_exchange(rows->window, rows->image, labels);
        for (size_t i = 0; i < rows->image->unknowns; i++)
            if (labels[i] < labels[sets[i]]) {
                changed += is_own(rows, sets[i]);
                labels[sets[i]] = labels[i];
            }
        for (size_t i = 0; i < rows->image->unknowns; i++) {
            changed += is_own(rows, i) && labels[i] != labels[sets[i]];
            labels[i] = labels[sets[i]];
        }
        mpi_combine(&changed, 1, MPI_MAX);
    }
}

typedef struct {
    int64_t pin;
    size_t part;
    cfm_part_sums sums;
} share;

static int compare_shares(const void *a, const void *b)
{
    const share *left = a;
    const share *right = b;
    return (left->pin > right->pin) - (left->pin < right->pin);
}

/* Both lists are in the order of their pins, of which each may repeat. */
static void add_shares(const share *own, size_t own_count, const share *told, size_t told_count,
                       cfm_part_sums *sums)
{
    size_t start = 0;
    for (const share *item = told; item < told + told_count; item++) {
        while (start < own_count && own[start].pin < item->pin)
            start++;
        for (size_t i = start; i < own_count && own[i].pin == item->pin; i++) {
            sums[own[i].part].volume += item->sums.volume;
            sums[own[i].part].sum += item->sums.sum;
            sums[own[i].part].size += item->sums.size;
        }
    }
}

/* The ranks tell their shares in turn, so none holds more than two lists. */
static void total_sums(const cfm_floating_parts *base, cfm_part_sums *sums)
{
    const mpi_parts *parts = (const mpi_parts *)base;
    share *own = mpi_allocate(base->count, sizeof *own);
    uint64_t count = 0;
    for (size_t part = 0; part < base->count; part++)
        if (parts->shared[part]) {
            own[count++] = (share){parts->pins[part], part, sums[part]};
            sums[part] = (cfm_part_sums){.first = sums[part].first};
        }
    qsort(own, count, sizeof *own, compare_shares);
    for (int rank = 0; rank < mpi_rank_count(); rank++) {
        uint64_t told_count = count;
        MPI_Bcast(&told_count, 1, MPI_UINT64_T, rank, MPI_COMM_WORLD);
        share *told = rank == mpi_rank() ? own : mpi_allocate(told_count, sizeof *told);
        MPI_Bcast(told, (int)(told_count * sizeof *told / sizeof(uint64_t)), MPI_UINT64_T, rank,
                  MPI_COMM_WORLD);
        add_shares(own, count, told, told_count, sums);
        if (told != own)
            free(told);
    }
    free(own);
}

/* `by_set` gets the part of each set that has one. */
static size_t number_parts(const mpi_rows *rows, const size_t *sets, const int64_t *labels,
                           uint32_t *by_set)
{
    uint32_t count = 0;
    for (size_t i = 0; i < rows->image->unknowns; i++) {
        by_set[i] = CFM_GROUNDED;
        if (is_own(rows, i) && labels[i] != GROUND && by_set[sets[i]] == CFM_GROUNDED)
            by_set[sets[i]] = count++;
    }
    return count;
}

void mpi_parts_find(const mpi_rows *rows, const cfm_voxel_walls *walls, mpi_parts *parts)
{
    size_t unknowns = rows->image->unknowns;
    size_t *sets = mpi_allocate(unknowns, sizeof *sets);
    int64_t *labels = mpi_allocate(unknowns, sizeof *labels);
    uint32_t *of_unknown = mpi_allocate(unknowns, sizeof *of_unknown);
    join_links(rows, walls, sets, labels);
    spread_labels(rows, sets, labels);
    size_t count = number_parts(rows, sets, labels, of_unknown);
    *parts = (mpi_parts){{of_unknown, count, total_sums},
                         mpi_allocate(count, sizeof *parts->pins),
                         mpi_allocate(count, sizeof *parts->shared)};
    /* A set's first unknown stands for it, and so is overwritten last. */
    for (size_t i = unknowns; i-- > 0;) {
        uint32_t part = of_unknown[sets[i]];
        of_unknown[i] = is_own(rows, i) ? part : CFM_GROUNDED;
        if (part != CFM_GROUNDED) {
            parts->pins[part] = labels[i];
            parts->shared[part] |= !is_own(rows, i);
        }
    }
    free(labels);
    free(sets);
}

void mpi_parts_release(mpi_parts *parts)
{
    free(parts->base.of_unknown);
    free(parts->pins);
    free(parts->shared);
}

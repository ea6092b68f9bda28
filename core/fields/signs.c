#include "core/fields/signs.h"

#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

CFM_INLINE bool take_strided(const double *values, ptrdiff_t stride, double factor, int count,
                             cfm_sign *restrict signs)
{
    uint8_t gaps = 0;
#pragma omp simd reduction(| : gaps)
    for (int i = 0; i < count; i++) {
        signs[i] = cfm_sign_of(factor * values[i * stride]);
        gaps |= signs[i] == CFM_SIGN_UNKNOWN;
    }
    return gaps;
}

CFM_KERNEL static bool take_signs(const double *values, ptrdiff_t stride, double factor, int count,
                                  cfm_sign *signs)
{
    return stride == 1 ? take_strided(values, 1, factor, count, signs)
                       : take_strided(values, stride, factor, count, signs);
}

bool cfm_signs_take(const double *values, ptrdiff_t stride, double factor, int count,
                    cfm_sign *signs)
{
    return take_signs(values, stride, factor, count, signs);
}

cfm_sign cfm_signs_within(const cfm_signs *signs, const int low[3], const int high[3])
{
    int from[3];
    int to[3];
    for (int a = 0; a < 3; a++) {
        from[a] = cfm_clamp(low[a], 0, signs->shape[a] - 1);
        to[a] = cfm_clamp(high[a], 0, signs->shape[a] - 1);
    }
    cfm_sign found = CFM_SIGN_UNKNOWN;
    for (int i = from[0]; i <= to[0]; i++)
        for (int j = from[1]; j <= to[1] && found != CFM_SIGN_MIXED; j++) {
            const cfm_sign *row = cfm_signs_row(signs, i, j);
            for (int k = from[2]; k <= to[2]; k++)
                found |= row[k];
        }
    return found;
}

/* Among `count` blocks of `size`, each all known or all unknown, copies the nearest known one. */
static void fill_blocks(uint8_t *blocks, size_t count, size_t size)
{
    for (size_t begin = 0; begin < count; begin++) {
        if (blocks[begin * size])
            continue;
        size_t end = begin;
        while (end < count && !blocks[end * size])
            end++;
        if (end - begin == count)
            return;
        size_t middle = begin == 0 ? 0 : end == count ? count : (begin + end) / 2;
        if (size == 1) {
            memset(blocks + begin, begin ? blocks[begin - 1] : 0, middle - begin);
            memset(blocks + middle, end < count ? blocks[end] : 0, end - middle);
        }
        for (size_t b = begin; b < end && size > 1; b++)
            memcpy(blocks + b * size, blocks + (b < middle ? begin - 1 : end) * size, size);
        begin = end;
    }
}

/* Looks at the cells that start in one row, and keeps the worst. */
static void judge_row(const cfm_signs *known, const cfm_signs *filled, int i, int j, cfm_gaps *gaps)
{
    const int *shape = known->shape;
    bool row_at_edge =
        (shape[0] > 1 && (i == 0 || i == shape[0] - 2)) || j == 0 || j == shape[1] - 2;
    const cfm_sign *rows[2][4];
    for (int c = 0; c < 4; c++) {
        int plane = known->shape[0] > 1 ? i + c / 2 : 0;
        rows[0][c] = cfm_signs_row(known, plane, j + c % 2);
        rows[1][c] = cfm_signs_row(filled, plane, j + c % 2);
    }
    cfm_sign before[2] = {CFM_SIGN_MIXED, CFM_SIGN_MIXED};
    for (int k = 0; k < known->shape[2]; k++) {
        cfm_sign cell[2];
        for (int way = 0; way < 2; way++) {
            cfm_sign face = rows[way][0][k] | rows[way][1][k] | rows[way][2][k] | rows[way][3][k];
            cell[way] = face | before[way];
            before[way] = face;
        }
        bool at_edge = row_at_edge || k == 1 || k == shape[2] - 1;
        cfm_gap_kind kind = cell[1] == CFM_SIGN_MIXED ? CFM_GAPS_CROSSED
                            : at_edge                 ? CFM_GAPS_OPEN
                                                      : CFM_GAPS_ENCLOSED;
        if (cell[0] == CFM_SIGN_UNKNOWN && kind > gaps->kind)
            *gaps = (cfm_gaps){kind, {i, j, k - 1}};
    }
}

bool cfm_signs_fill(const cfm_signs *signs, cfm_gaps *gaps)
{
    cfm_signs known = *signs;
    known.of = cfm_allocate(cfm_signs_count(signs), 1);
    if (!known.of)
        return false;
    memcpy(known.of, signs->of, cfm_signs_count(signs));
    size_t size = 1;
    for (int a = 2; a >= 0; a--) {
        size_t count = (size_t)signs->shape[a];
        for (size_t start = 0; start < cfm_signs_count(signs); start += size * count)
            fill_blocks(signs->of + start, count, size);
        size *= count;
    }
    *gaps = (cfm_gaps){CFM_GAPS_ENCLOSED, {0}};
    for (int i = 0; i == 0 || i < signs->shape[0] - 1; i++)
        for (int j = 0; j < signs->shape[1] - 1; j++)
            if (memchr(cfm_signs_row(&known, i, j), CFM_SIGN_UNKNOWN, (size_t)signs->shape[2]))
                judge_row(&known, signs, i, j, gaps);
    free(known.of);
    return true;
}

/* Without the `surface` output, a result knows each node's region, but not where between nodes the
 * interfaces run. Drawn halfway they would be staircases, so each node votes for its region with a
 * Gaussian reach:
 *
 *     depth(a) = sum over b of votes(b) * G(a - b) * (b is in a's region ? 1 : -1)
 *
 * A node that is outvoted gets more votes, until the smooth curve leaves every node on its side. */
#include "api/write/plane.h"

#include <math.h>
#include <stdlib.h>

enum { REACH = 5, ROUNDS = 8, MOST_VOTES = 6, MOST_NODES = 1 << 19, MOST_BORDER_NODES = 20000 };
#define SIGMA 1.9F
#define LEAST_DEPTH 0.6F /* beside about 9 for a node that is one cell deep */

typedef struct {
    const api_plane *plane;
    float *votes, *depths;
    float kernel[REACH + 1];
} ballot;

static long clamp(long index, long length)
{
    return index < 0 ? 0 : index < length ? index : length - 1;
}

/* The region across the nearest interface, or the node's own if no neighbour is in another. */
static uint16_t rival_of(const api_plane *plane, long i, long j)
{
    static const int steps[8][2] = {{1, 0}, {-1, 0}, {0, 1},  {0, -1},
                                    {1, 1}, {-1, 1}, {1, -1}, {-1, -1}};
    uint16_t own = api_plane_region(plane, i, j);
    uint16_t rival = own;
    for (int k = 0; k < 8 && rival == own; k++)
        rival = api_plane_region(plane, clamp(i + steps[k][0], plane->lengths[0]),
                                 clamp(j + steps[k][1], plane->lengths[1]));
    return rival;
}

/* A third region votes once, with the lower-numbered of the two, which is usually around it. */
static float count_votes(const ballot *poll, long i, long j)
{
    const api_plane *plane = poll->plane;
    uint16_t own = api_plane_region(plane, i, j);
    uint16_t rival = rival_of(plane, i, j);
    float depth = 0;
    for (int across = -REACH; across <= REACH; across++)
        for (int up = -REACH; up <= REACH; up++) {
            long a = clamp(i + across, plane->lengths[0]);
            long b = clamp(j + up, plane->lengths[1]);
            uint16_t region = api_plane_region(plane, a, b);
            float vote = own < rival ? 1 : -1;
            if (region == own || region == rival)
                vote = poll->votes[a * plane->lengths[1] + b] * (region == own ? 1 : -1);
            depth += vote * poll->kernel[abs(across)] * poll->kernel[abs(up)];
        }
    return depth;
}

static void hold_rounds(ballot *poll, const long *border, long count)
{
    long height = poll->plane->lengths[1];
    for (int k = 0; k <= REACH; k++)
        poll->kernel[k] = expf(-(float)(k * k) / (2 * SIGMA * SIGMA));
    for (int round = 1; round <= ROUNDS; round++)
        for (const long *node = border; node < border + count; node++) {
            float depth = count_votes(poll, *node / height, *node % height);
            if (depth < LEAST_DEPTH && round < ROUNDS)
                poll->votes[*node] = fminf(poll->votes[*node] + LEAST_DEPTH - depth, MOST_VOTES);
            poll->depths[*node] = fmaxf(depth, LEAST_DEPTH);
        }
}

float *api_plane_depths(const api_plane *plane)
{
    long nodes = plane->lengths[0] * plane->lengths[1];
    if (nodes > MOST_NODES)
        return NULL;
    ballot poll = {plane, .votes = calloc((size_t)nodes, sizeof(float)),
                   .depths = calloc((size_t)nodes, sizeof(float))};
    long *border = calloc((size_t)nodes, sizeof *border);
    long count = 0;
    bool ok = poll.votes && poll.depths && border;
    for (long node = 0; ok && node < nodes; node++) {
        poll.votes[node] = poll.depths[node] = 1;
        long i = node / plane->lengths[1];
        long j = node % plane->lengths[1];
        if (rival_of(plane, i, j) != api_plane_region(plane, i, j))
            border[count++] = node;
    }
    if (ok && count <= MOST_BORDER_NODES)
        hold_rounds(&poll, border, count);
    free(border);
    free(poll.votes);
    if (ok)
        return poll.depths;
    free(poll.depths);
    return NULL;
}

/* Streams a box of the voxels' image into C order, whatever the order in which it is stored. */
#include "api/read/labels.h"
#include "api/read/reader.h"

#include <stdlib.h>

/* Where the image's fastest axis is not the box's, each voxel would go to another cache line. So
 * this many slices across the box's fastest axis are staged, and then stored together. The padding
 * keeps slices whose size is a power of two from sharing their places in the cache. */
enum { STAGED_SLICES = 32, SLICE_PADDING = 32 };

enum { SLOW, MIDDLE, FAST };

typedef struct {
    api_sink sink;
    /* By the image's axes, from SLOW to FAST. The strides are those of `out`. */
    size_t shape[3], first[3], count[3], strides[3];
    int across; /* which of them is the box's fastest */
    size_t item_size, slice_lines, slice_size;
    char *out, *stage;
    api_label_map *labels; /* or NULL, for doubles */
} box_sink;

/* An axis of length 1 has the stride 0, and counts as the slowest. */
static void sort_axes(const ptrdiff_t *strides, int *axes)
{
    for (int k = 0; k < 3; k++) {
        int at = k;
        for (;
             at > 0 && strides[axes[at - 1]] && (!strides[k] || strides[k] > strides[axes[at - 1]]);
             at--)
            axes[at] = axes[at - 1];
        axes[at] = k;
    }
}

int api_job_slowest_axis(const api_job *job)
{
    int slowest = 0;
    for (int k = 1; k < 3; k++)
        slowest = job->image_strides[k] > job->image_strides[slowest] ? k : slowest;
    return job->image.array.count ? slowest : -1;
}

/* Inlined for each size, so that an item is one load and one store. */
static inline __attribute__((always_inline)) void store_slices(const box_sink *self, size_t size,
                                                               size_t start, size_t slices)
{
    const box_sink box = *self;
    for (size_t line = 0; line < box.slice_lines; line++)
        for (size_t i = 0; i < box.count[FAST]; i++) {
            char *out =
                box.out + size * (start + line * box.strides[MIDDLE] + i * box.strides[FAST]);
            const char *in = box.stage + size * (line * box.count[FAST] + i);
            for (size_t slice = 0; slice < slices; slice++)
                memcpy(out + size * slice, in + size * slice * box.slice_size, size);
        }
}

/* After the line `at` of the box, stores the staged slices if it was their last. */
static void end_line(const box_sink *self, const size_t *at)
{
    size_t slices = at[self->across] % STAGED_SLICES + 1;
    if ((self->across == SLOW && at[MIDDLE] + 1 < self->count[MIDDLE]) ||
        (slices < STAGED_SLICES && at[self->across] + 1 < self->count[self->across]))
        return;
    size_t start =
        at[self->across] + 1 - slices + (self->across == SLOW ? 0 : at[SLOW] * self->strides[SLOW]);
    if (self->labels)
        store_slices(self, sizeof(uint16_t), start, slices);
    else
        store_slices(self, sizeof(double), start, slices);
}

static char *start_of_line(const box_sink *self, const size_t *at)
{
    if (self->across == FAST)
        return self->out + self->item_size * (at[SLOW] * self->strides[SLOW] +
                                              at[MIDDLE] * self->strides[MIDDLE]);
    return self->stage + self->item_size * (at[self->across] % STAGED_SLICES * self->slice_size +
                                            at[MIDDLE] % self->slice_lines * self->count[FAST]);
}

/* Values from `from` to `to` of one of the image's lines. */
static void take_line(box_sink *self, size_t line, size_t from, size_t to, const double *values)
{
    /* A line before the box wraps round to one beyond it. */
    const size_t at[] = {line / self->shape[MIDDLE] - self->first[SLOW],
                         line % self->shape[MIDDLE] - self->first[MIDDLE]};
    size_t last = self->first[FAST] + self->count[FAST];
    size_t start = from > self->first[FAST] ? from : self->first[FAST];
    size_t end = to < last ? to : last;
    if (at[SLOW] >= self->count[SLOW] || at[MIDDLE] >= self->count[MIDDLE] || start >= end)
        return;
    void *out = start_of_line(self, at) + self->item_size * (start - self->first[FAST]);
    if (self->labels)
        api_map_labels(self->labels, values + (start - from), end - start, out);
    else
        memcpy(out, values + (start - from), (end - start) * sizeof *values);
    if (end == last && self->across != FAST)
        end_line(self, at);
}

static void take_values(api_sink *sink, size_t first, const double *values, size_t count)
{
    box_sink *self = (box_sink *)sink;
    size_t length = self->shape[FAST];
    for (size_t done = 0; done < count;) {
        size_t from = (first + done) % length;
        size_t run = length - from < count - done ? length - from : count - done;
        take_line(self, (first + done) / length, from, from + run, values + done);
        done += run;
    }
}

static box_sink lay_box(const api_job *job, const size_t *first, const size_t *count)
{
    box_sink self = {.sink.take = take_values, .across = FAST};
    const size_t strides[3] = {count[1] * count[2], count[2], 1};
    int axes[3];
    sort_axes(job->image_strides, axes);
    for (int k = SLOW; k <= FAST; k++) {
        self.shape[k] = job->facts.shape[axes[k]];
        self.first[k] = first[axes[k]];
        self.count[k] = count[axes[k]];
        self.strides[k] = strides[axes[k]];
        self.across = self.strides[k] == 1 && self.count[k] > 1 ? k : self.across;
        self.sink.first = self.sink.first * self.shape[k] + self.first[k];
        self.sink.end = self.sink.end * self.shape[k] + self.first[k] + self.count[k] - 1;
    }
    self.sink.end++;
    self.item_size = job->labels ? sizeof(uint16_t) : sizeof(double);
    self.slice_lines = self.across == SLOW ? self.count[MIDDLE] : 1;
    self.slice_size = self.slice_lines * self.count[FAST] + SLICE_PADDING;
    return self;
}

bool api_job_read_voxels(const api_job *job, const size_t *first, const size_t *count, void *out,
                         api_fault *fault)
{
    if (count[0] == 0 || count[1] == 0 || count[2] == 0)
        return true;
    box_sink self = lay_box(job, first, count);
    size_t slices =
        self.count[self.across] < STAGED_SLICES ? self.count[self.across] : STAGED_SLICES;
    self.out = out;
    self.stage =
        api_allocate_array(self.across == FAST ? 0 : slices * self.slice_size * self.item_size);
    self.labels = job->labels ? api_label_map_create(job) : NULL;
    bool ok = ((self.stage && (self.labels || !job->labels)) || api_fail_memory(fault)) &&
              api_stream_array(&job->image, &self.sink, fault) &&
              (!self.labels || api_check_labels(self.labels, fault));
    free(self.stage);
    free(self.labels);
    return ok;
}

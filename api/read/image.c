/* Streams a box of the voxels' image into C order, turning labels into regions on the way. */
#include "api/read/reader.h"
#include "api/text/text.h"

#include <math.h>
#include <stdlib.h>

/* Labels from 0 up to here are looked up in a table, which covers images of 8 and 16 bits. */
enum { TABLED_LABELS = 1 << 16, NO_REGION = UINT16_MAX, LISTED_LABELS = 16 };

typedef struct {
    api_sink sink;
    const api_job *job;
    /* By the image's axes, from its slowest to its fastest. */
    size_t shape[3], first[3], end[3], strides[3];
    void *out;
    uint16_t *table; /* the regions of those labels that have been seen */
    double found[LISTED_LABELS + 1];
    size_t found_count;
    bool unknown; /* some label has no material, and then: */
    double first_unknown;
} box_sink;

/* An axis of length 1 has the stride 0, and goes first. */
static void sort_axes(const api_job *job, int *axes)
{
    for (int k = 0; k < 3; k++) {
        int at = k;
        for (; at > 0 &&
               (size_t)(job->image_strides[axes[at - 1]] - 1) < (size_t)(job->image_strides[k] - 1);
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

static void note_label(box_sink *self, double label)
{
    size_t at = 0;
    while (at < self->found_count && self->found[at] < label)
        at++;
    if (isnan(label) || self->found_count > LISTED_LABELS ||
        (at < self->found_count && self->found[at] == label))
        return;
    memmove(self->found + at + 1, self->found + at, (self->found_count++ - at) * sizeof label);
    self->found[at] = label;
}

static uint16_t look_up(box_sink *self, double label)
{
    int region = api_region_of(self->job, label);
    note_label(self, label);
    if (region < 0 && !self->unknown) {
        self->unknown = true;
        self->first_unknown = label;
    }
    return region < 0 ? 0 : (uint16_t)region;
}

static inline uint16_t region_of(box_sink *self, double label)
{
    int index = label >= 0 && label < TABLED_LABELS ? (int)label : -1;
    if (index < 0 || index != label)
        return look_up(self, label);
    if (self->table[index] == NO_REGION)
        self->table[index] = look_up(self, label);
    return self->table[index];
}

/* Values from `from` to `to` of one line along the fastest axis. */
static void take_line(box_sink *self, size_t line, size_t from, size_t to, const double *values)
{
    size_t slow = line / self->shape[1];
    size_t middle = line % self->shape[1];
    if (slow < self->first[0] || slow >= self->end[0] || middle < self->first[1] ||
        middle >= self->end[1])
        return;
    size_t start =
        (slow - self->first[0]) * self->strides[0] + (middle - self->first[1]) * self->strides[1];
    to = to < self->end[2] ? to : self->end[2];
    for (size_t i = from > self->first[2] ? from : self->first[2]; i < to; i++) {
        size_t at = start + (i - self->first[2]) * self->strides[2];
        if (self->table)
            ((uint16_t *)self->out)[at] = region_of(self, values[i - from]);
        else
            ((double *)self->out)[at] = values[i - from];
    }
}

static void take_values(api_sink *sink, size_t first, const double *values, size_t count)
{
    box_sink *self = (box_sink *)sink;
    size_t length = self->shape[2];
    for (size_t done = 0; done < count;) {
        size_t from = (first + done) % length;
        size_t run = length - from < count - done ? length - from : count - done;
        take_line(self, (first + done) / length, from, from + run, values + done);
        done += run;
    }
}

static bool refuse_labels(const box_sink *self, api_fault *fault)
{
    char list[400] = "";
    for (size_t i = 0; i < self->found_count && i < LISTED_LABELS; i++)
        api_append(list, sizeof list, "%s%.15g", i ? ", " : "", self->found[i]);
    if (self->first_unknown != floor(self->first_unknown))
        return api_fail(
            fault, 422, self->job->image.place.text,
            "the image has the value %.9g, but labels are whole numbers: segment it, or "
            "if it holds beta itself, give it as \"voxels\": {\"beta\": ...}",
            self->first_unknown);
    bool many = self->found_count > LISTED_LABELS;
    return api_fail(fault, 422, "/voxels/materials",
                    "the label %.15g has no material, and the image has the labels %s%s: give each "
                    "a material%s",
                    self->first_unknown, list, many ? " and more" : "",
                    many ? ", or if they are shades of grey, segment the image first" : "");
}

bool api_job_read_voxels(const api_job *job, const size_t *first, const size_t *count, void *out,
                         api_fault *fault)
{
    box_sink self = {.sink.take = take_values, .job = job, .out = out};
    const size_t strides[3] = {count[1] * count[2], count[2], 1};
    int axes[3];
    sort_axes(job, axes);
    size_t last = 0;
    for (int k = 0; k < 3; k++) {
        self.shape[k] = job->facts.shape[axes[k]];
        self.first[k] = first[axes[k]];
        self.end[k] = first[axes[k]] + count[axes[k]];
        self.strides[k] = strides[axes[k]];
        self.sink.first = self.sink.first * self.shape[k] + self.first[k];
        last = last * self.shape[k] + self.end[k] - 1;
    }
    self.sink.end = count[0] * strides[0] > 0 ? last + 1 : self.sink.first;
    if (job->labels) {
        self.table = malloc(TABLED_LABELS * sizeof *self.table);
        if (!self.table)
            return api_fail_memory(fault);
        memset(self.table, UINT8_MAX, TABLED_LABELS * sizeof *self.table);
    }
    bool ok = api_stream_array(&job->image, &self.sink, fault);
    free(self.table);
    return ok && (!self.unknown || refuse_labels(&self, fault));
}

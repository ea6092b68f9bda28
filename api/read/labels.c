#include "api/read/labels.h"

#include "api/read/reader.h"
#include "api/text/text.h"

#include <math.h>
#include <stdlib.h>

/* Labels from 0 up to here are looked up in a table, which covers images of 8 and 16 bits. */
enum { TABLED_LABELS = 1 << 16, NO_REGION = UINT16_MAX, LISTED_LABELS = 16 };

struct api_label_map {
    const api_job *job;
    uint16_t table[TABLED_LABELS];   /* the regions of those labels that have been seen */
    double found[LISTED_LABELS + 1]; /* the first labels seen, ascending */
    size_t found_count;
    bool unknown; /* some label has no material, and then: */
    double first_unknown;
};

api_label_map *api_label_map_create(const api_job *job)
{
    api_label_map *self = calloc(1, sizeof *self);
    if (self) {
        self->job = job;
        memset(self->table, UINT8_MAX, sizeof self->table);
    }
    return self;
}

static void note_label(api_label_map *self, double label)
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

static uint16_t look_up(api_label_map *self, double label)
{
    int region = api_region_of(self->job, label);
    note_label(self, label);
    if (region < 0 && !self->unknown) {
        self->unknown = true;
        self->first_unknown = label;
    }
    return region < 0 ? 0 : (uint16_t)region;
}

static uint16_t region_of(api_label_map *self, double label)
{
    int index = label >= 0 && label < TABLED_LABELS ? (int)label : -1;
    if (index < 0 || index != label)
        return look_up(self, label);
    if (self->table[index] == NO_REGION)
        self->table[index] = look_up(self, label);
    return self->table[index];
}

/* Neighbours mostly share their label. */
void api_map_labels(api_label_map *self, const double *labels, size_t count, uint16_t *regions)
{
    double last = NAN;
    uint16_t region = 0;
    for (size_t i = 0; i < count; i++) {
        if (labels[i] != last) {
            last = labels[i];
            region = region_of(self, last);
        }
        regions[i] = region;
    }
}

bool api_check_labels(const api_label_map *self, api_fault *fault)
{
    if (!self->unknown)
        return true;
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

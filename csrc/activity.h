/* How large a Wyner-Ziv decoder expects a wavelet coefficient to be. The keys tell what is usual
 * at each place in the beat, and the coefficients around tell whether this beat is livelier. */
#ifndef PYDSC_ACTIVITY_H
#define PYDSC_ACTIVITY_H

#include <stddef.h>
#include <stdint.h>

#define ACTIVITY_CAP (1 << 14) /* a larger index teaches no more than this one */

/* A band's coefficients, each in a key beat or not, and in a column below `width`. */
typedef struct {
    size_t count, width;
    const uint8_t *in_key;
    const int32_t *columns;
} split_band;

/* A magnitude as far as it is known, and what its column made one expect of that. */
typedef struct {
    float found, promised;
} activity;

typedef struct {
    size_t count; /* 0 if there is no such band */
    const activity *values;
} band_activity;

/* Write each column's mean magnitude among the keys, drawn towards the band's mean. With
 * `unknown` above 0, that is the mean of what a folded code tells without its low bits. `indices`
 * covers the whole band. Returns 0, or -1 if memory ran out. */
int column_means(split_band band, const int32_t *indices, int unknown, float *means);

/* `codes` has a folded code for each coefficient outside the keys. `whole` and `partial` are the
 * column means without and with the unknown bits. */
void measure_activity(split_band band, const int32_t *indices, const int32_t *codes, int unknown,
                      const float *whole, const float *partial, activity *out);

/* Write a scale for each coefficient outside the keys. `usual` is by column. Returns 0, or -1 if
 * memory ran out. */
int expected_scales(split_band band, const float *usual, const activity *own, band_activity coarser,
                    band_activity finer, band_activity other_lead, float *scales);

#endif

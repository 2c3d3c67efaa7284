#include "activity.h"

#include <math.h>
#include <stdlib.h>

/* The weights minimise the ideal code length on MIT-BIH records 201, 202, 203, 210, 219 and 221. */
#define REACH 4
static const float BESIDE[REACH] = {1.5f, 0.375f, 0.25f, 0.25f};
static const float COARSER = 0.25f, FINER = 1.0f, OTHER_LEAD = 0.875f, ASKEW = 0.75f;
static const float DOUBT = 2.5f; /* activity that must be seen before it counts */
static const float LINEAR = 4.5f, ROOT = 1.75f;
static const double PRIOR_COUNT = 16;

static inline int32_t magnitude_known(int32_t code, int unknown) { return ((code >> unknown << unknown) + 1) >> 1; }

static inline int32_t capped_code(int32_t index)
{
    index = index > ACTIVITY_CAP ? ACTIVITY_CAP : index < -ACTIVITY_CAP ? -ACTIVITY_CAP : index;
    return index < 0 ? -2 * index - 1 : 2 * index;
}

int column_means(split_band band, const int32_t *indices, int unknown, float *means)
{
    struct {
        int64_t sum, count;
    } *columns = calloc(band.width + 1, sizeof *columns), all = {0, 0};
    if (!columns)
        return -1;
    for (size_t i = 0; i < band.count; i++)
        if (band.in_key[i]) {
            columns[band.columns[i]].sum += magnitude_known(capped_code(indices[i]), unknown);
            columns[band.columns[i]].count++;
        }
    for (size_t column = 0; column < band.width; column++) {
        all.sum += columns[column].sum;
        all.count += columns[column].count;
    }
    const double prior = PRIOR_COUNT * (((double)all.sum + 0.125) / ((double)all.count + 1));
    for (size_t column = 0; column < band.width; column++)
        means[column] = (float)(((double)columns[column].sum + prior) / ((double)columns[column].count + PRIOR_COUNT));
    free(columns);
    return 0;
}

void measure_activity(split_band band, const int32_t *indices, const int32_t *codes, int unknown,
                      const float *whole, const float *partial, activity *out)
{
    for (size_t i = 0; i < band.count; i++)
        if (band.in_key[i])
            out[i] = (activity){(float)magnitude_known(capped_code(indices[i]), 0), whole[band.columns[i]]};
        else
            out[i] = (activity){(float)magnitude_known(*codes++, unknown), partial[band.columns[i]]};
}

static inline void add(activity *sum, float weight, activity term)
{
    sum->found += weight * term.found;
    sum->promised += weight * term.promised;
}

int expected_scales(split_band band, const float *usual, const activity *own, band_activity coarser,
                    band_activity finer, band_activity other_lead, float *scales)
{
    /* `across` sums what lies at the same time in other bands, and `along` is what a coefficient
     * adds to its neighbours in this one. */
    const size_t count = band.count;
    activity *restrict across = calloc(2 * count + 2 * REACH, sizeof *across);
    if (!across)
        return -1;
    activity *along = across + count + REACH;
    for (size_t i = 0; i < count && i / 2 < coarser.count; i++)
        add(&across[i], COARSER, coarser.values[i / 2]);
    for (size_t i = 0; i < finer.count && i / 2 < count; i++)
        add(&across[i / 2], FINER, finer.values[i]);
    for (size_t i = 0; i < count && i < other_lead.count; i++)
        add(&across[i], OTHER_LEAD, other_lead.values[i]);
    for (size_t i = 0; i < count; i++) {
        along[i] = own[i];
        add(&along[i], ASKEW, across[i]);
    }

    for (size_t i = 0; i < count; i++) {
        if (band.in_key[i])
            continue;
        activity sum = across[i];
        for (int distance = 1; distance <= REACH; distance++) {
            const activity before = (along + i)[-distance], after = (along + i)[distance];
            add(&sum, BESIDE[distance - 1], (activity){before.found + after.found, before.promised + after.promised});
        }
        const float size = usual[band.columns[i]] * (sum.found + DOUBT) / (sum.promised + DOUBT);
        /* Where most indices are 0, the scale falls far more slowly than their mean size. */
        *scales++ = LINEAR * size + ROOT * sqrtf(sqrtf(size));
    }
    free(across);
    return 0;
}

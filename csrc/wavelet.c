#include "wavelet.h"

static const double PREDICT[2] = {-1.586134342059924, 0.882911075530934};
static const double UPDATE[2] = {-0.052980118572961, 0.443506852043971};
static const double GAIN = 1.149604398860241, LOSS = 0.869864451624781;

static void predict(const double *restrict even, double *restrict odd, size_t count, double weight)
{
    const size_t inner = (count - 1) / 2;
    for (size_t i = 0; i < inner; i++)
        odd[i] += weight * (even[i] + even[i + 1]);
    if (count % 2 == 0)
        odd[inner] += weight * (even[inner] + even[inner]);
}

static void update(double *restrict even, const double *restrict odd, size_t count, double weight)
{
    const size_t odds = count / 2;
    even[0] += weight * (odd[0] + odd[0]);
    for (size_t i = 1; i < odds; i++)
        even[i] += weight * (odd[i - 1] + odd[i]);
    if (count % 2)
        even[odds] += weight * (odd[odds - 1] + odd[odds - 1]);
}

void wavelet_forward(double *values, size_t count, int levels, double *work)
{
    for (; levels > 0 && count > 1; levels--, count = (count + 1) / 2) {
        const size_t evens = (count + 1) / 2, odds = count / 2;
        for (size_t i = 0; i < odds; i++) {
            work[i] = values[2 * i + 1];
            values[i] = values[2 * i];
        }
        if (count % 2)
            values[odds] = values[count - 1];
        for (int step = 0; step < 2; step++) {
            predict(values, work, count, PREDICT[step]);
            update(values, work, count, UPDATE[step]);
        }
        for (size_t i = 0; i < evens; i++)
            values[i] *= GAIN;
        for (size_t i = 0; i < odds; i++)
            values[evens + i] = work[i] * LOSS;
    }
}

void wavelet_inverse(double *values, size_t count, int levels, double *work)
{
    if (levels <= 0 || count <= 1)
        return;
    const size_t evens = (count + 1) / 2, odds = count / 2;
    wavelet_inverse(values, evens, levels - 1, work);
    for (size_t i = 0; i < odds; i++)
        work[i] = values[evens + i] * GAIN;
    for (size_t i = 0; i < evens; i++)
        values[i] *= LOSS;
    for (int step = 1; step >= 0; step--) {
        update(values, work, count, -UPDATE[step]);
        predict(values, work, count, -PREDICT[step]);
    }
    if (count % 2)
        values[count - 1] = values[odds];
    for (size_t i = odds; i-- > 0;) {
        values[2 * i] = values[i];
        values[2 * i + 1] = work[i];
    }
}

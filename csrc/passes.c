#include "passes.h"

#include <math.h>

void round_samples(const double *restrict values, size_t count, int32_t low, int32_t high, int32_t *restrict samples)
{
    const double whole = 0x1.8p52; /* a sum this large has no fraction left */
    for (size_t i = 0; i < count; i++) {
        const double above = values[i] > low ? values[i] : low;
        samples[i] = (int32_t)(((above < high ? above : high) + whole) - whole);
    }
}

void measure_errors(const int32_t *first, const int32_t *second, size_t count, double *squares, double *peak)
{
    double sums[4] = {0}, most[4] = {0};
    for (size_t i = 0; i < count; i += 4)
        for (size_t k = 0; k < 4 && i + k < count; k++) {
            const double error = fabs((double)first[i + k] - second[i + k]);
            sums[k] += error * error;
            most[k] = error > most[k] ? error : most[k];
        }
    *squares = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    *peak = fmax(fmax(most[0], most[1]), fmax(most[2], most[3]));
}

void add_dequantised(double *restrict values, const int32_t *restrict indices, size_t count, double step, double offset)
{
    for (size_t i = 0; i < count; i++)
        values[i] += (indices[i] + offset * ((indices[i] > 0) - (indices[i] < 0))) * step;
}

/* The 9/7 wavelet of Cohen, Daubechies and Feauveau (1992), by lifting, at any length.
 *
 * Each level splits the leading n values into ceil(n / 2) smooth ones and then the details, with
 * the signal mirrored at its ends. The scale is close to orthonormal. `work` holds count / 2
 * values. Levels that would split a single value do nothing.
 */
#ifndef PYDSC_WAVELET_H
#define PYDSC_WAVELET_H

#include <stddef.h>

void wavelet_forward(double *values, size_t count, int levels, double *work);
void wavelet_inverse(double *values, size_t count, int levels, double *work);

#endif

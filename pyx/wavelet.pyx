"""The 9/7 wavelet transform, in place; see csrc/wavelet.h."""

import numpy as np


cdef extern from "wavelet.h" nogil:
    void wavelet_forward(double *, size_t, int, double *)
    void wavelet_inverse(double *, size_t, int, double *)


def transform(double[:, ::1] rows not None, int levels, bint inverse):
    """Transform each row."""
    cdef double[::1] work = np.empty(rows.shape[1] // 2 + 1)
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.shape[0] if rows.shape[1] else 0):
            if inverse:
                wavelet_inverse(&rows[row, 0], rows.shape[1], levels, &work[0])
            else:
                wavelet_forward(&rows[row, 0], rows.shape[1], levels, &work[0])

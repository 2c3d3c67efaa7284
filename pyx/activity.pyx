"""The expected sizes of wavelet coefficients; see csrc/activity.h."""

from libc.stdint cimport int32_t, uint8_t

import numpy as np


cdef extern from "activity.h" nogil:
    ctypedef struct split_band:
        size_t count, width
        const uint8_t *in_key
        const int32_t *columns
    ctypedef struct activity:
        pass
    ctypedef struct band_activity:
        size_t count
        const activity *values
    int column_means(split_band, const int32_t *, int, float *)
    void measure_activity(
        split_band, const int32_t *, const int32_t *, int, const float *, const float *, activity *
    )
    int expected_scales(
        split_band, const float *, const activity *, band_activity, band_activity, band_activity, float *
    )


cdef band_activity _activity(const float[:, ::1] values) except *:
    if values is None:
        return band_activity(0, NULL)
    if not values.shape[0] or values.shape[1] != 2:
        raise ValueError("an activity must have shape (coefficients, 2)")
    return band_activity(values.shape[0], <const activity *>&values[0, 0])


cdef class Band:
    """A band that is not empty, with private copies of its layout."""

    cdef split_band band
    cdef size_t others
    cdef const uint8_t[::1] in_key
    cdef const int32_t[::1] columns

    def __cinit__(self, in_key, columns, int width):
        in_key, columns = np.array(in_key, bool), np.array(columns, np.int32)
        if in_key.shape != columns.shape or not 0 <= columns.min() <= columns.max() < width:
            raise ValueError("expected a flag and a column for each coefficient")
        self.in_key, self.columns = in_key.view(np.uint8), columns
        self.others = len(in_key) - np.count_nonzero(in_key)
        self.band = split_band(len(in_key), width, &self.in_key[0], &self.columns[0])

    def column_means(self, const int32_t[::1] indices not None, int unknown):
        if <size_t>indices.shape[0] != self.band.count or not 0 <= unknown <= 30:
            raise ValueError("the indices do not fit the band")
        cdef float[::1] means = np.empty(self.band.width, np.float32)
        cdef int status
        with nogil:
            status = column_means(self.band, &indices[0], unknown, &means[0])
        if status:
            raise MemoryError
        return means.base

    def activity(self, const int32_t[::1] indices not None, const int32_t[::1] codes not None, int unknown):
        """Return (coefficients, 2): each magnitude as far as it is known, and as expected."""
        if <size_t>codes.shape[0] != self.others or np.asarray(codes).view(np.uint32).max(initial=0) >> 30:
            raise ValueError("the codes do not fit the band")
        cdef const float[::1] whole = self.column_means(indices, 0)
        cdef const float[::1] partial = self.column_means(indices, unknown) if unknown else whole
        cdef float[:, ::1] out = np.empty((self.band.count, 2), np.float32)
        cdef const int32_t *first = &codes[0] if self.others else NULL
        with nogil:
            measure_activity(
                self.band, &indices[0], first, unknown, &whole[0], &partial[0], <activity *>&out[0, 0]
            )
        return out.base

    def scales(self, const float[::1] usual not None, own, coarser, finer, other_lead):
        """Return the scale of each coefficient outside the keys. The last three may be None."""
        cdef band_activity here = _activity(own), above = _activity(coarser)
        cdef band_activity below = _activity(finer), beside = _activity(other_lead)
        if <size_t>usual.shape[0] != self.band.width or here.count != self.band.count:
            raise ValueError("the arrays do not fit the band")
        cdef float[::1] out = np.empty(self.others + 1, np.float32)
        cdef int status
        with nogil:
            status = expected_scales(self.band, &usual[0], here.values, above, below, beside, &out[0])
        if status:
            raise MemoryError
        return out.base[:self.others]

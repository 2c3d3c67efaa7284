"""The fast lossless coder; see csrc/rice.h. Steps come with `ORDER` zeros before and one after."""

from libc.stdint cimport int16_t, int32_t, uint8_t

import numpy as np


cdef extern from "rice.h" nogil:
    enum: RICE_ORDER, RICE_WEIGHTS, RICE_POINT, RICE_MOST_BYTES
    size_t rice_encode(const int32_t *, const int32_t *, size_t, const int16_t *, uint8_t *)
    void rice_decode(int32_t *, const int32_t *, size_t, const int16_t *, const uint8_t *, size_t)

ORDER, POINT = RICE_ORDER, RICE_POINT


cdef Py_ssize_t _count(const int32_t[::1] steps, const int32_t[::1] other, const int16_t[::1] weights) except -1:
    if not (RICE_ORDER < steps.shape[0] == other.shape[0] and weights.shape[0] == RICE_WEIGHTS):
        raise ValueError("the steps or the weights have the wrong length")
    return steps.shape[0] - RICE_ORDER - 1


def encode(const int32_t[::1] steps not None, const int32_t[::1] other not None, const int16_t[::1] weights not None):
    cdef size_t size, count = _count(steps, other, weights)
    cdef uint8_t[::1] out = np.empty(count * RICE_MOST_BYTES + 8, np.uint8)
    with nogil:
        size = rice_encode(&steps[RICE_ORDER], &other[RICE_ORDER], count, &weights[0], &out[0])
    return out.base[:size].tobytes()


def decode(bytes data not None, const int32_t[::1] other not None, const int16_t[::1] weights not None):
    cdef size_t size = len(data), count = _count(other, other, weights)
    cdef int32_t[::1] steps = np.zeros(other.shape[0], np.int32)
    cdef const uint8_t *source = data
    with nogil:
        rice_decode(&steps[RICE_ORDER], &other[RICE_ORDER], count, &weights[0], source, size)
    return steps.base

from libc.stdint cimport int32_t, int64_t

from range_coder cimport range_coder


cdef class Stream:
    cdef range_coder coder
    cdef bint decoding

    cdef _sequence(self, const int64_t[::1] values)
    cdef _symbols(self, const int64_t[::1] values, kinds)
    cdef _in_columns(self, const int32_t[::1] values, const int32_t[::1] columns)

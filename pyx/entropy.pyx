"""A range-coded stream of numbers and integer arrays. Read it back in the order written."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free

from range_coder cimport (
    code_plain_bits, range_coder, range_finish, range_start_reading, range_start_writing
)

import numpy as np


cdef extern from "entropy.h" nogil:
    void code_sequence(range_coder *, int, int64_t *, size_t)
    int code_rows(range_coder *, int, int32_t *, size_t, size_t, const int32_t *)


cdef class _Stream:
    cdef range_coder coder
    cdef bint decoding

    cdef _number(self, uint64_t value):
        """Exp-Golomb: the bit length of value + 1 in unary, then its lower bits."""
        cdef int length = 0
        value += 1
        while length < 62 and code_plain_bits(&self.coder, self.decoding, 1, value >> length > 1):
            length += 1
        return (<uint64_t>1 << length | code_plain_bits(&self.coder, self.decoding, length, value)) - 1

    cdef _sequence(self, const int64_t[::1] values):
        if values.shape[0]:
            with nogil:
                code_sequence(&self.coder, self.decoding, <int64_t *>&values[0], values.shape[0])

    cdef _rows(self, const int32_t[:, ::1] values, const int32_t[::1] lengths):
        cdef Py_ssize_t row, rows = values.shape[0], width = values.shape[1]
        cdef int status = 0
        if lengths.shape[0] != rows:
            raise ValueError("expected one length a row")
        for row in range(rows):
            if not 0 <= lengths[row] <= width:
                raise ValueError("a length lies outside its row")
        if rows and width:
            with nogil:
                status = code_rows(
                    &self.coder, self.decoding, <int32_t *>&values[0, 0], rows, width, &lengths[0]
                )
        if status:
            raise MemoryError


cdef class Encoder(_Stream):
    def __cinit__(self):
        range_start_writing(&self.coder)

    def __dealloc__(self):
        free(self.coder.bytes)

    def number(self, value):
        """Write a count below 2^62, in about twice its bit length."""
        if not 0 <= value < 2**62:
            raise ValueError("the number is out of range")
        self._number(value)

    def plain(self, uint64_t value, int bits):
        """Write the low `bits` bits of a value."""
        if not 0 <= bits <= 64:
            raise ValueError("bits must be from 0 to 64")
        code_plain_bits(&self.coder, False, bits, value)

    def sequence(self, values):
        """Write integers of magnitude below 2^40. Their count is not written."""
        values = np.ascontiguousarray(values, np.int64)
        if values.size and not -2**40 < values.min() <= values.max() < 2**40:
            raise ValueError("a value is out of range")
        self._sequence(values)

    def rows(self, const int32_t[:, ::1] values not None, const int32_t[::1] lengths not None):
        """Write the first lengths[i] values of each row i."""
        self._rows(values, lengths)

    def finish(self):
        """End the stream and return it. The encoder is then empty."""
        range_finish(&self.coder)
        if self.coder.failed:
            raise MemoryError
        result = self.coder.bytes[:self.coder.position]
        free(self.coder.bytes)
        range_start_writing(&self.coder)
        return result


cdef class Decoder(_Stream):
    """Any bytes decode to something, so the caller bounds every count and checks every value."""

    cdef bytes data

    def __cinit__(self, bytes data not None):
        self.data, self.decoding = data, True
        range_start_reading(&self.coder, <const uint8_t *>data, len(data))

    def number(self):
        return self._number(0)

    def plain(self, int bits):
        if not 0 <= bits <= 64:
            raise ValueError("bits must be from 0 to 64")
        return code_plain_bits(&self.coder, True, bits, 0)

    def sequence(self, Py_ssize_t count):
        values = np.zeros(count, np.int64)
        self._sequence(values)
        return values

    def rows(self, Py_ssize_t width, const int32_t[::1] lengths not None):
        values = np.zeros((lengths.shape[0], width), np.int32)
        self._rows(values, lengths)
        return values

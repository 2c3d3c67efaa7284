import numpy as np
import pytest

from pydsc._native.entropy import Decoder, Encoder
from pydsc.reference import entropy as reference


@pytest.mark.parametrize("scale", [0.1, 3, 1000, 1e8])
def test_the_stream_equals_the_reference_and_decodes(random, scale):
    sequence = np.r_[np.rint(random.laplace(0, scale, 700)).astype(int), 2**40 - 1, 1 - 2**40, 0]
    rows = np.rint(random.laplace(0, scale, (200, 9)) / np.arange(1, 10)).astype(np.int32)
    lengths = random.integers(0, 10, 200).astype(np.int32)
    rows[np.arange(9) >= lengths[:, None]] = 0
    native, plain = Encoder(), reference.RangeEncoder()
    for stream in (native, plain):
        stream.number(0)
        stream.number(int(scale) + 2**40)
        stream.plain(0xBEEF, 16)
    native.sequence(sequence)
    native.rows(rows, lengths)
    reference.code_sequence(plain, sequence)
    reference.code_rows(plain, rows, lengths)
    data = native.finish()
    assert data == plain.finish()

    stream = Decoder(data)
    assert [stream.number(), stream.number(), stream.plain(16)] == [0, int(scale) + 2**40, 0xBEEF]
    np.testing.assert_array_equal(stream.sequence(len(sequence)), sequence)
    np.testing.assert_array_equal(stream.rows(9, lengths), rows)


def test_every_short_stream_ends_cleanly(random):
    for _ in range(500):
        values = random.integers(-3, 4, random.integers(0, 6))
        stream = Encoder()
        stream.sequence(values)
        np.testing.assert_array_equal(Decoder(stream.finish()).sequence(len(values)), values)


def test_the_size_is_near_the_entropy(random):
    values = np.rint(random.laplace(0, 2, 50_000)).astype(int)
    counts = np.unique(values, return_counts=True)[1]
    stream = Encoder()
    stream.sequence(values)
    assert 8 * len(stream.finish()) < 1.01 * -(counts * np.log2(counts / counts.sum())).sum()


def test_lengths_beyond_a_row_are_refused():
    with pytest.raises(ValueError, match="outside its row"):
        Decoder(b"").rows(3, np.array([4], np.int32))

import numpy as np
import pytest

from pydsc._native import beats as native
from pydsc.reference import beats as reference


@pytest.mark.parametrize("length", [1, 2, 30, 4096, 9000])
@pytest.mark.parametrize("widths", [(1, 1, 1), (7, 7, 36), (2, 3, 12)])
def test_energy(random, length, widths):
    samples = random.integers(-(2**31), 2**31, length).astype(np.int32)
    expected = reference.qrs_energy(samples, *widths)
    np.testing.assert_array_equal(native.qrs_energy(samples, *widths), expected)


def test_peaks_with_ties(random):
    for _ in range(300):
        energy, reach = random.integers(0, 5, random.integers(0, 60)), random.integers(0, 9)
        assert native.local_peaks(energy, reach).tolist() == reference.local_peaks(energy, reach)


def test_resampling(random):
    lengths, wanted = [1, 2, 3, 50, 300, 7], [4, 5, 1, 50, 111, 200]
    runs = [random.normal(size=length) for length in lengths]
    expected = np.concatenate(list(map(reference.resample, runs, wanted)))
    found = native.resample(np.concatenate(runs), lengths, wanted)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("width", [1, 2, 5, 40])
def test_delaying(random, width):
    rows, delays = random.normal(size=(9, width)), np.linspace(-0.9, 0.9, 9)
    expected = list(map(reference.delayed, rows, delays))
    np.testing.assert_allclose(native.delayed(rows, delays), expected, atol=1e-12)


def test_ramps(random):
    levels, signal = random.normal(size=5), np.zeros(30)
    native.subtract_ramps(signal, levels, 7)
    np.testing.assert_allclose(-signal, np.r_[reference.ramps(levels, 7), 0, 0])


def test_adding_and_summing_beats_that_overhang(random):
    starts, which = random.integers(-15, 50, 20), random.integers(0, 3, 20)
    shapes, signal = random.normal(size=(3, 9)), random.normal(size=40)
    operator = reference.beat_operator(40, starts, which, shapes.shape)
    added, sums = signal.copy(), np.zeros((3, 9))
    native.add_beats(added, starts, which, shapes)
    native.sum_beats(signal, starts, which, sums)
    np.testing.assert_allclose(added, signal + operator @ shapes.ravel())
    np.testing.assert_allclose(sums.ravel(), signal @ operator)

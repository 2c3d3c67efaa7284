import numpy as np
import pytest

from pydsc import PydscError
from pydsc.reference import sensing as reference
from pydsc.sensing import Aic, AicStream, fourier_sparse, matrix
from pydsc.transforms._bases import as_matrix


@pytest.mark.parametrize("seed", [0, 1, 2**31 - 1])
def test_the_chips_are_those_of_the_shift_register(seed):
    aic = Aic(seed=seed)
    np.testing.assert_array_equal(aic.chips(500), reference.chips(aic.initial_state, 500))


def test_the_chips_are_balanced_from_the_start_and_seed_0_averages():
    for seed in range(1, 20):
        assert abs(Aic(seed=seed).chips(400).sum()) < 100
    assert Aic(3, seed=0).measure(np.arange(7)).tolist() == [3, 12]


@pytest.mark.parametrize("ratio", [1, 2, 5, 256])
def test_integers_are_summed_exactly_however_they_arrive(random, ratio):
    aic, samples = Aic(ratio, 7), random.integers(-(2**53), 2**53, 1000)
    products = samples.astype(object) * aic.chips(1000).astype(object)
    wanted = products[: 1000 // ratio * ratio].reshape(-1, ratio).sum(axis=1).tolist()
    assert aic.measure(samples).tolist() == wanted
    stream, pieces = AicStream(aic), np.split(samples, [0, 1, 2, 300, 300, 777])
    assert np.concatenate([stream.push(piece) for piece in pieces]).tolist() == wanted


def test_the_matrix_measures_as_the_converter_does(random):
    aic, samples = Aic(3), random.normal(size=60)
    np.testing.assert_allclose(aic.matrix(20) @ samples, aic.measure(samples))


def test_noise_has_the_deviation_asked_for():
    assert Aic(noise=3).measure(np.zeros(20_000, int)).std() == pytest.approx(3, rel=0.03)


def test_each_kind_of_matrix_has_its_entries():
    binary, bipolar, gaussian, sparse = (
        matrix(kind, 50, 200) for kind in ("binary", "bipolar", "gaussian", "sparse")
    )
    np.testing.assert_array_equal(2 * binary - 1, bipolar)
    assert set(np.unique(binary)) == set(np.unique(sparse)) == {0, 1}
    assert (sparse.sum(axis=0) == 4).all()
    assert gaussian.std() == pytest.approx(1, abs=0.03)
    assert all(np.linalg.matrix_rank(m) == 50 for m in (binary, bipolar, gaussian, sparse))


def test_test_signals_are_sparse_on_a_support_that_drifts():
    signal, supports = fourier_sparse(1500, drift=0.004)
    steady = np.flatnonzero(supports.sum(axis=1) == 10)
    assert len({supports[window].tobytes() for window in steady}) > 2
    for window in steady[::50]:
        coefficients = signal[5 * window :][:500] @ as_matrix("fourier", 500)
        assert np.abs(coefficients[~supports[window]]).max() < 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Aic(0), "ratio"),
        (lambda: Aic(noise=-1), "noise"),
        (lambda: Aic().measure([[1, 2]]), "1 dimensions"),
        (lambda: Aic().measure([1, np.nan]), "NaN"),
        (lambda: matrix("dense", 2, 2), "kind"),
        (lambda: fourier_sparse(5, sparsity=3), "even"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(PydscError, match=message):
        call()

import numpy as np
import pytest
import pywt

from pydsc import PydscError
from pydsc.transforms import BlockDct, Dct, LearnedBasis, Wavelet, Wavelet2d, fit_ica, fit_pca

FEJER_KOROVKIN = [f"fk{length}" for length in range(4, 24, 2)]
OF_THE_PAPER = [
    "haar",
    "5/3",
    "9/7",
    *FEJER_KOROVKIN,
    *(f"{family}{n}" for family in ("db", "sym") for n in range(2, 11)),
    *(f"coif{n}" for n in range(1, 6)),
    *pywt.wavelist("bior"),
    *pywt.wavelist("rbio"),
]


@pytest.mark.parametrize("name", OF_THE_PAPER)
def test_every_wavelet_inverts_at_any_length(random, name):
    wavelet = Wavelet(name)
    for length in (0, 1, 2, 3, 15, 16, 17, 333):
        signal = random.normal(size=(2, length))
        np.testing.assert_allclose(
            wavelet.inverse(wavelet.forward(signal), length), signal, atol=1e-8
        )


def test_discrete_meyer_is_only_approximate(random):
    wavelet, signal = Wavelet("dmey"), random.normal(size=999)
    assert 1e-4 < np.std(wavelet.inverse(wavelet.forward(signal), 999) - signal) < 0.02


def test_the_others_invert_at_any_length(random):
    walk = np.cumsum(random.laplace(size=3000))
    for transform in (
        Dct(),
        fit_pca(walk, 12),
        fit_ica(walk, 12),
        fit_ica(walk, 12, 5),
        fit_ica(np.ones(20), 4),
        BlockDct(4),
        Wavelet2d("fk6", 2),
    ):
        for shape in ((1, 1), (3, 0), (2, 5), (12, 12), (7, 61)):
            signal, size = random.normal(size=shape), shape[-transform.dimensions :]
            np.testing.assert_allclose(
                transform.inverse(transform.forward(signal), size), signal, atol=1e-9
            )


def test_the_layouts_are_those_of_pywavelets_and_scipy(random):
    from scipy.fft import dctn

    image = random.normal(size=(32, 64))
    np.testing.assert_allclose(
        Wavelet("db2", 3).forward(image), np.hstack(pywt.wavedec(image, "db2", "periodization", 3))
    )
    wanted = pywt.coeffs_to_array(pywt.wavedec2(image, "db2", "periodization", 2))[0]
    np.testing.assert_allclose(Wavelet2d("db2", 2).forward(image), wanted, atol=1e-12)
    np.testing.assert_allclose(
        BlockDct(8).forward(image)[1::4, 2::8], dctn(image[8:16, 16:24], norm="ortho"), atol=1e-12
    )


@pytest.mark.parametrize(
    ("name", "first"),
    [("fk4", 0.6539276), ("fk6", 0.4279150), ("fk8", 0.3492381), ("fk14", 0.2603718)],
)
def test_fejer_korovkin_filters_begin_as_nielsens_do(name, first):
    assert Wavelet(name).filters[2, 0] == pytest.approx(first, abs=1e-4)


def test_a_filter_bank_of_ones_own(random):
    signal = random.normal(size=64)
    for own, name in (
        (pywt.Wavelet("db3").rec_lo, "db3"),
        (pywt.Wavelet("bior2.2").filter_bank, "5/3"),
    ):
        np.testing.assert_allclose(Wavelet(own).forward(signal), Wavelet(name).forward(signal))


def test_pca_puts_the_energy_first_and_ica_unmixes(random):
    energies = np.mean(
        fit_pca(walk := np.cumsum(random.normal(size=8000)), 8).forward(walk).reshape(-1, 8) ** 2,
        axis=0,
    )
    assert energies[0] > 100 * energies[1] > 100 * energies[-1]
    mixing = np.array([[1, 0.8, 0], [0, 0.6, 0.6], [0, 0, 0.8]])
    atoms = fit_ica(random.laplace(size=(9000, 3)) @ mixing.T, 3).atoms
    assert np.abs(atoms.T @ mixing).max(axis=0).min() > 0.995


def test_a_basis_is_saved_and_loaded(random, tmp_path):
    basis = fit_pca([random.normal(size=90), random.normal(size=50)], 6)
    basis.save(tmp_path / "basis")
    assert (
        LearnedBasis.load(tmp_path / "basis").digest
        == basis.digest
        != LearnedBasis(np.eye(6)).digest
    )
    with pytest.raises(PydscError, match="exists"):
        basis.save(tmp_path / "basis")
    (tmp_path / "basis").write_text("no array")
    with pytest.raises(PydscError, match="cannot read a basis"):
        LearnedBasis.load(tmp_path / "basis")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Wavelet("db0"), "families"),
        (lambda: Wavelet([1, 2, 3, 4]), "do not reconstruct"),
        (lambda: Wavelet([1, 2, 3]), "even length"),
        (lambda: Wavelet().inverse(np.zeros(17)), "did not come from"),
        (lambda: BlockDct().forward(np.zeros(8)), "dimensions"),
        (lambda: fit_pca(np.zeros(5), 6), "as long as a window"),
        (lambda: LearnedBasis(np.ones((2, 2))).forward([1, 2]), "no inverse"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(PydscError, match=message):
        call()

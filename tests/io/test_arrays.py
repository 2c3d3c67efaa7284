import numpy as np
import pytest
from scipy.io import loadmat, savemat

import pydsc
from pydsc import Channel, PydscError, PydscWarning, Recording


@pytest.mark.parametrize("dtype", ["u1", "<i2", ">i2", "<u4", "<i8", "<f4"])
@pytest.mark.parametrize("shape", [(700,), (700, 3), (3, 700), (0, 2)])
@pytest.mark.parametrize("order", "CF")
def test_an_array_comes_back_with_its_type_and_shape(
    tmp_path, random, restored, dtype, shape, order
):
    array = random.integers(0, 200, shape).astype(dtype, order=order)
    np.save(tmp_path / "a.npy", array)
    channels = pydsc.read(tmp_path / "a.npy", fs=100).channels
    columns = array if shape == (3, 700) else np.atleast_2d(array.T)
    np.testing.assert_array_equal([channel.samples for channel in channels], columns)
    np.testing.assert_array_equal(
        np.load(restored(tmp_path / "a.npy", fs=100)["a.npy"]), array, strict=True
    )


def test_fractions_need_a_gain(tmp_path, restored):
    np.save(tmp_path / "a.npy", [0.1234, np.nan, -2.0])
    with pytest.raises(PydscError, match="--gain 1000"):
        pydsc.read(tmp_path / "a.npy", fs=1)
    copy = np.load(restored(tmp_path / "a.npy", fs=1, gain=1000)["a.npy"])
    np.testing.assert_array_equal(copy, [0.123, np.nan, -2])


@pytest.mark.parametrize("version", ["4", "5"])
def test_physionets_mat_export(tmp_path, random, restored, version):
    val = random.integers(0, 2048, (2, 3600)).astype(np.int16)
    savemat(tmp_path / "100m.mat", {"val": val}, format=version)
    with pytest.raises(PydscError, match="--fs"):
        pydsc.read(tmp_path / "100m.mat")
    np.testing.assert_array_equal(
        pydsc.read(tmp_path / "100m.mat", fs=360).channels[1].samples, val[1]
    )
    np.testing.assert_array_equal(
        loadmat(restored(tmp_path / "100m.mat", fs=360)["100m.mat"])["val"], val, strict=True
    )


def test_a_mat_file_keeps_rate_labels_and_calibration(tmp_path):
    channels = [
        Channel([1, 9, 3], 250, label="MLII", unit="mV", gain=200, baseline=7, missing_code=9),
        Channel([4, 5, 6], 250),
    ]
    pydsc.write(Recording(channels), tmp_path / "a.mat")
    for before, after in zip(channels, pydsc.read(tmp_path / "a.mat").channels, strict=True):
        assert (after.fs, after.label, after.unit) == (250, before.label, before.unit)
        np.testing.assert_array_equal(after.physical(), before.physical())


def test_several_arrays_need_a_choice(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": [1, 2], "eeg": [3, 4], "Fs": 9})
    with pytest.raises(PydscError, match="ecg, eeg: choose one with --variable"):
        pydsc.read(tmp_path / "a.mat")
    with pytest.warns(PydscWarning, match="and not ecg"):
        assert pydsc.read(tmp_path / "a.mat", variable="eeg").channels[0].samples.tolist() == [3, 4]


def test_what_an_array_cannot_hold(tmp_path):
    with pytest.warns(PydscWarning, match="without their rate"):
        pydsc.write(Recording.from_array([[1, 70_000]], 9), tmp_path / "a.npy")
    assert np.load(tmp_path / "a.npy").tolist() == [[1, 70_000]]
    with pytest.raises(PydscError, match="one sampling rate"):
        pydsc.write(Recording([Channel([1], 1), Channel([1], 2)]), tmp_path / "b.npy")


@pytest.mark.parametrize(
    "array", [np.zeros((2, 2, 2)), np.array(["a"]), np.array([None]), np.array([2**40])]
)
def test_other_arrays_are_refused(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(PydscError):
        pydsc.read(tmp_path / "a.npy", fs=1)

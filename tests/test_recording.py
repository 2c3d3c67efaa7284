import numpy as np
import pytest

from pydsc import Channel, PydscError, Recording


def test_any_layout_of_an_array_gives_the_same_channels(random):
    clean = random.integers(-900, 900, (50, 3)).astype(np.int16)
    frozen = clean.copy()
    frozen.flags.writeable = False
    strided = np.repeat(clean, 2, axis=0)[::2]
    for array in (np.asfortranarray(clean), strided, frozen, clean.astype(">i2"), clean.tolist()):
        channels = Recording.from_array(array, fs=360).channels
        np.testing.assert_array_equal(np.column_stack([c.samples for c in channels]), clean)
        assert [c.adc_bits for c in channels] == [16] * 3


def test_physical_values_apply_the_calibration_and_mark_gaps():
    channel = Channel(
        np.array([1024, 1224, -2048]), 360, gain=200, baseline=1024, missing_code=-2048
    )
    np.testing.assert_array_equal(channel.physical(), [0, 1, np.nan])


def test_the_duration_is_the_longest_channel():
    assert Recording([Channel(np.arange(10), 10), Channel(np.arange(10), 2)]).duration == 5


@pytest.mark.parametrize(
    ("samples", "settings", "message"),
    [
        ([0.5, 1.0], {}, "choose a gain"),
        (["a"], {}, "must be integers"),
        ([2**31], {}, "32 signed bits"),
        (np.zeros((2, 2, 2), int), {}, r"\(samples, channels\)"),
        ([1], {"fs": 0}, "fs must be above 0"),
        ([1], {"fs": float("nan")}, "fs must be a finite"),
        ([1], {"labels": ["a", "b"]}, "list of 1 names"),
        ([1], {"gain": 0}, "gain"),
    ],
)
def test_bad_arrays_are_named(samples, settings, message):
    with pytest.raises(PydscError, match=message):
        Recording.from_array(samples, **{"fs": 360, **settings})

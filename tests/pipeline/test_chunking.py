import numpy as np
import pytest

import pydsc
from pydsc import Channel, PydscError, Recording


def test_channels_of_any_rate_and_length_come_back(random):
    for _ in range(40):
        channels = [
            Channel(
                random.integers(-(2**31), 2**31, random.choice([0, 1, 2, 57, 300])),
                random.choice([1, 7.5, 100]),
                exact=random.random() < 0.3,
            )
            for _ in range(random.integers(0, 6))
        ]
        decoded = pydsc.decode(pydsc.encode(Recording(channels), chunk_seconds=9))
        for before, after in zip(channels, decoded.channels, strict=True):
            np.testing.assert_array_equal(after.samples, before.samples)


def test_the_bytes_depend_on_neither_threads_nor_the_size_of_pieces(ecg, tmp_path):
    with pydsc.Writer(tmp_path / "a.dsc", ecg, threads=1, chunk_seconds=7) as writer:
        table = np.column_stack([channel.samples for channel in ecg.channels])
        for first in range(0, len(table), 1000):
            writer.append(table[first : first + 1000])
    assert (tmp_path / "a.dsc").read_bytes() == pydsc.encode(ecg, chunk_seconds=7, threads=3)


def test_a_selection_equals_that_part_of_the_whole(ecg):
    blob = pydsc.encode(ecg, chunk_seconds=7)
    part = pydsc.decode(blob, start=0.7, stop=22.5, channels=["ECG2", 0])
    assert [channel.label for channel in part.channels] == ["ECG2", "ECG1"]
    np.testing.assert_array_equal(part.channels[0].samples, ecg.channels[1].samples[252:8100])
    assert pydsc.decode(blob, start=59, stop=1e9).duration == 1


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"start": 61}, "ends at 60 s"),
        ({"start": 5, "stop": 4}, "start < stop"),
        ({"channels": ["V9"]}, "the labels are 'ECG1', 'ECG2'"),
        ({"channels": [2]}, "from 0 to 1"),
        ({"colour": "red"}, "no option 'colour'"),
    ],
)
def test_bad_selections_are_named(ecg, selection, message):
    with pytest.raises(PydscError, match=message):
        pydsc.decode(pydsc.encode(ecg), **selection)


def test_a_repeated_label_is_ambiguous():
    blob = pydsc.encode(Recording.from_array([[1, 2]], 1, labels=["I", "I"]))
    with pytest.raises(PydscError, match="choose by position"):
        pydsc.decode(blob, channels="I")
